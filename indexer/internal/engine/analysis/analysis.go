// Package analysis turns text into terms: the standard analyzer splits by Unicode's word rules (UAX #29)
// and folds case and accents, and a field may name another (analyzers.go). Documents and queries share it.
package analysis

import (
	"unicode"
	"unicode/utf8"

	"github.com/blevesearch/snowballstem"
	"github.com/clipperhouse/uax29/v2/words"
	"golang.org/x/text/unicode/norm"
)

// MaxTermBytes bounds a term. A longer word is cut, in documents and queries
// alike, so it can still be found.
const MaxTermBytes = 255

// Analyzer holds the buffers of analysis. The zero value is ready. It serves one goroutine.
type Analyzer struct {
	term       []byte
	decomposed []byte
	stripped   []byte
	normalizer *norm.Iter
	lowered    []byte
	stemmer    *snowballstem.Env
}

// Split calls emit with each term of text, in order. A term is valid only during its call.
func (a *Analyzer) Split(text []byte, emit func(term []byte)) {
	// No word spans ASCII white space, so each chunk between takes the cheapest path that fits it.
	for at := 0; at < len(text); at++ {
		start := at
		var seen class
		for ; at < len(text) && classes[text[at]] != space; at++ {
			seen |= classes[text[at]]
		}
		switch chunk := text[start:at]; {
		case seen == 0:
		case seen&^(lower|digit) == 0:
			emit(chunk[:min(len(chunk), MaxTermBytes)])
		case seen&beyondASCII == 0:
			a.splitASCII(chunk, emit)
		default:
			a.splitUnicode(chunk, emit)
		}
	}
}

func (a *Analyzer) splitUnicode(text []byte, emit func(term []byte)) {
	a.unicodeSpans(text, 0, func(term []byte, _, _ int) { emit(term) })
}

// Spans is Split with the place of each term in text, from start up to end.
func (a *Analyzer) Spans(text []byte, emit func(term []byte, start, end int)) {
	for at := 0; at < len(text); at++ {
		start := at
		var seen class
		for ; at < len(text) && classes[text[at]] != space; at++ {
			seen |= classes[text[at]]
		}
		if chunk := text[start:at]; seen&^(letter|digit) != 0 {
			a.unicodeSpans(chunk, start, emit)
		} else if seen != 0 {
			a.term = appendLower(a.term[:0], chunk[:min(len(chunk), MaxTermBytes)])
			emit(a.term, start, at)
		}
	}
}

func (a *Analyzer) unicodeSpans(text []byte, at int, emit func(term []byte, start, end int)) {
	for segments := words.FromBytes(text); segments.Next(); {
		for rest := segments.Value(); len(rest) > 0; {
			word := rest[:wordLength(rest)]
			rest, at = rest[len(word):], at+len(word)
			if !isWord(word) {
				continue
			}
			a.term = a.appendFolded(a.term[:0], word, false)
			if len(a.term) > 0 {
				emit(truncate(a.term), at-len(word), at)
			}
		}
	}
}

// wordLength cuts a segment at each Katakana character. Unicode's rules do so for Han and Hiragana,
// but keep a run of Katakana whole, in which no part of a compound could be found.
func wordLength(segment []byte) int {
	const voiced, semiVoiced = 0xFF9E, 0xFF9F // of half width: letters by their category
	first, at := utf8.DecodeRune(segment)
	for at < len(segment) {
		r, size := utf8.DecodeRune(segment[at:])
		if isKatakana(r) || isKatakana(first) && r != voiced && r != semiVoiced && !unicode.IsMark(r) {
			break
		}
		at += size
	}
	return at
}

func isKatakana(r rune) bool {
	return r >= 0x30A1 && (r <= 0x30FF || r >= 0x31F0 && r <= 0x31FF || r >= 0xFF66 && r <= 0xFF9D)
}

// isWord tells words from the punctuation and space between them.
func isWord(segment []byte) bool {
	for len(segment) > 0 {
		r, size := utf8.DecodeRune(segment)
		if unicode.IsLetter(r) || unicode.IsNumber(r) || isPictograph(r) {
			return true
		}
		segment = segment[size:]
	}
	return false
}

func isPictograph(r rune) bool {
	return r >= 0x2600 && r <= 0x27BF || r >= 0x1F000 && r <= 0x1FAFF
}

// truncate cuts a term to MaxTermBytes, between two characters.
func truncate(term []byte) []byte { return cutAt(term, MaxTermBytes) }

// cutAt returns at most limit bytes of text, and ends between two characters.
func cutAt(text []byte, limit int) []byte {
	if len(text) <= limit {
		return text
	}
	end := limit
	for end > limit-utf8.UTFMax && !utf8.RuneStart(text[end]) {
		end--
	}
	return text[:end]
}
