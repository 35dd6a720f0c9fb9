// Package charset owns the way from a file's bytes to UTF-8 when nobody is
// there to name the encoding: telling text from binary data, and guessing.
package charset

import (
	"bytes"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const (
	// HeadBytes is how much of a file tells whether it is text, and of what format.
	HeadBytes = 8 << 10
	// evidenceBytes is how far a file is searched for bytes that are not ASCII.
	evidenceBytes = 8 << 20
)

// Head returns the start of a file in a form in which ASCII is ASCII, with no byte-order mark.
// isText is false for binary data.
func Head(raw []byte) (head []byte, isText bool) {
	raw = raw[:min(len(raw), HeadBytes)]
	if wide := wideEncoding(raw); wide != nil {
		raw, _ = wide.NewDecoder().Bytes(raw) // Decoders replace what they cannot read.
	}
	// A writer that crashed leaves zeros at the end.
	head = bytes.TrimLeft(bytes.TrimRight(raw, "\x00"), "\ufeff")
	padding := len(raw) - len(head)
	return head, controls(head) <= (len(head)+40)/50 && (len(head) >= 8 || padding < 8)
}

// controls counts the bytes that neither text nor a terminal's log has.
func controls(raw []byte) (n int) {
	for _, c := range raw {
		if c < '\a' || c > '\r' && c < 0x1A {
			n++
		}
	}
	return n
}

// Open returns a file as UTF-8. declared is what the file says its encoding is, or empty.
func Open(file *io.SectionReader, declared string) (io.Reader, error) {
	evidence := make([]byte, min(file.Size(), evidenceBytes))
	if _, err := io.ReadFull(io.NewSectionReader(file, 0, file.Size()), evidence); err != nil {
		return nil, err
	}
	return transform.NewReader(io.NewSectionReader(file, 0, file.Size()), decoder(evidence, declared)), nil
}

// String returns raw as UTF-8.
func String(raw []byte, declared string) string {
	text, _, _ := transform.Bytes(decoder(raw[:min(len(raw), evidenceBytes)], declared), raw)
	return strings.TrimLeft(string(text), "\ufeff")
}

// IsWide says whether a file that starts with raw is in UTF-16 or UTF-32.
func IsWide(raw []byte) bool { return wideEncoding(raw[:min(len(raw), HeadBytes)]) != nil }

// decoder believes the bytes before the declaration, which editors leave as it is when they save in Unicode.
func decoder(raw []byte, declared string) transform.Transformer {
	if wide := wideEncoding(raw[:min(len(raw), HeadBytes)]); wide != nil {
		return wide.NewDecoder()
	}
	valid, invalid := countUTF8(raw)
	if bytes.HasPrefix(raw, []byte("\ufeff")) || valid > 0 && valid >= 4*invalid {
		return mendedUTF8{}
	}
	if named := legacyEncoding(declared); named != nil {
		return named.NewDecoder()
	}
	if invalid == 0 {
		if bytes.Contains(raw, []byte("\x1b$B")) || bytes.Contains(raw, []byte("\x1b$@")) {
			return japanese.ISO2022JP.NewDecoder()
		}
		return mendedUTF8{}
	}
	guessed := guess(raw)
	if _, single := guessed.(*charmap.Charmap); single && valid >= invalid {
		return mendedUTF8{}
	}
	return guessed.NewDecoder()
}

// legacyEncoding returns nil for a name that is unknown, or that the bytes must bear out.
func legacyEncoding(name string) encoding.Encoding {
	name = strings.ToLower(strings.TrimSpace(name))
	if name == "" || strings.Contains(name, "ascii") || strings.HasPrefix(name, "utf") || strings.Contains(name, "unicode") || strings.Contains(name, "ucs") {
		return nil
	}
	found, err := htmlindex.Get(name)
	if err != nil || found == encoding.Replacement {
		found, _ = ianaindex.IANA.Encoding(name)
	}
	if found == unicode.UTF8 {
		return nil
	}
	return found
}

// countUTF8 counts the characters past ASCII, and the bytes that are part of none.
func countUTF8(raw []byte) (valid, invalid int) {
	for i := 0; i < len(raw); {
		if raw[i] < utf8.RuneSelf {
			i++
			continue
		}
		_, size := utf8.DecodeRune(raw[i:])
		switch {
		case size > 1:
			valid++
		case valid > 0 && !utf8.FullRune(raw[i:]):
			return valid, invalid
		default:
			invalid++
		}
		i += size
	}
	return valid, invalid
}

// mendedUTF8 reads stray bytes as Windows-1252, which is what gets pasted or appended.
type mendedUTF8 struct{ transform.NopResetter }

func (mendedUTF8) Transform(dst, src []byte, atEOF bool) (nDst, nSrc int, err error) {
	for nSrc < len(src) {
		r, size := utf8.DecodeRune(src[nSrc:])
		if r == utf8.RuneError && size == 1 {
			if !atEOF && !utf8.FullRune(src[nSrc:]) {
				return nDst, nSrc, transform.ErrShortSrc
			}
			r = charmap.Windows1252.DecodeByte(src[nSrc])
		}
		if nDst+utf8.RuneLen(r) > len(dst) {
			return nDst, nSrc, transform.ErrShortDst
		}
		nDst += utf8.EncodeRune(dst[nDst:], r)
		nSrc += size
	}
	return nDst, nSrc, nil
}
