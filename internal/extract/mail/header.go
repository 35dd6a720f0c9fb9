package mail

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/base64"
	"errors"
	"io"
	"mime"
	"mime/quotedprintable"
	"net/mail"
	"net/textproto"
	"strings"

	"github.com/colonnade-search/colonnade/internal/extract/charset"
	"github.com/colonnade-search/colonnade/internal/extract/prose"
	"github.com/colonnade-search/colonnade/internal/filter"
)

const maxHeader = 1 << 20

// readHeader ends at the first line that is no field, where net/mail would refuse the message.
func readHeader(in *bufio.Reader) (textproto.MIMEHeader, error) {
	var fields []string
	var field []byte
	for size := 0; ; {
		start, err := in.Peek(80)
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, filter.Bad("its header is cut short: %v", err)
		}
		start, _, _ = bytes.Cut(start, []byte("\n"))
		name, _, isField := bytes.Cut(start, []byte(":"))
		blank := len(bytes.Trim(start, "\r\ufeff")) == 0
		folded := !blank && (start[0] == ' ' || start[0] == '\t')
		if blank && (size > 0 && field != nil || err != nil && in.Buffered() == len(start)) ||
			!blank && !folded && (!isField || bytes.ContainsAny(bytes.TrimSpace(name), " \t")) {
			break
		}
		if !folded && !blank {
			fields, field = append(fields, string(field)), nil
		}
		for err = bufio.ErrBufferFull; errors.Is(err, bufio.ErrBufferFull); {
			var line []byte
			line, err = in.ReadSlice('\n')
			if size += len(line); size > maxHeader {
				return nil, filter.Bad("its header is longer than the limit of %d MiB", maxHeader>>20)
			}
			if !blank {
				field = append(field, bytes.TrimRight(line, "\r\n")...)
			}
		}
	}
	if start, _ := in.Peek(3); len(start) > 0 && (start[0] == '\r' || start[0] == '\n') {
		_, _ = in.ReadSlice('\n')
	}
	header := textproto.MIMEHeader{}
	for _, field := range append(fields, string(field)) {
		if name, value, ok := strings.Cut(field, ":"); ok {
			header.Add(strings.Trim(name, " \t\ufeff"), strings.TrimSpace(value))
		}
	}
	return header, nil
}

func describe(doc *prose.Document, header textproto.MIMEHeader, declared string) {
	doc.SetProperty("title", decodeWords(header.Get("Subject"), declared))
	doc.Created, _ = mail.ParseDate(header.Get("Date"))
	from := charset.String([]byte(header.Get("From")), declared)
	addresses, err := (&mail.AddressParser{WordDecoder: wordDecoder()}).ParseList(from)
	if err != nil {
		doc.AddAuthor(decodeWords(from, ""))
	}
	for _, address := range addresses {
		doc.AddAuthor(cmp.Or(decodeWords(address.Name, ""), address.Address)) // Many put encoded words in quotes.
	}
}

func wordDecoder() *mime.WordDecoder {
	return &mime.WordDecoder{CharsetReader: func(name string, r io.Reader) (io.Reader, error) {
		raw, err := io.ReadAll(r)
		return strings.NewReader(charset.String(raw, name)), err
	}}
}

// decodeWords reads the encoded words of RFC 2047, and bytes that were sent as they are.
func decodeWords(value, declared string) string {
	value = charset.String([]byte(value), declared)
	if decoded, err := wordDecoder().DecodeHeader(value); err == nil {
		return decoded
	}
	return value
}

// mediaType keeps what it can of a field that breaks the rules, as with a file name that has spaces and no quotes.
func mediaType(field string) (string, map[string]string) {
	kind, parameters, err := mime.ParseMediaType(field)
	if err == nil {
		return kind, parameters
	}
	kind, rest, _ := strings.Cut(field, ";")
	parameters = map[string]string{}
	for parameter := range strings.SplitSeq(rest, ";") {
		name, value, _ := strings.Cut(parameter, "=")
		parameters[strings.ToLower(strings.TrimSpace(name))] = strings.Trim(value, "\" \t")
	}
	return strings.ToLower(strings.TrimSpace(kind)), parameters
}

func decodeTransfer(body io.Reader, encoding string) io.Reader {
	switch strings.ToLower(strings.TrimSpace(encoding)) {
	case "base64":
		return base64.NewDecoder(base64.RawStdEncoding, &base64Only{r: body})
	case "quoted-printable":
		return quotedprintable.NewReader(body)
	}
	return body
}

// base64Only drops what is not of the alphabet, and ends at the padding (RFC 2045 section 6.8).
type base64Only struct {
	r     io.Reader
	ended bool
}

func (b *base64Only) Read(p []byte) (kept int, err error) {
	for kept == 0 && err == nil && len(p) > 0 {
		if b.ended {
			return 0, io.EOF
		}
		var n int
		n, err = b.r.Read(p)
		for _, c := range p[:n] {
			b.ended = b.ended || c == '='
			if !b.ended && (c >= 'A' && c <= 'Z' || c >= 'a' && c <= 'z' || c >= '/' && c <= '9' || c == '+') {
				p[kept] = c
				kept++
			}
		}
	}
	return kept, err
}
