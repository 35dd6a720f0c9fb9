package mapping

import (
	"testing"
	"time"
)

// dateCases holds a format, a text, and the instant, which is empty if the text does not fit.
var dateCases = [][3]string{
	{"epoch_millis", "1706693400123", "2024-01-31T09:30:00.123Z"},
	{"epoch_millis", "-1.5", "1969-12-31T23:59:59.9985Z"},
	{"epoch_second", "1706693400.25", "2024-01-31T09:30:00.25Z"},
	{"epoch_second", "1706693400123", ""},
	{"epoch_second", "1e3", ""},
	{"strict_date_optional_time", "2024", "2024-01-01T00:00:00Z"},
	{"strict_date_optional_time", "2024-01-31T09:30:00,5+01:00", "2024-01-31T08:30:00.5Z"},
	{"strict_date_optional_time", "2024-01-31T09-0230", "2024-01-31T11:30:00Z"},
	{"strict_date_optional_time", "2024-1-31", ""},
	{"date_optional_time", "2024-1-3T9:5", "2024-01-03T09:05:00Z"},
	{"strict_date_optional_time||epoch_millis", "86400000", "1970-01-02T00:00:00Z"},
	{"basic_date_time_no_millis", "20240131T093000Z", "2024-01-31T09:30:00Z"},
	{"dd/MM/yyyy HH:mm", "01/02/2024 23:59", "2024-02-01T23:59:00Z"},
	{"dd/MM/yyyy HH:mm", "01/02/2024 24:00", ""},
	{"dd/MM/yyyy HH:mm", "01/02/2024", ""},
	{"dd/MM/yyyy[ HH:mm]", "29/02/2024", "2024-02-29T00:00:00Z"},
	{"dd/MM/yyyy", "29/02/2023", ""},
	{"dd/MM/yyyy", "2024-01-31", ""},
	{"M/d/yy h:mm a", "1/2/99 12:05 am", "2099-01-02T00:05:00Z"},
	{"MMMM d, yyyy h 'o''clock' a", "March 5, 2024 12 o'clock PM", "2024-03-05T12:00:00Z"},
	{"EEE, dd MMM yyyy HH:mm:ss Z", "Wed, 31 Jan 2024 09:30:00 -0700", "2024-01-31T16:30:00Z"},
	{"yyyy年M月d日", "2024年1月31日", "2024-01-31T00:00:00Z"},
}

func TestDatesAreReadInTheFormatsOfTheirField(t *testing.T) {
	for _, c := range dateCases {
		field, err := Field{Name: "day", Type: Date, Format: c[0]}.Resolve()
		if err != nil {
			t.Fatal(err)
		}
		got := ""
		if value, err := field.Parse([]byte(c[1])); err == nil {
			got = time.UnixMicro(value.Int).UTC().Format(time.RFC3339Nano)
		}
		if got != c[2] {
			t.Errorf("%q as %s: got %q, want %q", c[1], c[0], got, c[2])
		}
	}
}

func TestEveryNamedFormatIsAValidPattern(t *testing.T) {
	for name := range namedPatterns {
		if err := checkDateFormats(name + "||strict_" + name); err != nil {
			t.Error(err)
		}
	}
}

func TestAQueryMayAlsoSpellADateAsFacetsDo(t *testing.T) {
	field := Field{Name: "day", Type: Date, Format: "dd/MM/yyyy"}
	own, _ := field.ParseQuery([]byte("31/01/2024"))
	if iso, err := field.ParseQuery([]byte("2024-01-31T00:00:00Z")); err != nil || iso.Int != own.Int {
		t.Errorf("got %d and %d: %v", own.Int, iso.Int, err)
	}
}

func FuzzDateFormat(f *testing.F) {
	for _, c := range dateCases {
		f.Add(c[0], c[1])
	}
	f.Fuzz(func(t *testing.T, format, text string) {
		field, err := Field{Name: "day", Type: Date, Format: format}.Resolve()
		if err != nil {
			return
		}
		const day = 24 * 60 * 60 * 1_000_000
		if value, err := field.Parse([]byte(text)); err == nil && (value.Int < firstMicro-day || value.Int > lastMicro+day) {
			t.Errorf("%q as %q is %v", text, format, time.UnixMicro(value.Int))
		}
	})
}
