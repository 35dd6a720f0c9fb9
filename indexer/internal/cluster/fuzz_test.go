package cluster

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
)

func readLines(body []byte, pageLimit int) (lines []string, err error) {
	reader, err := newLineReader(iotest.HalfReader(bytes.NewReader(body)))
	var p page
	for more := true; more && err == nil; {
		more, err = reader.fill(&p, pageLimit)
		for _, l := range p.lines {
			lines = append(lines, fmt.Sprint(l.number, " ", string(p.text[l.start:l.end])))
		}
	}
	return lines, err
}

// FuzzLines compares the lines of a feed with those of a plain split, in UTF-8 and in UTF-16.
func FuzzLines(f *testing.F) {
	f.Add("{\"id\":1}\r\n\r\n\uFEFF {\"id\":\"é\"}\t\nlast", uint8(0))
	f.Add("\xff\xfe\x00\x00", uint8(200))
	f.Fuzz(func(t *testing.T, text string, pageLimit uint8) {
		got, err := readLines([]byte(text), 1+int(pageLimit))
		if err != nil || !utf8.ValidString(text) {
			return
		}
		var want []string
		for i, line := range strings.Split(text, "\n") {
			if line = strings.Trim(strings.TrimPrefix(line, byteOrderMark), " \t\r"); line != "" {
				want = append(want, fmt.Sprint(i+1, " ", line))
			}
		}
		wide, _ := unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().Bytes([]byte(text))
		if fromWide, err := readLines(wide, 1<<20); !slices.Equal(got, want) || !slices.Equal(fromWide, want) {
			t.Errorf("got %q, and from UTF-16 %q, %v; want %q", got, fromWide, err, want)
		}
	})
}
