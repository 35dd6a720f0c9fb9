// Package mail owns the filter for e-mail: messages of RFC 5322 with MIME, and mbox files of them.
package mail

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"net/textproto"
	"strings"

	"github.com/colonnade-search/colonnade/internal/extract/charset"
	"github.com/colonnade-search/colonnade/internal/extract/markup"
	"github.com/colonnade-search/colonnade/internal/extract/prose"
	"github.com/colonnade-search/colonnade/internal/filter"
)

const (
	// maxDepth is for multiparts and forwarded messages together.
	maxDepth = 32
	maxParts = 1000
	// maxPart is the most bytes of a body or an attachment, since it is held in memory.
	maxPart = 32 << 20
)

// Attach adds the text of an attached file to doc. It returns a *filter.BadFile for one that cannot be read.
type Attach func(doc *prose.Document, content []byte, name string) error

// Message reads one message. An attachment that cannot be read, or a missing end, is left out with its reason.
func Message(doc *prose.Document, r io.Reader, attach Attach) error {
	return (&reader{attach: attach}).message(doc, r, 0)
}

type reader struct {
	attach Attach
	parts  int
}

func (m *reader) message(doc *prose.Document, r io.Reader, depth int) error {
	in := bufio.NewReader(r)
	header, err := readHeader(in)
	if err != nil {
		return err
	}
	_, parameters := mediaType(header.Get("Content-Type"))
	declared := parameters["charset"]
	describe(doc, header, declared)
	for _, name := range []string{"From", "To", "Cc"} {
		doc.Line(decodeWords(strings.Join(header.Values(name), ", "), declared))
	}
	doc.BeginBody()
	return m.entity(doc, header, in, depth)
}

func (m *reader) entity(doc *prose.Document, header textproto.MIMEHeader, body io.Reader, depth int) error {
	if depth > maxDepth {
		return filter.Bad("its MIME parts are nested deeper than the limit of %d levels", maxDepth)
	}
	kind, parameters := mediaType(header.Get("Content-Type"))
	_, disposition := mediaType(header.Get("Content-Disposition"))
	name := decodeWords(cmp.Or(disposition["filename"], parameters["name"]), "")
	body = decodeTransfer(body, header.Get("Content-Transfer-Encoding"))
	switch {
	case kind == "multipart/encrypted", strings.HasSuffix(kind, "pkcs7-mime") && parameters["smime-type"] == "enveloped-data":
		if depth == 0 {
			return filter.Encrypted()
		}
		doc.Omit("one of its parts is encrypted")
		return nil
	case strings.HasSuffix(kind, "-signature"), kind == "text/css", strings.HasSuffix(kind, "javascript"):
		return nil
	case strings.HasPrefix(kind, "multipart/") && parameters["boundary"] != "":
		return m.multipart(doc, newParts(body, parameters["boundary"]), kind == "multipart/alternative", depth)
	case kind == "message/rfc822", kind == "message/global":
		var inner prose.Document
		err := m.message(&inner, body, depth+1)
		doc.Append(&inner)
		return err
	}
	doc.Line(name)
	if strings.HasPrefix(kind, "image/") || strings.HasPrefix(kind, "audio/") || strings.HasPrefix(kind, "video/") {
		return nil
	}
	content, err := io.ReadAll(io.LimitReader(body, maxPart+1))
	called := "a part with no name"
	if name != "" {
		called = fmt.Sprintf("its attachment %.100q", name)
	}
	if len(content) > maxPart {
		doc.Omit("%s is larger than the limit of %d MiB", called, maxPart>>20)
	} else if err != nil {
		doc.Omit("%s is damaged or cut short", called)
	}
	var part prose.Document
	err = m.leaf(&part, content, kind, name, parameters)
	if filter.IsBad(err) {
		doc.Omit("%s cannot be read: %v", called, err)
		err = nil
	}
	doc.Append(&part)
	return err
}

func (m *reader) leaf(doc *prose.Document, content []byte, kind, name string, parameters map[string]string) error {
	declared := parameters["charset"]
	switch {
	case kind == "text/html":
		head, _ := charset.Head(content)
		return markup.HTML(doc, strings.NewReader(charset.String(content, cmp.Or(declared, markup.HTMLCharset(head)))))
	case name == "" && (kind == "" || strings.HasPrefix(kind, "multipart/") || strings.HasPrefix(kind, "text/")), kind == "text/plain" && declared != "":
		text := charset.String(content, declared)
		if strings.EqualFold(parameters["format"], "flowed") && strings.EqualFold(parameters["delsp"], "yes") { // RFC 3676 section 4.2
			text = strings.NewReplacer(" \r\n", "", " \n", "").Replace(text)
		}
		doc.Add(text)
		return nil
	}
	return m.attach(doc, content, name)
}

// multipart takes the longest of alternatives, since the others may only say "view this in a browser".
func (m *reader) multipart(doc *prose.Document, parts *multipart.Reader, alternatives bool, depth int) error {
	longest := &prose.Document{}
	for !doc.Full() {
		part, err := parts.NextRawPart()
		if err == io.EOF { // A wrapped EOF is a missing last boundary.
			break
		} else if err != nil {
			doc.Omit("its MIME parts are damaged or cut short")
			break
		} else if m.parts++; m.parts > maxParts {
			doc.Omit("it has more MIME parts than the limit of %d", maxParts)
			break
		}
		into := doc
		if alternatives {
			into = &prose.Document{}
		}
		if err := m.entity(into, part.Header, part, depth+1); err != nil {
			return err
		}
		if alternatives && into.Len() >= longest.Len() {
			longest = into
		}
	}
	doc.Append(longest)
	return nil
}

// Box reads the messages of an mbox file (RFC 4155) as one document. One that cannot be read is left out.
func Box(doc *prose.Document, r io.Reader, attach Attach) error {
	var message bytes.Buffer
	count := 0
	flush := func(last bool) error {
		defer message.Reset()
		if len(bytes.TrimSpace(message.Bytes())) == 0 {
			return nil
		}
		if count++; count == 1 && last { // A saved message or a patch.
			return Message(doc, &message, attach)
		}
		var one prose.Document
		err := Message(&one, &message, attach)
		if filter.IsBad(err) {
			doc.Omit("its message %d cannot be read: %v", count, err)
			err = nil
		}
		doc.Append(&one)
		return err
	}
	begun, afterBlank, atStart := false, true, true
	for in := bufio.NewReader(r); !doc.Full(); {
		line, err := in.ReadSlice('\n')
		if !begun {
			line = bytes.TrimPrefix(line, []byte("\ufeff"))
		}
		switch {
		case afterBlank && isSeparator(line), !begun && bytes.HasPrefix(line, []byte("From ")):
			if err := flush(false); err != nil {
				return err
			}
		case message.Len() < maxPart:
			message.Write(line)
		default:
			doc.Omit("its message %d is larger than the limit of %d MiB", count+1, maxPart>>20)
		}
		blank := len(bytes.TrimSpace(line)) == 0
		begun, afterBlank, atStart = begun || !blank, atStart && blank, err == nil
		if errors.Is(err, io.EOF) {
			return flush(true)
		} else if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			return err
		}
	}
	return nil
}

// isSeparator wants a time of day, since not every writer escapes a paragraph that starts with From.
func isSeparator(line []byte) bool {
	colon := bytes.IndexByte(line, ':')
	return bytes.HasPrefix(line, []byte("From ")) && colon > 0 && line[colon-1] >= '0' && line[colon-1] <= '9'
}
