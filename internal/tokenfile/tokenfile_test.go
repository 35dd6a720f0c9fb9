package tokenfile

import (
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

const secret = "0123456789abcdef"

func TestATokenFileMayBeSavedInAnyCommonWay(t *testing.T) {
	for _, end := range []string{"\n", "\r\n", "\r", " \t\n\n"} {
		text := secret + end + "books" + end + "Notes.2" + end
		utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
		for _, file := range []string{text, "\uFEFF" + text, end + text, strings.TrimSpace(text), utf16} {
			if token, collections, err := Parse([]byte(file)); token != secret || !slices.Equal(collections, []string{"books", "Notes.2"}) {
				t.Errorf("%q gave %q, %q, %v", file, token, collections, err)
			}
		}
	}
}

func TestABadTokenFileIsRefusedAndNotQuoted(t *testing.T) {
	for file, want := range map[string]string{
		"\t\n":                              "holds no token",
		secret[:15]:                         "line 1 must have 16 to 4096",
		strings.Repeat(secret, 257):         "line 1 must have 16 to 4096",
		"\nBearer " + secret:                "line 2 has a space",
		secret + "é":                        "not printable ASCII",
		secret + "\nbooks, notes":           "line 2 is not the name of one collection",
		"0\x001\x00":                        "neither UTF-8",
		secret + strings.Repeat(" ", 1<<17): "larger than 128 KiB",
	} {
		if _, _, err := Parse([]byte(file)); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), secret[:8]) {
			t.Errorf("%.40q gave %v, want %q", file, err, want)
		}
	}
}

func FuzzTokenFile(f *testing.F) {
	for _, seed := range []string{secret, "\uFEFF" + secret + "\r\nbooks\r\n", "\xff\xfea\x00", secret + "\n\n../x"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		token, collections, err := Parse(file)
		if err != nil {
			return
		}
		clean := strings.Join(append([]string{token}, collections...), "\n")
		again, limits, err := Parse([]byte(clean))
		if len(clean) <= maxBytes && (err != nil || again != token || !slices.Equal(limits, collections)) {
			t.Errorf("%q reads back as %q, %q, %v", clean, again, limits, err)
		}
	})
}
