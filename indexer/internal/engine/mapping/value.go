package mapping

import (
	"errors"
	"fmt"
	"math"
	"path"
	"strconv"
	"strings"
)

// MaxKeywordBytes bounds the value of a keyword field.
const MaxKeywordBytes = 4096

// Value is one value of one field. A list is several values with the same field.
type Value struct {
	Field string
	Type  Type
	// Analyzer is that of a Text.
	Analyzer Analyzer
	// Text holds a Text or Keyword, as valid UTF-8.
	Text []byte
	// Int holds an Integer, a Boolean as 0 or 1, or a Date as microseconds since 1970.
	Int int64
	// Float holds a Float, which is finite and never negative zero.
	Float float64
}

// Parse reads text as a value of the field. Documents and queries share it,
// so whatever can be fed can be asked for in the same spelling.
func (f Field) Parse(text []byte) (Value, error) {
	value := Value{Field: f.Name, Type: f.Type.Indexed()}
	var err error
	switch f.Type {
	case Text:
		value.Text, value.Analyzer = text, f.Analyzer
	case Keyword, Path:
		value.Text = text
		if f.Type == Path {
			value.Text = []byte(CleanPath(string(text)))
		}
		if len(text) > MaxKeywordBytes {
			err = fmt.Errorf("is longer than %d bytes", MaxKeywordBytes)
		}
	case Integer:
		value.Int, err = parseInteger(string(text))
	case Float:
		value.Float, err = parseFloat(string(text))
	case Boolean:
		value.Int, err = parseBoolean(string(text))
	case Date:
		if f.Format == "" {
			value.Int, err = parseDate(string(text))
		} else {
			value.Int, err = parseFormattedDate(f.Format, string(text))
		}
	}
	if err != nil {
		return Value{}, fmt.Errorf("field %q has type %s, but %.40q %w", f.Name, f.Type, text, err)
	}
	return value, nil
}

// ParseQuery is Parse for a value in a query. A date may also follow ISO 8601, since that is how facets spell it.
func (f Field) ParseQuery(text []byte) (Value, error) {
	value, err := f.Parse(text)
	if err != nil && f.Format != "" && IsDate(text) {
		f.Format = ""
		return f.Parse(text)
	}
	return value, err
}

// CleanPath resolves "." and "..", and drops doubled and final slashes.
// In a path that starts as those of Windows do, a backslash counts as a slash.
func CleanPath(text string) string {
	if strings.HasPrefix(text, `\\`) || len(text) >= 3 && text[1:3] == `:\` {
		text = strings.ReplaceAll(text, `\`, "/")
	}
	return path.Clean(text)
}

// maxExactFloat is the first integer above which a float64 has gaps.
const maxExactFloat = 1 << 53

func parseInteger(text string) (int64, error) {
	if n, err := strconv.ParseInt(text, 10, 64); err == nil {
		return n, nil
	}
	if f, err := parseFloat(text); err == nil && f == math.Trunc(f) && math.Abs(f) < maxExactFloat {
		return int64(f), nil
	}
	return 0, errors.New("is not a whole number of at most 64 bits")
}

func parseFloat(text string) (float64, error) {
	f, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(f) || math.IsInf(f, 0) || strings.ContainsAny(text, "xX_") {
		return 0, errors.New("is not a finite number")
	}
	if f == 0 {
		return 0, nil
	}
	return f, nil
}

func parseBoolean(text string) (int64, error) {
	switch {
	case strings.EqualFold(text, "true"):
		return 1, nil
	case strings.EqualFold(text, "false"):
		return 0, nil
	}
	return 0, errors.New("is neither true nor false")
}
