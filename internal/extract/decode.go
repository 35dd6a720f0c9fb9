package extract

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/klauspost/compress/gzip"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// Encoding is a character encoding.
type Encoding = encoding.Encoding

// EncodingNamed finds an encoding by a name that browsers know, or by its Windows code page, as in "cp1252".
func EncodingNamed(name string) (Encoding, error) {
	label := strings.ToLower(name)
	if alias, ok := codePages[label]; ok {
		label = alias
	}
	found, err := htmlindex.Get(label)
	if err != nil || found == encoding.Replacement {
		return nil, fmt.Errorf("%q is not a known encoding; some that are: windows-1252, windows-1251, iso-8859-2, shift_jis, gbk, big5, euc-kr", name)
	}
	if found == unicode.UTF8 {
		return encoding.Nop, nil // Its decoder would replace bad bytes, and so hide them.
	}
	return found, nil
}

var codePages = map[string]string{"cp874": "windows-874", "cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "latin-1": "latin1"}

// magicBytes is shorter than any document, so a slow pipe is never waited on for more than it has sent.
const magicBytes = 4

var otherFormats = []struct{ magic, name string }{
	{"%PDF", "a PDF file"},
	{"PK\x03\x04", "a ZIP archive or an office document"},
	{"\xd0\xcf\x11\xe0", "an office document"},
	{"{\\rt", "an RTF document"},
	{"PAR1", "a Parquet file"},
	{"\x89PNG", "an image"},
	{"\xff\xd8\xff", "an image"},
	{"\x1f\x8b", "compressed twice"},
	{"\x28\xb5\x2f\xfd", "compressed with zstd"},
	{"\xfd7zX", "compressed with xz"},
	{"BZh", "compressed with bzip2"},
}

const onlyJSONAndTables = "only JSON Lines, JSON, CSV and TSV, plain or gzipped, are supported"

// JSONText returns a file of JSON as UTF-8 with line feeds, also if it is gzipped, is in UTF-16 or UTF-32, or ends its lines with carriage returns.
func JSONText(r io.Reader) (io.Reader, error) {
	return decode(r, &Options{}, "only JSON Lines, plain or gzipped, is supported")
}

// decode returns the text of a file as UTF-8, with a line feed at the end of each line. A file of another format is refused with the advice.
func decode(r io.Reader, opts *Options, advice string) (*bufio.Reader, error) {
	in, magic, err := peekMagic(r)
	if err == nil && strings.HasPrefix(magic, "\x1f\x8b") {
		if r, err = gzip.NewReader(in); err == nil {
			in, magic, err = peekMagic(r)
		}
		if err != nil {
			err = fmt.Errorf("the compressed file is damaged: %w", err)
		}
	}
	if err != nil {
		return nil, err
	}
	for _, format := range otherFormats {
		if strings.HasPrefix(magic, format.magic) && opts.Format == "" {
			return nil, fmt.Errorf("this is %s; %s", format.name, advice)
		}
	}
	r = in
	named := opts.Encoding
	if named == nil {
		start, _ := in.Peek(in.Buffered())
		named = wideEncoding(start)
	}
	if found := encodingOf(magic, named); found != nil {
		r = found.NewDecoder().Reader(r)
	}
	return bufio.NewReaderSize(transform.NewReader(r, &lineEnds{}), bufferBytes), nil
}

func peekMagic(r io.Reader) (*bufio.Reader, string, error) {
	in := bufio.NewReaderSize(r, bufferBytes)
	magic, err := in.Peek(magicBytes)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return in, string(magic), err
}

// encodingOf goes by the byte-order mark, or else by the zero bytes of a first
// character that is ASCII. The mark itself is passed later, like white space.
func encodingOf(magic string, fallback Encoding) Encoding {
	switch {
	case strings.HasPrefix(magic, "\xef\xbb\xbf"):
		return nil
	case strings.HasPrefix(magic, "\x00\x00"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case len(magic) == magicBytes && strings.HasSuffix(magic, "\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case strings.HasPrefix(magic, "\xfe\xff"):
		return utf16BE
	case strings.HasPrefix(magic, "\xff\xfe"):
		return utf16LE
	case fallback == utf16BE || fallback == utf16LE:
		return fallback // Some characters that are not ASCII have a zero byte too, on the other side.
	case strings.HasPrefix(magic, "\x00"):
		return utf16BE
	case len(magic) > 1 && magic[1] == 0:
		return utf16LE
	}
	return fallback
}

var (
	utf16BE = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	utf16LE = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
)

// wideEncoding finds UTF-16 in any script, by the zero byte beside each separator and line end. It returns nil for other text.
func wideEncoding(start []byte) Encoding {
	var all int
	var paired [2]int
	for i, c := range start[:min(len(start), 4096)&^1] {
		if c == ',' || c == ';' || c == '\t' || c == '\n' || c == '\r' {
			if all++; start[i^1] == 0 {
				paired[i&1]++
			}
		}
	}
	switch {
	case 2*paired[0] > all:
		return utf16LE
	case 2*paired[1] > all:
		return utf16BE
	}
	return nil
}

// encodingFault names the first byte that is not UTF-8. The bytes alone cannot tell one code page from another.
func encodingFault(text []byte) string {
	for {
		r, size := utf8.DecodeRune(text)
		if r == utf8.RuneError && size == 1 {
			return fmt.Sprintf("the byte 0x%02X is not UTF-8; save the file as UTF-8, or name its encoding, as in --encoding windows-1252", text[0])
		}
		text = text[size:]
	}
}

// lineEnds turns carriage returns into line feeds, if the first line ends in one
// alone. In any other file they stay what they are to JSON: white space.
type lineEnds struct {
	transform.NopResetter
	decided, convert, afterCR bool
}

func (l *lineEnds) Transform(dst, src []byte, atEOF bool) (nDst, nSrc int, err error) {
	if at := bytes.IndexAny(src, "\r\n"); !l.decided && at >= 0 {
		// Text mode on Windows makes CR CR LF of CR LF.
		rest := bytes.TrimPrefix(bytes.TrimPrefix(src[at:], []byte("\r")), []byte("\r"))
		if len(rest) == 0 && !atEOF {
			src, err = src[:at], transform.ErrShortSrc
		} else {
			l.decided, l.convert = true, len(rest) == 0 || rest[0] != '\n'
		}
	}
	if len(src) > len(dst) {
		src, err = src[:len(dst)], transform.ErrShortDst
	}
	if !l.convert {
		return copy(dst, src), len(src), err
	}
	for _, c := range src {
		switch {
		case c == '\r':
			dst[nDst] = '\n'
			nDst++
		case c != '\n' || !l.afterCR:
			dst[nDst] = c
			nDst++
		}
		l.afterCR = c == '\r'
	}
	return nDst, len(src), err
}
