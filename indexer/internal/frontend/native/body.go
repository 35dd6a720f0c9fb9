package native

import (
	"compress/gzip"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"reflect"
	"strings"
	"unicode/utf8"

	"github.com/danielgtaylor/huma/v2"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
	"github.com/colonnade-search/colonnade/indexer/internal/transport"
)

// These bound a request that is one JSON value. The check against a schema keeps the whole path of every fault that it finds,
// so its memory grows with the levels times the values. A query tree takes two levels for each of its own, and a user may have 65,536 groups.
const (
	maxJSONBytes  = 1 << 20
	maxJSONLevels = 80
	maxJSONValues = 100_000
)

// jsonText reads a body that is one JSON value. It may be a file that was saved with a byte-order mark, also in UTF-16.
func (c *call) jsonText() ([]byte, error) {
	reader, _, err := c.body(maxJSONBytes)
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(reader)
	if err == nil && len(text) > 0 && text[0] >= utf8.RuneSelf {
		text, _, _ = transform.Bytes(unicode.BOMOverride(transform.Nop), text) // It replaces what it cannot read.
	}
	return text, err
}

// parseJSON quotes nothing in an error.
func parseJSON(text []byte) (parsed any, err error) {
	err = json.Unmarshal(text, &parsed)
	levels, values := measure(parsed)
	switch syntax, broken := errors.AsType[*json.SyntaxError](err); {
	// The library has a limit of its own, far above ours.
	case levels > maxJSONLevels, broken && strings.HasSuffix(syntax.Error(), "exceeded max depth"):
		return nil, invalid("the body has more than %d levels; a query tree may have %d", maxJSONLevels, query.MaxDepth)
	case broken:
		return nil, invalid("the body is not JSON, at byte %d", syntax.Offset)
	case err != nil:
		return nil, invalid("the body has a number that is too large")
	case values > maxJSONValues:
		return nil, invalid("the body has more than %d values", maxJSONValues)
	}
	return parsed, nil
}

// measure counts a list or an object as a level, and as a value too.
func measure(value any) (levels, values int) {
	add := func(part any) {
		partLevels, partValues := measure(part)
		levels, values = max(levels, partLevels), values+partValues
	}
	switch value := value.(type) {
	case []any:
		for _, part := range value {
			add(part)
		}
	case map[string]any:
		for _, part := range value {
			add(part)
		}
	default:
		return 0, 1
	}
	return levels + 1, values + 1
}

// decode reads a request's JSON body, which must fit its schema.
func decode[Body any](a *api, c *call) (body Body, err error) {
	text, err := c.jsonText()
	if err != nil {
		return body, err
	}
	parsed, err := parseJSON(text)
	if err != nil {
		return body, err
	}
	d, result := a.description(), &huma.ValidateResult{}
	huma.Validate(d.registry, d.requests[reflect.TypeFor[Body]()], huma.NewPathBuffer([]byte("body"), len("body")), huma.ModeWriteToServer, parsed, result)
	if len(result.Errors) > 0 {
		// The error's own text quotes the value, which may be a whole object with a secret in it.
		detail, _ := errors.AsType[*huma.ErrorDetail](result.Errors[0])
		return body, invalid("%.200s: %.200s", detail.Location, detail.Message)
	}
	if err := json.Unmarshal(text, &body); err != nil {
		return body, invalid("the body does not fit: %v", err)
	}
	return body, nil
}

// body returns the request's body, decompressed, and its size or -1. Reading past limit fails.
func (c *call) body(limit int64) (io.Reader, int64, error) {
	link := transport.StallGuard{Reader: c.Body, Controller: http.NewResponseController(c.w), Limit: maxPause}
	reader := &bodyReader{Reader: link, limit: limit}
	switch encoding := strings.ToLower(c.Header.Get("Content-Encoding")); encoding {
	case "", "identity":
		if c.ContentLength > limit {
			return nil, 0, reader.tooLarge()
		}
		return reader, c.ContentLength, nil
	case "gzip":
		unzipped, err := gzip.NewReader(link)
		if err != nil {
			return nil, 0, invalid("the body is not gzip: %v", err)
		}
		reader.Reader = unzipped
		return reader, -1, nil
	default:
		return nil, 0, &client.Problem{Status: http.StatusUnsupportedMediaType, Detail: "the only Content-Encoding that is supported is gzip"}
	}
}

// bodyReader bounds a body in size, and blames its errors on the client.
type bodyReader struct {
	io.Reader
	read, limit int64
}

func (b *bodyReader) Read(p []byte) (int, error) {
	n, err := b.Reader.Read(p)
	b.read += int64(n)
	switch {
	case b.read > b.limit:
		return 0, b.tooLarge()
	case err != nil && !errors.Is(err, io.EOF):
		return n, invalid("the body broke off: %v", err)
	}
	return n, err
}

func (b *bodyReader) tooLarge() error {
	return errcode.Errorf(errcode.TooLarge, "the body is larger than the %d MiB that this request may have; split it", b.limit>>20)
}
