package crawl

import (
	"crypto/sha256"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/document"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// maxPathBytes bounds a path as spell gives it.
const maxPathBytes = mapping.MaxKeywordBytes

// escape, with two hexadecimal digits, stands for a byte that is not UTF-8.
const escape = "\uFFFD"

// within reports whether a clean path is a directory or lies below it.
func within(name, directory string) bool {
	rest, ok := strings.CutPrefix(name, directory)
	return ok && (rest == "" || rest[0] == '/' || directory == "/")
}

// below returns the rest of a path that is within a directory.
func below(name, directory string) string { return strings.TrimPrefix(name[len(directory):], "/") }

func join(directory, name string) string { return strings.TrimSuffix(directory, "/") + "/" + name }

// split is the inverse of join.
func split(name string) (directory, base string) {
	slash := strings.LastIndexByte(name, '/')
	return name[:max(slash, 1)], name[slash+1:]
}

// escapedByte returns the byte that the start of a text stands for, if it does.
func escapedByte(text string) (byte, bool) {
	digits, ok := strings.CutPrefix(text, escape)
	if !ok || len(digits) < 2 {
		return 0, false
	}
	value, err := strconv.ParseUint(digits[:2], 16, 8)
	return byte(value), err == nil && value >= utf8.RuneSelf
}

// spell returns a path as UTF-8. No two paths have the same spelling.
func spell(name string) string {
	if !strings.ContainsRune(name, utf8.RuneError) {
		return name
	}
	var spelled strings.Builder
	for name != "" {
		r, size := utf8.DecodeRuneInString(name)
		if _, ambiguous := escapedByte(name); ambiguous || r == utf8.RuneError && size == 1 {
			for i := range size {
				fmt.Fprintf(&spelled, "%s%02X", escape, name[i])
			}
		} else {
			spelled.WriteString(name[:size])
		}
		name = name[size:]
	}
	return spelled.String()
}

// unspell is the inverse of spell.
func unspell(text string) string {
	if !strings.Contains(text, escape) {
		return text
	}
	var name []byte
	for text != "" {
		if value, ok := escapedByte(text); ok {
			name, text = append(name, value), text[len(escape)+2:]
		} else {
			name, text = append(name, text[0]), text[1:]
		}
	}
	return string(name)
}

// idOf returns the id of a file's document. A path that is too long for one ends in its hash, after a doubled slash that no path has.
func idOf(name string) string {
	spelled := spell(name)
	if len(spelled) <= document.MaxIDBytes {
		return spelled
	}
	sum := sha256.Sum256([]byte(name))
	end := fmt.Sprintf("//%x", sum[:16])
	return strings.ToValidUTF8(spelled[:document.MaxIDBytes-len(end)], "") + end
}

// folded returns the set of some names as a file system that ignores letter case takes them.
func folded(names []string) map[string]bool {
	set := make(map[string]bool, len(names))
	for _, name := range names {
		set[fold(spell(name))] = true
	}
	return set
}

// spelledOtherwise returns those unlisted names that a directory lists in another spelling. They may still open its files.
func spelledOtherwise(unlisted, listed []string) (found map[string]bool) {
	if len(unlisted) == 0 {
		return nil
	}
	spellings := folded(listed)
	for _, name := range unlisted {
		if spellings[fold(spell(name))] {
			put(&found, name, true)
		}
	}
	return found
}
