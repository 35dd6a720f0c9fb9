package analysis

// class is a set of the word-break properties that ASCII has.
type class uint8

const (
	lower class = 1 << iota
	upper
	digit
	underscore
	joinsLetters
	joinsDigits
	punctuation
	beyondASCII

	space      class = 0
	letter           = lower | upper
	wordMember       = letter | digit | underscore
)

var classes = func() (table [256]class) {
	for i := range table {
		switch c := byte(i); {
		case c >= 0x80:
			table[c] = beyondASCII
		case c >= 'a' && c <= 'z':
			table[c] = lower
		case c >= 'A' && c <= 'Z':
			table[c] = upper
		case c >= '0' && c <= '9':
			table[c] = digit
		case c == '_':
			table[c] = underscore
		case c == ':':
			table[c] = joinsLetters
		case c == ',' || c == ';':
			table[c] = joinsDigits
		case c == '.' || c == '\'':
			table[c] = joinsLetters | joinsDigits
		case c == ' ' || c >= '\t' && c <= '\r':
			table[c] = space
		default:
			table[c] = punctuation
		}
	}
	return table
}()

// splitASCII applies rules WB5 to WB13b of UAX #29, which are all that ASCII can meet.
func (a *Analyzer) splitASCII(text []byte, emit func(term []byte)) {
	for at := 0; at < len(text); at++ {
		if classes[text[at]]&wordMember == 0 {
			continue
		}
		start := at
		var seen class
		for ; at < len(text) && (classes[text[at]]&wordMember != 0 || joins(text, at)); at++ {
			seen |= classes[text[at]]
		}
		word := text[start:min(at, start+MaxTermBytes)]
		switch {
		case seen&upper != 0:
			a.term = appendLower(a.term[:0], word)
			emit(a.term)
		case seen != underscore:
			emit(word)
		}
	}
}

// joins reports whether text[at] holds its neighbours together, as in "don't" and "3.14".
func joins(text []byte, at int) bool {
	if at+1 == len(text) {
		return false
	}
	before, middle, after := classes[text[at-1]], classes[text[at]], classes[text[at+1]]
	return middle&joinsLetters != 0 && before&letter != 0 && after&letter != 0 ||
		middle&joinsDigits != 0 && before&after&digit != 0
}

func appendLower(dst, text []byte) []byte {
	for _, c := range text {
		if classes[c] == upper {
			c += 'a' - 'A'
		}
		dst = append(dst, c)
	}
	return dst
}

func isASCII(text []byte) bool {
	var seen byte
	for _, c := range text {
		seen |= c
	}
	return seen < 0x80
}
