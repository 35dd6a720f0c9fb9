package pdf

import (
	"math"
	"strings"
	"unicode"
	"unicode/utf16"

	"github.com/klippa-app/go-pdfium/references"
	"github.com/klippa-app/go-pdfium/requests"
)

// withBothReadings joins each word that a hyphen splits over two lines, and repeats it with the hyphen after the text.
// A page does not say whether "self-" and "made" are one word or two.
func withBothReadings(text string) string {
	const mark = "\ufffe" // PDFium leaves it, or U+0002, in place of the hyphen and the line end.
	pieces := strings.Split(strings.ReplaceAll(text, "\x02", mark), mark)
	var hyphenated []string
	for i, after := range pieces[1:] {
		before := pieces[i]
		start := before[len(strings.TrimRightFunc(before, inWord)):]
		end := after[:len(after)-len(strings.TrimLeftFunc(after, inWord))]
		hyphenated = append(hyphenated, start+"-"+end)
	}
	return strings.Join(pieces, "") + "\n" + strings.Join(hyphenated, " ")
}

func inWord(r rune) bool { return unicode.In(r, unicode.L, unicode.M, unicode.N) }

// detachNotes puts a space between a word and a digit in smaller print, which is the number of a footnote.
func (r reader) detachNotes(page references.FPDF_TEXTPAGE, text string) string {
	size := func(unit int) float64 {
		index, err := r.FPDFText_GetCharIndexFromTextIndex(&requests.FPDFText_GetCharIndexFromTextIndex{TextPage: page, NTextIndex: unit})
		if err != nil {
			return math.NaN()
		}
		font, err := r.FPDFText_GetFontSize(&requests.FPDFText_GetFontSize{TextPage: page, Index: index.CharIndex})
		if err != nil {
			return math.NaN()
		}
		return font.FontSize
	}
	var spaced strings.Builder
	unit, letters := 0, 0
	for _, c := range text {
		// After fewer letters it is more likely a formula, as in CO2.
		if letters >= 3 && unicode.IsDigit(c) && size(unit) < 0.85*size(unit-1) {
			spaced.WriteByte(' ')
		}
		if letters++; !unicode.IsLetter(c) {
			letters = 0
		}
		spaced.WriteRune(c)
		unit += utf16.RuneLen(c)
	}
	return spaced.String()
}
