package cluster

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
)

const byteOrderMark = "\uFEFF"

// line is a line of a feed that is not blank.
type line struct {
	number int
	// start and end locate it in its page. They are equal for a line that is too long.
	start, end int
	// id is set if it is given beside the document.
	id []byte
}

// page is a run of lines that become one batch for each column.
type page struct {
	text  []byte
	lines []line
}

// pageReader cuts a feed into pages.
type pageReader interface {
	// fill empties the page and reads documents until it holds about limit bytes. It reports whether more may follow.
	fill(p *page, limit int) (more bool, err error)
}

// lineBytes is what a line costs in memory, however short it is.
const lineBytes = 32

// Document is a source with its id beside it.
type Document struct {
	ID, Source []byte
}

// documentReader cuts a list of documents into pages.
type documentReader struct {
	rest   []Document
	number int
}

func (r *documentReader) fill(p *page, limit int) (more bool, err error) {
	p.text, p.lines = p.text[:0], p.lines[:0]
	for ; len(r.rest) > 0 && len(p.text)+lineBytes*len(p.lines) < limit; r.rest = r.rest[1:] {
		r.number++
		start := len(p.text)
		p.text = append(p.text, r.rest[0].Source...)
		p.lines = append(p.lines, line{number: r.number, start: start, end: len(p.text), id: r.rest[0].ID})
	}
	return len(r.rest) > 0, nil
}

// lineReader cuts a request's body into pages.
type lineReader struct {
	in     *bufio.Reader
	number int
}

func newLineReader(body io.Reader) (*lineReader, error) {
	const bufferBytes = 32 << 10
	in := bufio.NewReaderSize(body, bufferBytes)
	head, err := in.Peek(4)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, err
	case bytes.HasPrefix(head, []byte("\x1f\x8b")):
		return nil, errcode.Errorf(errcode.Invalid, "the body is compressed; send it as it is, or with Content-Encoding: gzip")
	case bytes.HasPrefix(head, []byte("\xff\xfe")) && !bytes.HasSuffix(head, []byte("\x00\x00")), bytes.HasPrefix(head, []byte("\xfe\xff")):
		in = bufio.NewReaderSize(transform.NewReader(in, unicode.UTF16(unicode.LittleEndian, unicode.ExpectBOM).NewDecoder()), bufferBytes)
	case bytes.IndexByte(head, 0) >= 0:
		return nil, errcode.Errorf(errcode.Invalid, "the body is neither UTF-8 nor UTF-16 with a byte order mark; send JSON Lines as UTF-8")
	}
	return &lineReader{in: in}, nil
}

func (r *lineReader) fill(p *page, limit int) (more bool, err error) {
	p.text, p.lines = p.text[:0], p.lines[:0]
	for err == nil && len(p.text)+lineBytes*len(p.lines) < limit {
		err = r.next(p)
	}
	if errors.Is(err, io.EOF) {
		return false, nil
	}
	return err == nil, err
}

func (r *lineReader) next(p *page) error {
	const slack = len(byteOrderMark + "\r\n")
	r.number++
	start, tooLong := len(p.text), false
	err := bufio.ErrBufferFull
	for errors.Is(err, bufio.ErrBufferFull) {
		var piece []byte
		piece, err = r.in.ReadSlice('\n')
		tooLong = tooLong || len(p.text)-start+len(piece) > client.MaxDocumentBytes+slack
		if !tooLong {
			p.text = append(p.text, piece...)
		}
	}
	// Files that were joined end to end have a mark at the start of each.
	trimmed := bytes.TrimLeft(bytes.TrimPrefix(p.text[start:], []byte(byteOrderMark)), " \t\r\n")
	from := len(p.text) - len(trimmed)
	switch size := len(bytes.TrimRight(trimmed, " \t\r\n")); {
	case tooLong || size > client.MaxDocumentBytes:
		p.text, p.lines = p.text[:start], append(p.lines, line{number: r.number})
	case size == 0:
		p.text = p.text[:start]
	default:
		p.lines = append(p.lines, line{number: r.number, start: from, end: from + size})
	}
	return err
}
