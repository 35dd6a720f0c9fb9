package native

import (
	"net/http"
	"strconv"
	"strings"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/operation"
)

// maxEntityTags bounds the tags of one header.
const maxEntityTags = 64

// conditionHeaders describes the headers that conditionOf reads.
var conditionHeaders = []parameter{
	{name: "If-Match", kind: "string", doc: "Go on only if the document has one of these ETags, or with * if it exists. Otherwise the status is 412."},
	{name: "If-None-Match", kind: "string", doc: "Go on only if the document has none of these ETags, or with * if it does not exist. Otherwise the status is 412, or 304 for a read."},
}

// entityTag returns a version as a strong entity tag (RFC 9110, section 8.8.3).
func entityTag(version uint64) string { return `"` + strconv.FormatUint(version, 10) + `"` }

func (c *call) setEntityTag(version uint64) {
	if version != 0 {
		c.w.Header().Set("ETag", entityTag(version))
	}
}

func (c *call) hasCondition() bool {
	return c.Header["If-Match"] != nil || c.Header["If-None-Match"] != nil
}

// conditionOf reads If-Match and If-None-Match (RFC 9110, sections 13.1.1 and 13.1.2).
func conditionOf(header http.Header) (condition operation.Condition, err error) {
	if condition.OneOf, condition.Exists, err = parseEntityTags(header, "If-Match", false); err != nil {
		return condition, err
	}
	condition.NoneOf, condition.Absent, err = parseEntityTags(header, "If-None-Match", true)
	return condition, err
}

// parseEntityTags returns the versions that a header lists, or true for *. A tag that can match no document gives the version 0.
// A weak tag is one of those, unless the header compares weakly.
func parseEntityTags(header http.Header, name string, weakly bool) (versions []uint64, star bool, err error) {
	lines := header.Values(name)
	if len(lines) == 0 {
		return nil, false, nil
	}
	value := strings.Trim(strings.Join(lines, ","), " \t")
	if value == "*" {
		return nil, true, nil
	}
	// An empty header is refused too, since it usually comes from an unset variable, and must not lift the condition.
	malformed := invalid(`%s must be * or a list of ETags in double quotes, such as "42", not %.60q`, name, value)
	for rest := strings.TrimLeft(value, ", \t"); rest != ""; rest = strings.TrimLeft(rest, ", \t") {
		var weak, opened, closed bool
		var opaque string
		rest, weak = strings.CutPrefix(rest, "W/")
		rest, opened = strings.CutPrefix(rest, `"`)
		opaque, rest, closed = strings.Cut(rest, `"`)
		rest = strings.TrimLeft(rest, " \t")
		if !opened || !closed || rest != "" && rest[0] != ',' {
			return nil, false, malformed
		}
		if len(versions) == maxEntityTags {
			return nil, false, invalid("%s lists more than %d ETags", name, maxEntityTags)
		}
		version, err := strconv.ParseUint(opaque, 10, 64)
		if err != nil || version > operation.MaxVersion || strconv.FormatUint(version, 10) != opaque || weak && !weakly {
			version = 0
		}
		versions = append(versions, version)
	}
	if len(versions) == 0 {
		return nil, false, malformed
	}
	return versions, false, nil
}
