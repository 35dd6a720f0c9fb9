package extract

import (
	"cmp"
	"strconv"
	"strings"
)

// The types of fields. A column of numbers counts as one of floats: the indexer starts it as integers, and widens it if need be.
const (
	textType    = "text"
	keywordType = "keyword"
	pathType    = "path"
	integerType = "integer"
	floatType   = "float"
	booleanType = "boolean"
	dateType    = "date"
)

// place is a cell that a message can point to.
type place struct {
	line int
	cell string
}

// remember keeps the first cell that it is given, without the row that this is a part of.
func (p *place) remember(at place) {
	const enough = 200
	if p.line == 0 {
		*p = place{at.line, strings.Clone(at.cell[:min(len(at.cell), enough)])}
	}
}

// evidence says how the values of a column fare as numbers, or as dates, in each spelling.
type evidence struct {
	fits   [2]int
	misfit [2]place
	// twoWays is a value that both spellings take, with different results.
	twoWays place
}

func (e *evidence) add(at place, readings [2]reading) {
	for way, r := range readings {
		if r.value != "" && !r.doubtful {
			e.fits[way]++
		} else {
			e.misfit[way].remember(at)
		}
	}
	if a, b := readings[0].value, readings[1].value; a != "" && b != "" && a != b {
		e.twoWays.remember(at)
	}
}

// favours returns the spelling that more values fit.
func (e *evidence) favours() spelling {
	switch {
	case e.fits[0] > e.fits[1]:
		return 0
	case e.fits[1] > e.fits[0]:
		return 1
	}
	return undecided
}

func (e *evidence) most() int { return max(e.fits[0], e.fits[1]) }

// tally sums up the cells of one column. Empty ones, and marks such as n/a, are no values.
type tally struct {
	values, booleans int
	numbers, dates   evidence
	// nearly counts what only a person would call a number or a date, serials what may be a
	// spreadsheet's count of days, and pointZero whole numbers that went through a float.
	nearly, serials, pointZero int
	first, mark                place
	// inexact is set by an integer that a float would round.
	code, fraction, inexact bool
}

func (t *tally) add(at place, opts *Options) {
	cell := at.cell
	if cell == "" {
		return
	}
	if isNoValue(cell) {
		t.mark.remember(at)
		return
	}
	t.values++
	t.first.remember(at)
	if strings.EqualFold(cell, "true") || strings.EqualFold(cell, "false") {
		t.booleans++
	}
	numbers := opts.numbers(cell)
	number := cmp.Or(numbers[0], numbers[1])
	var dates [2]reading
	if number.value == "" {
		dates = opts.dates(cell)
	}
	t.numbers.add(at, numbers)
	t.dates.add(at, dates)
	if found := cmp.Or(number, dates[0], dates[1]); found.doubtful || found.value == "" && hasUnit(cell) {
		t.nearly++
	}
	t.code = t.code || number.code
	if number.value == "" {
		return
	}
	plain := withoutZeroFraction(number.value)
	t.fraction = t.fraction || hasFraction(plain)
	if n, err := strconv.ParseInt(plain, 10, 64); err == nil {
		t.inexact = t.inexact || n > 1<<53 || n < -1<<53
	}
	const year1970, year2064 = 25569, 60000
	if f, _ := strconv.ParseFloat(number.value, 64); f >= year1970 && f < year2064 {
		t.serials++
	}
	if whole, ok := strings.CutSuffix(cell, ".0"); ok && allDigits(whole) {
		t.pointZero++
	}
}

// kind returns the narrowest type that keeps every value, or "" if there is no value.
func (t *tally) kind() string {
	switch {
	case t.values == 0:
		return ""
	case t.booleans == t.values:
		return booleanType
	case t.numbers.most() == t.values && !t.code && (!t.inexact || !t.fraction):
		return floatType
	case t.dates.most() == t.values:
		return dateType
	}
	return textType
}

// numbers reads a cell in each spelling that the user has not ruled out.
func (o *Options) numbers(cell string) (readings [2]reading) {
	if len(cell) > maxNumberBytes {
		return readings
	}
	if o.Decimal != "comma" {
		readings[decimalPoint] = readNumber(cell, decimalPoint)
	}
	if o.Decimal == "" && !strings.ContainsAny(cell, ".,\uff0c\uff0e") {
		readings[decimalComma] = readings[decimalPoint]
	} else if o.Decimal != "point" {
		readings[decimalComma] = readNumber(cell, decimalComma)
	}
	return readings
}

// dates reads a cell in each order that the user has not ruled out.
func (o *Options) dates(cell string) (readings [2]reading) {
	if o.DateOrder != "mdy" {
		readings[dayFirst] = readDate(cell, dayFirst, o.DateOrder != "")
	}
	if o.DateOrder != "dmy" {
		readings[monthFirst] = readDate(cell, monthFirst, o.DateOrder != "")
	}
	return readings
}

// isData reports whether a cell holds what the name of a column seldom does.
func (o *Options) isData(cell string) bool {
	var t tally
	t.add(place{1, cell}, o)
	return t.booleans+t.numbers.most()+t.dates.most() > 0
}
