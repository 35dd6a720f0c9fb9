package child

import (
	"errors"
	"io"

	"github.com/colonnade-search/colonnade/internal/extract/charset"
	"github.com/colonnade-search/colonnade/internal/extract/markup"
	"github.com/colonnade-search/colonnade/internal/extract/prose"
	"github.com/colonnade-search/colonnade/internal/filter"
)

type filters struct{}

func (f *filters) handle(job filter.Job) (filter.Result, error) {
	if job.Content == nil {
		return filter.Result{}, nil
	}
	var doc prose.Document
	contentType, err := f.read(&doc, job)
	return doc.Result(contentType), err
}

func (f *filters) read(doc *prose.Document, job filter.Job) (contentType string, err error) {
	raw := make([]byte, charset.HeadBytes)
	n, err := job.Content.ReadAt(raw, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return "", err
	}
	contentType, head := formatOf(raw[:n], job.Extension)
	switch contentType {
	case plainType, mailType, mboxType:
		err = readText(doc, job.Content, "", (*prose.Document).Copy)
	case markdownType:
		err = readText(doc, job.Content, "", markup.Markdown)
	case htmlType:
		err = readText(doc, job.Content, markup.HTMLCharset(head), markup.HTML)
	case xmlType:
		err = readText(doc, job.Content, markup.XMLCharset(head), markup.XML)
	default:
		err = nil
	}
	return contentType, err
}

func readText(doc *prose.Document, file *io.SectionReader, declared string, read func(*prose.Document, io.Reader) error) error {
	text, err := charset.Open(file, declared)
	if err != nil {
		return err
	}
	return read(doc, text)
}
