package charset

import (
	"math"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
)

const sampleBytes = 4 << 10

// What a character costs, in bits: the less likely, the more.
const (
	asciiBits       = 4.5
	accentBits      = 3 // Most letters of a language in Latin script are ASCII.
	punctuationBits = 8
	misplacedBits   = 9
	foreignBits     = 16
	invalidBits     = 32
)

// guess returns the encoding in which raw is the likeliest text of some language.
func guess(raw []byte) encoding.Encoding {
	raw = sample(raw)
	var best encoding.Encoding
	least := math.Inf(1)
	for _, family := range families() {
		for rank, candidate := range family.encodings {
			text, _ := candidate.NewDecoder().Bytes(raw)
			for _, language := range family.languages {
				// The first encoding of a family is its commonest.
				if bits := family.rarity + 2*float64(min(rank, 2)) + cost(string(text), language, least); bits < least {
					best, least = candidate, bits
				}
			}
		}
	}
	return best
}

// sample returns the words of raw that are not ASCII. No encoding has a byte below '0' inside a character.
func sample(raw []byte) []byte {
	var words []byte
	start, wanted := 0, false
	for i := 0; i < len(raw) && len(words) < sampleBytes; i++ {
		wanted = wanted || raw[i] >= utf8.RuneSelf
		if raw[i] < '0' || i == len(raw)-1 || wanted && i-start >= sampleBytes {
			if wanted {
				words = append(words, raw[start:i+1]...)
			}
			start, wanted = i+1, false
		} else if !wanted {
			start = max(start, i-16)
		}
	}
	return words
}

// cost returns how unlikely text is in a language, and gives up at limit.
func cost(text string, in language, limit float64) (bits float64) {
	letters := in.letterBits()
	before, last := ' ', ' '
	for _, r := range text {
		lower := unicode.ToLower(r)
		if r == 'İ' {
			lower = 'ı'
		}
		known, ok := letters[lower]
		switch {
		case r < utf8.RuneSelf:
			bits += asciiBits
		case r == utf8.RuneError, unicode.IsControl(r), unicode.Is(unicode.Co, r):
			bits += invalidBits
		case ok:
			bits += known
		case r == last && !isLetter(r): // A rule, or dots.
			bits += 2
		case strings.ContainsRune("\u00a0‘’“”„«»–—…•·€£°§©®™±×µ²³½№¿¡´，。、：；（）「」！？─│", r):
			bits += punctuationBits
		case in.ideograph != nil:
			bits += in.ideograph(r)
		default:
			bits += foreignBits
		}
		if bits += contextCost(before, last, r, in); bits > limit {
			break
		}
		before, last = last, r
	}
	return bits
}

// contextCost is for what a wrong encoding does to words: it mixes scripts, letter cases and symbols.
func contextCost(before, last, r rune, in language) (bits float64) {
	ascii, lastASCII := r < utf8.RuneSelf, last < utf8.RuneSelf
	switch {
	case !isLetter(r):
		if !in.latin && in.ideograph == nil && isLetter(last) && !lastASCII && !isLetter(before) { // Such as è, which is Russian too.
			return accentBits + 1
		}
		return 0
	case in.ideograph != nil:
		if isLetter(last) && ascii != lastASCII || last == ' ' && !ascii && before >= 0x3000 && !in.spaced {
			return 3
		}
		return 0
	case !isLetter(last):
		if !lastASCII && isLetter(before) && !strings.ContainsRune("\u00a0\u00ad\u200c’´–—…·", last) {
			bits += misplacedBits
		}
		if !ascii && unicode.IsUpper(r) {
			bits += 2
		}
		return bits
	case ascii && lastASCII:
		return 0
	case ascii != lastASCII && !in.latin, strings.ContainsRune("ςךםןףץة", last):
		bits += misplacedBits
	case !ascii && !lastASCII && in.latin:
		bits++
	}
	switch {
	case unicode.IsUpper(r) && unicode.IsLower(last), unicode.IsLower(r) && r != 'ß' && unicode.IsUpper(last) && unicode.IsUpper(before):
		bits += misplacedBits
	case unicode.IsUpper(r):
		bits += 0.4
	}
	return bits
}

func isLetter(r rune) bool { return unicode.IsLetter(r) || r >= 0x300 && unicode.IsMark(r) }

// letterBits goes by Gusein-Zade's law: of n letters, that of rank r has the share (ln(n+1) - ln r) / n.
func (l language) letterBits() map[rune]float64 {
	letters := []rune(l.letters)
	n := float64(len(letters))
	bits := make(map[rune]float64, len(letters))
	for i, r := range letters {
		bits[r] = -math.Log2((math.Log(n+1) - math.Log(float64(i+1))) / n)
		switch {
		case l.latin:
			bits[r] += accentBits
		case l.ideograph != nil: // The list is about half of a text, and its tail is no rarer than what follows it.
			bits[r] = min(bits[r]+1, 10)
		}
	}
	return bits
}
