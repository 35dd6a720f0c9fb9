package crawl

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"
	"sync"

	"golang.org/x/text/unicode/norm"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// anyDepth is the part of a pattern that stands for any number of directories.
const anyDepth = "**"

// alternatives finds a shell's {a,b}, which would match nothing and not say so.
var alternatives = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(^|[^\\])\{[^{}]*,[^{}]*\}`) })

// pattern is read much as a line of .gitignore is, but without regard to letter case.
type pattern struct {
	parts       []string
	directories bool
}

// choice says which files of a location are wanted.
type choice struct{ include, exclude []pattern }

func newChoice(location mapping.Location) (c choice, err error) {
	if c.include, err = parsePatterns(location.Include); err == nil {
		c.exclude, err = parsePatterns(location.Exclude)
	}
	return c, err
}

// fold also evens out the two ways to write an accent, since Macs name files in one and people type the other.
func fold(text string) string { return strings.ToLower(norm.NFC.String(text)) }

func parsePatterns(texts []string) (patterns []pattern, err error) {
	if len(texts) > maxPatterns {
		return nil, fmt.Errorf("a list has %d patterns, and can have %d", len(texts), maxPatterns)
	}
	for _, text := range texts {
		if strings.Trim(text, "/") == "" || len(text) > maxPatternBytes {
			return nil, fmt.Errorf("the pattern %.40q must name something, in at most %d bytes", text, maxPatternBytes)
		}
		if text[0] == '!' {
			return nil, fmt.Errorf(`the pattern %q cannot be negated: put it in the other list, or write \! for a name that starts so`, text)
		}
		if alternatives().MatchString(text) {
			return nil, fmt.Errorf(`the pattern %q cannot list alternatives: give a pattern for each, or write \{ for a name that has a brace`, text)
		}
		trimmed, directories := strings.CutSuffix(fold(text), "/")
		if !strings.Contains(trimmed, "/") {
			trimmed = anyDepth + "/" + trimmed
		}
		parts := strings.Split(strings.TrimPrefix(strings.TrimPrefix(trimmed, "./"), "/"), "/")
		for i, part := range parts {
			parts[i] = strings.ReplaceAll(part, "[!", "[^")
			if _, err := path.Match(parts[i], ""); err != nil || part == "" || part == "." || part == ".." {
				return nil, fmt.Errorf("the pattern %q is malformed at %q", text, part)
			}
		}
		patterns = append(patterns, pattern{parts: parts, directories: directories})
	}
	return patterns, nil
}

// matches reports whether the pattern fits a path, given as its names, or a directory above it.
func (p pattern) matches(names []string, directory bool) bool {
	if p.directories && !directory {
		names = names[:len(names)-1]
	}
	// As with any wildcard, only the last ** is ever worth another try.
	part, name, lastAny, tried := 0, 0, -1, 0
	for part < len(p.parts) {
		switch {
		case p.parts[part] == anyDepth:
			lastAny, tried = part, name
			part++
		case name < len(names) && matchName(p.parts[part], names[name]):
			part, name = part+1, name+1
		case lastAny < 0 || tried >= len(names):
			return false
		default:
			tried++
			part, name = lastAny+1, tried
		}
	}
	return true
}

func matchName(part, name string) bool {
	matched, _ := path.Match(part, name) // It was checked.
	return matched
}

// wants judges a path relative to its location. Any directory that is not excluded may hold something that is included.
func (c choice) wants(relative string, directory bool) bool {
	if relative == "" || len(c.include)+len(c.exclude) == 0 {
		return true
	}
	names := strings.Split(fold(relative), "/")
	fits := func(p pattern) bool { return p.matches(names, directory) }
	return !slices.ContainsFunc(c.exclude, fits) && (directory || len(c.include) == 0 || slices.ContainsFunc(c.include, fits))
}
