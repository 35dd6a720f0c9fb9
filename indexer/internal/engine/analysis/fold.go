package analysis

import (
	"sync"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// AppendFolded appends text with its case and accents folded, but not split into words.
func (a *Analyzer) AppendFolded(dst, text []byte) []byte {
	if isASCII(text) {
		return appendLower(dst, text)
	}
	return a.appendFolded(dst, text, true)
}

func (a *Analyzer) appendFolded(dst, text []byte, keepSpace bool) []byte {
	table, start := alphabets(), len(dst)
	for rest := text; len(rest) > 0; {
		r, size := utf8.DecodeRune(rest)
		switch {
		case int(r) < len(table) && table[r] != 0:
			dst = utf8.AppendRune(dst, rune(table[r]))
		case r >= 0x4E00 && r <= 0x9FFF, r >= 0xAC00 && r <= 0xD7A3: // Han and Hangul stay as they are
			dst = append(dst, rest[:size]...)
		default:
			return a.appendNormalized(dst[:start], text, keepSpace)
		}
		rest = rest[size:]
	}
	return dst
}

// alphabets holds what appendNormalized makes of each character from Latin to
// Arabic, where that is one character that no neighbour can change.
var alphabets = sync.OnceValue(func() *[0x700]uint16 {
	var table [0x700]uint16
	var a Analyzer
	for r := range table {
		folded := a.appendNormalized(nil, utf8.AppendRune(nil, rune(r)), false)
		if to, size := utf8.DecodeRune(folded); size > 0 && size == len(folded) && unicode.In(to, unicode.L, unicode.N, unicode.P) {
			table[r] = uint16(to)
		}
	}
	return &table
})

func (a *Analyzer) appendForm(dst []byte, form norm.Form, text []byte) []byte {
	if form.QuickSpan(text) == len(text) {
		return append(dst, text...)
	}
	// Form.Append would allocate.
	if a.normalizer == nil {
		a.normalizer = new(norm.Iter)
	}
	for a.normalizer.Init(form, text); !a.normalizer.Done(); {
		dst = append(dst, a.normalizer.Next()...)
	}
	return dst
}

func (a *Analyzer) appendNormalized(dst, text []byte, keepSpace bool) []byte {
	a.decomposed = a.appendForm(a.decomposed[:0], norm.NFKD, text)
	a.stripped = a.stripped[:0]
	for rest := a.decomposed; len(rest) > 0; {
		r, size := utf8.DecodeRune(rest)
		rest = rest[size:]
		switch {
		case r < utf8.RuneSelf:
			if keepSpace || classes[r] != space {
				a.stripped = append(a.stripped, byte(unicode.ToLower(r)))
			}
		case !isIgnored(r):
			// Going through upper case unites the forms of one letter, such as the two sigmas.
			a.stripped = appendPlain(a.stripped, unicode.ToLower(unicode.ToUpper(r)))
		}
	}
	// Composing again keeps a prefix from ending inside a Hangul syllable or a voiced kana.
	return a.appendForm(dst, norm.NFC, a.stripped)
}

// accents are the blocks whose marks writers often leave out. The marks of
// Indic scripts, Thai and kana tell words apart, so they stay.
var accents = &unicode.RangeTable{R16: []unicode.Range16{
	{Lo: 0x0300, Hi: 0x036F, Stride: 1}, // combining diacritical marks
	{Lo: 0x0483, Hi: 0x06FF, Stride: 1}, // Cyrillic, Hebrew and Arabic
	{Lo: 0x1AB0, Hi: 0x1AFF, Stride: 1},
	{Lo: 0x1DC0, Hi: 0x1DFF, Stride: 1},
	{Lo: 0x20D0, Hi: 0x20FF, Stride: 1},
	{Lo: 0xFE20, Hi: 0xFE2F, Stride: 1},
}}

func isIgnored(r rune) bool {
	const tatweel = 0x0640 // only stretches an Arabic word
	return unicode.Is(accents, r) && unicode.IsMark(r) || r == tatweel ||
		unicode.Is(unicode.Cf, r) || unicode.Is(unicode.Variation_Selector, r)
}

// appendPlain spells out the lower-case letters that Unicode does not decompose.
func appendPlain(dst []byte, r rune) []byte {
	switch r {
	case 'ß':
		return append(dst, "ss"...)
	case 'æ':
		return append(dst, "ae"...)
	case 'œ':
		return append(dst, "oe"...)
	case 'þ':
		return append(dst, "th"...)
	case 'ø':
		r = 'o'
	case 'đ', 'ð':
		r = 'd'
	case 'ł':
		r = 'l'
	case 'ħ':
		r = 'h'
	case 'ŧ':
		r = 't'
	case '‘', '’', 'ʼ':
		r = '\''
	}
	return utf8.AppendRune(dst, r)
}
