package extract

import (
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A spelling is one of the two ways to read a number, or a date.
type spelling int

const (
	undecided spelling = iota - 1
	decimalPoint
	decimalComma

	dayFirst, monthFirst = decimalPoint, decimalComma
)

// reading is a cell as a number or a date. The zero value says that it is none.
type reading struct {
	// value is a JSON number, or a date of ISO 8601.
	value string
	// code marks digits that a number would not keep: 007, +49301234, or more than 64 bits.
	code bool
	// doubtful marks a spelling that counts only where the column's type is given.
	doubtful bool
}

// maxNumberBytes is above any number that a float64 is printed as.
const maxNumberBytes = 400

func readNumber(cell string, way spelling) (n reading) {
	if first, _ := utf8.DecodeRuneInString(cell); unicode.IsLetter(first) {
		return reading{}
	}
	text, sign := strings.Map(plainDigit, cell), ""
	switch last := len(text) - 1; {
	case last < 1:
	case text[0] == '-':
		text, sign = text[1:], "-"
	case text[0] == '+':
		text, n.code = text[1:], allDigits(text[1:])
	case text[0] == '(' && text[last] == ')':
		text, sign, n.doubtful = text[1:last], "-", true
	case text[last] == '-':
		text, sign, n.doubtful = text[:last], "-", true
	}
	var tail string
	if at := strings.IndexAny(text, "eE"); at >= 0 {
		text, tail = text[:at], text[at:]
	}
	decimal, thousands := ".,"[way:way+1], ",."[way:way+1]
	whole, fraction, hasFraction := strings.Cut(text, decimal)
	if hasFraction {
		if !allDigits(fraction) {
			return reading{}
		}
		if tail = "." + fraction + tail; whole == "" {
			whole = "0"
		}
	}
	if !allDigits(whole) {
		// 555 123 456 may be a telephone, and 192.168.100.200 an address.
		n.doubtful = n.doubtful || !hasFraction && (strings.Contains(whole, " ") || strings.Count(whole, ".") == 3)
		if whole = ungroup(whole, thousands); whole == "" {
			return reading{}
		}
	}
	if len(whole) > 1 && whole[0] == '0' {
		whole, n.code = strings.TrimLeft(whole[:len(whole)-1], "0")+whole[len(whole)-1:], true
	}
	n.value = sign + whole + tail
	if tail == "" {
		_, err := strconv.ParseInt(n.value, 10, 64)
		n.code = n.code || err != nil
	} else if f, err := strconv.ParseFloat(n.value, 64); err != nil || math.IsInf(f, 0) || strings.Contains(tail, "_") {
		return reading{}
	}
	return n
}

// plainDigit maps what typesetting and other keyboards make of a number to ASCII.
func plainDigit(r rune) rune {
	switch {
	case r == '\u2212':
		return '-'
	case r == '\u00a0' || r == '\u202f' || r == '\u2009' || r == '\u2019':
		return '\''
	case r >= '\uff0b' && r <= '\uff19':
		return r - '\uff10' + '0'
	}
	return r
}

// ungroup returns the digits of a number in groups of three, or "".
func ungroup(text, thousands string) string {
	at := strings.IndexAny(text, thousands+"' ")
	if at < 1 || at > 3 || text[0] == '0' {
		return ""
	}
	groups := strings.Split(text, text[at:at+1])
	for i, group := range groups {
		if !allDigits(group) || i > 0 && len(group) != 3 {
			return ""
		}
	}
	return strings.Join(groups, "")
}

func allDigits(text string) bool {
	for i := range len(text) {
		if !isDigit(rune(text[i])) {
			return false
		}
	}
	return text != ""
}

func isDigit(r rune) bool { return r >= '0' && r <= '9' }

// withoutZeroFraction turns 12.00 into 12.
func withoutZeroFraction(number string) string {
	if whole, fraction, found := strings.Cut(number, "."); found && strings.Trim(fraction, "0") == "" {
		return whole
	}
	return number
}

func hasFraction(number string) bool { return strings.ContainsAny(number, ".eE") }

// hasUnit reports whether the cell is a number with a currency or a short unit, as in $12, 5% or 3.5 kg.
func hasUnit(cell string) bool {
	const longestUnit = 3
	if len(cell) > maxNumberBytes {
		return false
	}
	bare := strings.TrimRightFunc(cell, func(r rune) bool { return !isDigit(r) })
	if utf8.RuneCountInString(strings.TrimSpace(cell[len(bare):])) > longestUnit {
		return false
	}
	bare = strings.TrimLeftFunc(bare, func(r rune) bool { return unicode.Is(unicode.Sc, r) || unicode.IsSpace(r) || r == '-' })
	return bare != cell && (readNumber(bare, decimalPoint).value != "" || readNumber(bare, decimalComma).value != "")
}

// isNoValue knows what programs and people write in a column of numbers or dates where there is none.
func isNoValue(cell string) bool {
	if len(cell) > len("-infinity") {
		return false
	}
	switch strings.ToLower(cell) {
	case "n/a", "na", "nan", "nat", "null", "none", "-", "--", "\u2013", "\u2014", "?", `\n`, "inf", "-inf", "infinity", "-infinity",
		"#n/a", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!":
		return true
	}
	return false
}
