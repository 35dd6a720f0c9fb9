package present

import (
	"bytes"
	"cmp"
	"context"
	"slices"
	"unicode/utf8"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/analysis"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/search"
)

const (
	// maxMatches bounds the matches in one field among which the snippets are chosen, and maxDocumentMatches those in all.
	maxMatches, maxDocumentMatches = 10_000, 50_000
	// maxVerdicts bounds the terms that a highlighter remembers.
	maxVerdicts = 1 << 16
	// contextBytes bounds how far a snippet reaches for each word of context.
	contextBytes = 40
)

// highlighter finds a query's words in one field.
type highlighter struct {
	field            mapping.Field
	snippets, length int
	// words holds the words of all marks, end to end.
	words    []markWord
	verdicts map[string][]int
	analyzer analysis.Analyzer
}

type markWord struct {
	matches     func(term []byte) bool
	first, last bool
}

// match is a run of a text's words, from first to last, and of its bytes, from start up to end.
type match struct {
	first, last, start, end int
	// word is the index in words that it has reached.
	word int
}

// passage is matches that fit one snippet, with the bytes around them that no other match has.
type passage struct {
	value    int
	matches  []match
	from, to int
	// kinds counts the marks that it has.
	kinds int
}

func (h *highlighter) add(mark []search.Word) {
	for i, word := range mark {
		h.words = append(h.words, markWord{word.Matcher(), i == 0, i == len(mark)-1})
	}
}

// highlight returns the passages with the most different matches, in their order, and how many matches it has looked at.
func (h *highlighter) highlight(ctx context.Context, values [][]byte, most int) (snippets []Snippet, found int) {
	var passages []passage
	for i := 0; i < len(values) && found < most; i++ {
		matches := h.find(ctx, values[i], most-found)
		passages, found = append(passages, h.divide(i, matches, len(values[i]))...), found+len(matches)
	}
	slices.SortStableFunc(passages, func(a, b passage) int { return cmp.Or(b.kinds-a.kinds, len(b.matches)-len(a.matches)) })
	passages = passages[:min(len(passages), h.snippets)]
	slices.SortFunc(passages, func(a, b passage) int { return cmp.Or(a.value-b.value, a.from-b.from) })
	end := 0
	for i, p := range passages {
		if i > 0 && passages[i-1].value == p.value {
			p.from = max(p.from, end)
		}
		var snippet Snippet
		snippet, end = h.cut(values[p.value], p)
		snippets = append(snippets, snippet)
	}
	return snippets, found
}

// judge returns the words that a term is.
func (h *highlighter) judge(term []byte) []int {
	words, known := h.verdicts[string(term)]
	if known {
		return words
	}
	for i, word := range h.words {
		if word.matches(term) {
			words = append(words, i)
		}
	}
	if h.verdicts == nil || len(h.verdicts) == maxVerdicts {
		h.verdicts = map[string][]int{}
	}
	h.verdicts[string(term)] = words
	return words
}

// find returns about the first so many matches, in the order of their starts.
func (h *highlighter) find(ctx context.Context, text []byte, most int) (found []match) {
	var open, next []match
	position := 0
	h.analyzer.SpansWith(h.field.Analyzer, text, func(term []byte, start, end int) {
		position++
		if position%256 == 0 && ctx.Err() != nil {
			most = 0
		}
		if len(found) >= most {
			return
		}
		for _, word := range h.judge(term) {
			m := match{first: position, start: start}
			if !h.words[word].first {
				i, ok := slices.BinarySearchFunc(open, word-1, func(m match, word int) int { return m.word - word })
				if !ok {
					continue
				}
				m = open[i]
			}
			m.last, m.end, m.word = position, end, word
			if h.words[word].last {
				found = append(found, m)
			} else {
				next = append(next, m)
			}
		}
		open, next = next, open[:0]
	})
	slices.SortFunc(found, func(a, b match) int { return a.first - b.first })
	return found
}

// divide puts the matches of one value into passages. Those that overlap become one.
func (h *highlighter) divide(value int, matches []match, size int) (passages []passage) {
	for from := 0; len(matches) > 0; {
		p, kinds := passage{value: value, from: from, to: size, matches: []match{matches[0]}}, map[int]bool{}
		for ; len(matches) > 0; matches = matches[1:] {
			m, before := matches[0], &p.matches[len(p.matches)-1]
			if m.first > before.last && m.last-p.matches[0].first >= h.length {
				p.to = m.start
				break
			}
			kinds[m.word] = true
			if m.first > before.last {
				p.matches = append(p.matches, m)
			} else {
				before.last, before.end = max(before.last, m.last), max(before.end, m.end)
			}
		}
		p.kinds, from = len(kinds), p.matches[len(p.matches)-1].end
		passages = append(passages, p)
	}
	return passages
}

// cut returns a passage with words around it, and where it ends.
func (h *highlighter) cut(text []byte, p passage) (snippet Snippet, end int) {
	first, last := p.matches[0], p.matches[len(p.matches)-1]
	spare := max(0, h.length-(last.last-first.first+1))
	before, after := h.spans(text, p.from, first.start, first.start-spare*contextBytes, first.start), h.spans(text, last.end, p.to, last.end, last.end+spare*contextBytes)
	ahead := min(len(before), max(spare/2, spare-len(after)))
	behind := min(len(after), spare-ahead)
	start, end := first.start, last.end
	if ahead > 0 {
		start = before[len(before)-ahead][0]
	}
	if behind > 0 {
		end = after[behind-1][1]
	}
	// The punctuation at either end of a short text belongs to it.
	if ahead == len(before) && p.from == 0 && start <= min(contextBytes, spare*contextBytes) {
		start = len(text) - len(bytes.TrimLeft(text, " \t\r\n"))
	}
	if behind == len(after) && p.to == len(text) && len(text)-last.end <= spare*contextBytes {
		end = len(bytes.TrimRight(text, " \t\r\n"))
	}
	piece := func(to int, match bool) {
		if to > start {
			snippet, start = append(snippet, Piece{Text: string(text[start:to]), Match: match}), to
		}
	}
	for _, m := range p.matches {
		piece(m.start, false)
		piece(m.end, true)
	}
	piece(end, false)
	return snippet, end
}

// spans returns the whole words of text[from:to] that lie between lower and upper.
func (h *highlighter) spans(text []byte, from, to, lower, upper int) (spans [][2]int) {
	lower, upper = max(from, lower), min(to, upper)
	for lower < upper && !utf8.RuneStart(text[lower]) {
		lower++
	}
	for upper > lower && upper < len(text) && !utf8.RuneStart(text[upper]) {
		upper--
	}
	h.analyzer.SpansWith(h.field.Analyzer, text[lower:upper], func(_ []byte, start, end int) {
		start, end = start+lower, end+lower
		if (start > lower || lower == from) && (end < upper || upper == to) {
			spans = append(spans, [2]int{start, end})
		}
	})
	return spans
}
