package mapping

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
)

// Limits of a field's date formats.
const (
	MaxDateFormats     = 16
	MaxDateFormatBytes = 512
)

const formatSeparator = "||"

// dateLayouts are the ISO 8601 spellings of a field with no format. The others (01/02/2024) are ambiguous. No zone means UTC.
var dateLayouts = []string{
	time.RFC3339, time.DateOnly, "2006-01-02T15:04:05", "2006-01-02T15:04:05Z0700",
	"2006-01-02T15:04", "2006-01-02T15:04Z07:00",
}

var errNotDate = errors.New("is not a date such as 2024-01-31 or 2024-01-31T09:30:00Z")

func parseDate(text string) (int64, error) {
	text = strings.Replace(text, " ", "T", 1)
	for _, layout := range dateLayouts {
		if t, err := time.Parse(layout, text); err == nil {
			return t.UnixMicro(), nil
		}
	}
	return 0, errNotDate
}

// IsDate reports whether text would fit a date field that has no format.
func IsDate(text []byte) bool {
	const longest = len("2006-01-02T15:04:05.999999999+07:00")
	if len(text) < len(time.DateOnly) || len(text) > longest || text[4] != '-' {
		return false
	}
	_, err := parseDate(string(text))
	return err == nil
}

// epochDigits holds, for the formats that count from 1970, how many digits of a fraction make microseconds.
var epochDigits = map[string]int{"epoch_second": 6, "epoch_millis": 3}

// namedPatterns holds OpenSearch's names for common patterns. Each may also have "strict_" in front, and then wants all leading zeros.
var namedPatterns = map[string]struct{ strict, lenient string }{
	"date_optional_time":               {"yyyy[-MM[-dd['T'HH[:mm[:ss[.S][,S]]][X]]]]", "yyyy[-M[-d['T'H[:m[:s[.S][,S]]][X]]]]"},
	"date_optional_time_nanos":         {"yyyy[-MM[-dd['T'HH[:mm[:ss[.S][,S]]][X]]]]", "yyyy[-M[-d['T'H[:m[:s[.S][,S]]][X]]]]"},
	"date":                             {"yyyy-MM-dd", "yyyy-M-d"},
	"year_month_day":                   {"yyyy-MM-dd", "yyyy-M-d"},
	"year_month":                       {"yyyy-MM", "yyyy-M"},
	"year":                             {"yyyy", "yyyy"},
	"date_time":                        {"yyyy-MM-dd'T'HH:mm:ss[.S]X", "yyyy-M-d'T'H:m:s[.S]X"},
	"date_time_no_millis":              {"yyyy-MM-dd'T'HH:mm:ssX", "yyyy-M-d'T'H:m:sX"},
	"date_hour":                        {"yyyy-MM-dd'T'HH", "yyyy-M-d'T'H"},
	"date_hour_minute":                 {"yyyy-MM-dd'T'HH:mm", "yyyy-M-d'T'H:m"},
	"date_hour_minute_second":          {"yyyy-MM-dd'T'HH:mm:ss", "yyyy-M-d'T'H:m:s"},
	"date_hour_minute_second_millis":   {"yyyy-MM-dd'T'HH:mm:ss.S", "yyyy-M-d'T'H:m:s.S"},
	"date_hour_minute_second_fraction": {"yyyy-MM-dd'T'HH:mm:ss.S", "yyyy-M-d'T'H:m:s.S"},
	"basic_date":                       {"yyyyMMdd", "yyyyMMdd"},
	"basic_date_time":                  {"yyyyMMdd'T'HHmmss.SX", "yyyyMMdd'T'HHmmss.SX"},
	"basic_date_time_no_millis":        {"yyyyMMdd'T'HHmmssX", "yyyyMMdd'T'HHmmssX"},
}

// patternOf returns the pattern of a format, which is a name or a pattern itself.
func patternOf(format string) string {
	name, strict := strings.CutPrefix(format, "strict_")
	named, known := namedPatterns[name]
	switch {
	case !known:
		return format
	case strict:
		return named.strict
	}
	return named.lenient
}

func checkDateFormats(formats string) error {
	if len(formats) > MaxDateFormatBytes || strings.Count(formats, formatSeparator) >= MaxDateFormats {
		return fmt.Errorf("a field can have %d date formats, of %d bytes in all", MaxDateFormats, MaxDateFormatBytes)
	}
	for format := range strings.SplitSeq(formats, formatSeparator) {
		if epochDigits[format] > 0 {
			continue
		}
		if err := checkPattern(patternOf(format)); err != nil {
			return fmt.Errorf("the date format %.60q is neither a name, such as epoch_millis or strict_date_optional_time, nor a pattern, such as dd/MM/yyyy HH:mm: %w", format, err)
		}
	}
	return nil
}

// parseFormattedDate reads a date in the first of the formats that fits it.
func parseFormattedDate(formats, text string) (int64, error) {
	for format := range strings.SplitSeq(formats, formatSeparator) {
		var (
			micros int64
			ok     bool
		)
		if digits := epochDigits[format]; digits > 0 {
			micros, ok = parseEpoch(text, digits)
		} else {
			micros, ok = parsePattern(patternOf(format), text)
		}
		if ok {
			return micros, nil
		}
	}
	return 0, fmt.Errorf("is not a date in the format %.100q", formats)
}

// The years 0 to 9999, in microseconds since 1970.
const (
	firstMicro = -62_167_219_200_000_000
	lastMicro  = 253_402_300_799_999_999
)

// parseEpoch reads a decimal number, and moves its point so many digits to the right.
func parseEpoch(text string, digits int) (int64, bool) {
	const longest = 40
	whole, fraction, hasPoint := strings.Cut(text, ".")
	if len(text) > longest || !allDigits(strings.TrimPrefix(whole, "-")) || hasPoint && !allDigits(fraction) {
		return 0, false
	}
	micros, err := strconv.ParseInt(whole+(fraction + "000000")[:digits], 10, 64)
	return micros, err == nil && firstMicro <= micros && micros <= lastMicro
}

func allDigits(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }
