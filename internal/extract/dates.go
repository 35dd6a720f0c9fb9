package extract

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"
)

// parseISODate takes the commonest of the spellings that the indexer takes. They are fed as they stand.
func parseISODate(text string) (time.Time, bool) {
	if len(text) < len(time.DateOnly) || len(text) > len(time.RFC3339Nano) || text[4] != '-' || text[7] != '-' {
		return time.Time{}, false
	}
	layout := time.DateOnly
	if len(text) > len(layout) {
		text, layout = strings.Replace(text, " ", "T", 1), "2006-01-02T15:04:05"
		if strings.ContainsAny(text[len(time.DateOnly):], "Z+-") {
			if layout = time.RFC3339; allDigits(text[len(text)-len("0700"):]) {
				layout = "2006-01-02T15:04:05Z0700"
			}
		}
	}
	instant, err := time.Parse(layout, text)
	return instant, err == nil
}

func isISODate(text string) bool {
	_, ok := parseISODate(text)
	return ok
}

var datePattern = sync.OnceValue(func() *regexp.Regexp {
	const (
		weekday = `(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?`
		part    = `(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?`
		gap     = `([-/.]|[.,]? )`
		clock   = `(?:(?:,? |t)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?([ap]m)? ?(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?)?`
	)
	return regexp.MustCompile("^" + weekday + part + gap + part + gap + `(\d{1,4})` + clock + "$")
})

// readDate reads a date in the given order of day and month, where the spelling leaves that open.
// told says that the user gave the order, which also vouches for years of two digits.
func readDate(cell string, order spelling, told bool) reading {
	if isISODate(cell) {
		return reading{value: cell}
	}
	const shortest, longest = len("1/2/24"), 64
	if len(cell) < shortest || len(cell) > longest || !strings.ContainsFunc(cell, isDigit) || !opensDate(cell) {
		return reading{}
	}
	m := datePattern().FindStringSubmatch(strings.ToLower(strings.Join(strings.Fields(cell), " ")))
	if m == nil {
		return reading{}
	}
	day, month, year := m[1], m[3], m[5]
	named := !allDigits(day) || !allDigits(month)
	switch {
	case !named && (m[2] != m[4] || strings.HasSuffix(m[2], " ") && m[2] != ". "):
		return reading{}
	case len(day) == 4 && allDigits(day):
		year, day = day, year
	case !allDigits(day), !named && order == monthFirst && (told || m[2][0] != '.'): // Nobody puts the month first with dots.
		day, month = month, day
	}
	yearLayout := "2006"
	if len(year) == 2 {
		if !told && m[2] == "." {
			return reading{} // More likely a version.
		}
		yearLayout = "06"
	}
	if month == "sept" {
		month = "sep"
	}
	for _, monthLayout := range []string{"1", "Jan", "January"} {
		if date, err := time.Parse(yearLayout+" "+monthLayout+" 2", year+" "+month+" "+day); err == nil {
			if value := date.Format(time.DateOnly) + isoClock(m[6:]); isISODate(value) {
				return reading{value: value, doubtful: len(year) == 2 && !told}
			}
		}
	}
	return reading{}
}

// opensDate spares most text the pattern, which is slow.
func opensDate(cell string) bool {
	const names = "jan feb mar apr may jun jul aug sep oct nov dec mon tue wed thu fri sat sun"
	return isDigit(rune(cell[0])) || strings.Contains(names, strings.ToLower(cell[:len("jan")]))
}

// isoClock spells the hour, minute, second, fraction, half of the day and zone that datePattern found.
func isoClock(m []string) string {
	hour, err := strconv.Atoi(m[0])
	if err != nil {
		return ""
	}
	switch half := m[4]; {
	case half == "am" && hour == 12:
		hour = 0
	case half == "pm" && hour < 12:
		hour += 12
	}
	clock := fmt.Sprintf("T%02d:%s:%s", hour, m[1], cmp.Or(m[2], "00"))
	if m[3] != "" {
		clock += "." + m[3]
	}
	switch zone := m[5]; {
	case zone == "":
		return clock
	case zone[0] == '+' || zone[0] == '-':
		return clock + zone[:3] + ":" + cmp.Or(strings.TrimPrefix(zone[3:], ":"), "00")
	}
	return clock + "Z"
}
