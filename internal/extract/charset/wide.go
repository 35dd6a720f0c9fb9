package charset

import (
	"bytes"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// wideEncoding returns the UTF-16 or UTF-32 that head is in, or nil.
func wideEncoding(head []byte) encoding.Encoding {
	candidates := []struct {
		mark     string
		encoding encoding.Encoding
	}{
		{"\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)},
		{"\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.UseBOM)},
		{"\xff\xfe", utf16.UTF16(utf16.LittleEndian, utf16.UseBOM)},
		{"\xfe\xff", utf16.UTF16(utf16.BigEndian, utf16.UseBOM)},
	}
	for _, candidate := range candidates {
		if bytes.HasPrefix(head, []byte(candidate.mark)) {
			return candidate.encoding
		}
	}
	// One line of Chinese has no zero byte, but a few bytes of anything can look like it.
	if _, invalid := countUTF8(head); controls(head) == 0 && (invalid == 0 || len(head) < 24) {
		return nil
	}
	var best encoding.Encoding
	bestShare := 0.85
	for _, candidate := range candidates {
		text, _ := candidate.encoding.NewDecoder().Bytes(head[:min(len(head), 2048)])
		if share := usualShare(text); share > bestShare {
			best, bestShare = candidate.encoding, share
		}
	}
	return best
}

// usualShare is the share of text that people write often. Any two bytes are likely to be some
// Chinese or Korean character, but seldom a common one.
func usualShare(text []byte) float64 {
	count := utf8.RuneCount(text)
	if count < 2 {
		return 0
	}
	usual := 0.0
	for _, r := range string(text) {
		switch {
		case r >= ' ' && r < 0x7F, r >= '\t' && r <= '\r':
			usual++
		case r == utf8.RuneError, unicode.IsControl(r):
			usual--
		case r < 0x3100 && unicode.IsGraphic(r), r >= 0xFF00 && r <= 0xFFEF, r >= 0x1F000 && r < 0x1FB00,
			commonInJapan(r), commonInChina(r), commonInTaiwan(r), commonInKorea(r):
			usual += 0.95 // ASCII in the wrong byte order is among these.
		}
	}
	return usual / float64(count)
}
