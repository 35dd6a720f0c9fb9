package office

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// numberFormat is as much of a cell's format (ECMA-376 part 1, section 18.8.31) as changes what people search for.
type numberFormat struct {
	date, clock, percent bool
	// digits is the width to which a code, such as a postal one, is filled with zeros.
	digits int
}

// builtInFormat follows ECMA-376 part 1, section 18.8.30.
func builtInFormat(id string) numberFormat {
	n, _ := strconv.Atoi(id)
	return numberFormat{
		percent: n == 9 || n == 10,
		clock:   n >= 18 && n <= 22 || n == 32 || n == 33 || n >= 45 && n <= 47,
		date:    n >= 14 && n <= 17 || n == 22 || n >= 27 && n <= 31 || n >= 34 && n <= 36 || n >= 50 && n <= 58,
	}
}

func parseFormat(code string) numberFormat {
	var symbols []byte
	code = strings.NewReplacer("general", "", "[h]", "h", "[hh]", "h").Replace(strings.ToLower(code))
	for i := 0; i < len(code) && code[i] != ';'; i++ {
		switch code[i] {
		case '"':
			i += strings.IndexByte(code[i+1:], '"') + 1
		case '[':
			i += strings.IndexByte(code[i+1:], ']') + 1
		case '\\', '_', '*':
			i++
		default:
			symbols = append(symbols, code[i])
		}
	}
	code = string(symbols)
	format := numberFormat{clock: strings.ContainsAny(code, "hs"), percent: strings.Contains(code, "%")}
	format.date = strings.ContainsAny(code, "yd") || strings.Contains(code, "m") && !format.clock
	if strings.Trim(code, "0") == "" {
		format.digits = min(len(code), 30)
	}
	return format
}

// spell writes dates in ISO 8601, and numbers with the 15 digits that a spreadsheet shows at most.
func (f numberFormat) spell(text string, from1904 bool) string {
	const lastDay, secondsPerDay = 2958465, 24 * 60 * 60
	number, err := strconv.ParseFloat(text, 64)
	switch {
	case err != nil:
		return text
	case f.date && number >= 1 && number <= lastDay:
		epoch := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
		if from1904 {
			epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
		} else if number < 60 { // Excel has a 29 February 1900.
			number++
		}
		date := time.Unix(epoch.Unix()+int64(math.Round(number*secondsPerDay)), 0).UTC()
		if f.clock {
			return date.Format(time.DateTime)
		}
		return date.Format(time.DateOnly)
	case f.clock && number >= 0 && number <= lastDay:
		seconds := int64(math.Round(number * secondsPerDay))
		return fmt.Sprintf("%02d:%02d:%02d", seconds/3600, seconds/60%60, seconds%60)
	case f.percent:
		return decimal(number*100) + "%"
	case !allDigits(text):
		text = decimal(number)
	}
	if allDigits(text) {
		return strings.Repeat("0", max(f.digits-len(text), 0)) + text
	}
	return text
}

func allDigits(text string) bool { return strings.Trim(text, "0123456789") == "" }

func decimal(number float64) string {
	rounded := strconv.FormatFloat(number, 'g', 15, 64)
	if size := math.Abs(number); size < 1e-9 || size >= 1e21 {
		return rounded
	}
	number, _ = strconv.ParseFloat(rounded, 64)
	return strconv.FormatFloat(number, 'f', -1, 64)
}
