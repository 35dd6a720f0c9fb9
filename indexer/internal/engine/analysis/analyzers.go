package analysis

import (
	"bytes"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/blevesearch/snowballstem"
	"golang.org/x/text/unicode/norm"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// The analyzers that are neither the standard one nor a language's.
const (
	// simple splits at all but letters, and lowers their case.
	simple mapping.Analyzer = "simple/1"
	// whitespace splits at white space, and changes nothing.
	whitespace mapping.Analyzer = "whitespace/1"
	// keyword makes one term of the whole text.
	keyword mapping.Analyzer = "keyword/1"
)

// SplitWith is Split under the analyzer of a field.
func (a *Analyzer) SplitWith(name mapping.Analyzer, text []byte, emit func(term []byte)) {
	if name == "" {
		a.Split(text, emit)
		return
	}
	a.SpansWith(name, text, func(term []byte, _, _ int) { emit(term) })
}

// SpansWith is Spans under the analyzer of a field.
func (a *Analyzer) SpansWith(name mapping.Analyzer, text []byte, emit func(term []byte, start, end int)) {
	switch name {
	case simple:
		eachRun(text, func(r rune) bool { return unicode.IsLetter(r) || unicode.IsMark(r) }, func(start, end int) {
			a.term = a.AppendNormalized(name, a.term[:0], text[start:end])
			emit(truncate(a.term), start, end)
		})
	case whitespace:
		eachRun(text, func(r rune) bool { return !unicode.IsSpace(r) }, func(start, end int) { emit(truncate(text[start:end]), start, end) })
	case keyword:
		if len(text) > 0 {
			emit(truncate(text), 0, len(text))
		}
	default:
		l := languages[name]
		if l == nil {
			a.Spans(text, emit)
			return
		}
		a.Spans(text, func(_ []byte, start, end int) { emit(a.stem(l, text[start:end]), start, end) })
	}
}

// AppendNormalized appends text with the letters that an analyzer's terms have, but neither split nor stemmed.
// Prefixes and patterns meet the terms in that form.
func (a *Analyzer) AppendNormalized(name mapping.Analyzer, dst, text []byte) []byte {
	l := languages[name]
	switch {
	case KeepsCase(name):
		return append(dst, text...)
	case name == simple:
		return a.appendLowered(dst, text, nil)
	case l == nil:
		return a.AppendFolded(dst, text)
	}
	a.lowered = a.appendLowered(a.lowered[:0], text, l.casing)
	return a.appendFoldedExcept(dst, a.lowered, l.letters)
}

// KeepsCase reports whether an analyzer's terms have the letters of the text as they are.
func KeepsCase(name mapping.Analyzer) bool { return name == whitespace || name == keyword }

// FoldsAll reports whether an analyzer's terms lack case and accents, as those of the standard one do.
func FoldsAll(name mapping.Analyzer) bool {
	return name == "" || Stems(name) && languages[name].letters == ""
}

// Stems reports whether an analyzer's terms are stems.
func Stems(name mapping.Analyzer) bool { return languages[name] != nil }

// eachRun visits the longest runs of characters that belong.
func eachRun(text []byte, belongs func(rune) bool, visit func(start, end int)) {
	start := 0
	for at := 0; at < len(text); {
		r, size := utf8.DecodeRune(text[at:])
		if !belongs(r) {
			if start < at {
				visit(start, at)
			}
			start = at + size
		}
		at += size
	}
	if start < len(text) {
		visit(start, len(text))
	}
}

// stem returns the term of a word. The stemmer sees the accents, since it knows endings by them.
func (a *Analyzer) stem(l *language, word []byte) []byte {
	if a.stemmer == nil {
		a.stemmer = snowballstem.NewEnv("")
	}
	a.lowered = a.appendLowered(a.lowered[:0], truncate(word), l.casing)
	a.stemmer.SetCurrent(strings.ReplaceAll(string(a.lowered), "’", "'"))
	l.stem(a.stemmer)
	a.term = a.appendFoldedExcept(a.term[:0], []byte(a.stemmer.Current()), l.letters)
	if len(a.term) == 0 {
		a.term = append(a.term, a.lowered...)
	}
	return truncate(a.term)
}

// appendLowered appends text in lower case, with each accent composed with its letter.
func (a *Analyzer) appendLowered(dst, text []byte, casing unicode.SpecialCase) []byte {
	if casing == nil && isASCII(text) {
		return appendLower(dst, text)
	}
	a.decomposed = a.appendForm(a.decomposed[:0], norm.NFC, text)
	for _, r := range string(a.decomposed) {
		dst = utf8.AppendRune(dst, casing.ToLower(r))
	}
	return dst
}

// appendFoldedExcept is AppendFolded, except that it keeps the given letters.
func (a *Analyzer) appendFoldedExcept(dst, text []byte, letters string) []byte {
	for {
		at := bytes.IndexAny(text, letters)
		if at < 0 {
			return a.AppendFolded(dst, text)
		}
		_, size := utf8.DecodeRune(text[at:])
		dst = append(a.AppendFolded(dst, text[:at]), text[at:at+size]...)
		text = text[at+size:]
	}
}
