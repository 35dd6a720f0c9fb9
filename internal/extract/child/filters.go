package child

import (
	"bytes"
	"errors"
	"io"
	"path"
	"strings"

	"github.com/colonnade-search/colonnade/internal/extract/charset"
	"github.com/colonnade-search/colonnade/internal/extract/mail"
	"github.com/colonnade-search/colonnade/internal/extract/markup"
	"github.com/colonnade-search/colonnade/internal/extract/office"
	"github.com/colonnade-search/colonnade/internal/extract/pdf"
	"github.com/colonnade-search/colonnade/internal/extract/prose"
	"github.com/colonnade-search/colonnade/internal/filter"
)

// maxAttached is how deep a message may be a file attached to a message.
const maxAttached = 3

// filters is what a child keeps from one file to the next.
type filters struct{ pdf *pdf.Engine }

func (f *filters) handle(job filter.Job) (filter.Result, error) {
	if job.Content == nil {
		return filter.Result{}, f.startPDF(job)
	}
	var doc prose.Document
	contentType, err := f.read(&doc, job, 0)
	return doc.Result(contentType), err
}

func (f *filters) startPDF(job filter.Job) error {
	if f.pdf != nil {
		return nil
	}
	return job.SetUp(func() (err error) {
		f.pdf, err = pdf.NewEngine(job.CacheDir, job.MemoryBytes)
		return err
	})
}

// read gives a file to its filter. depth counts the messages that it is attached to.
func (f *filters) read(doc *prose.Document, job filter.Job, depth int) (contentType string, err error) {
	raw := make([]byte, min(job.Content.Size(), charset.HeadBytes))
	if _, err := io.ReadFull(io.NewSectionReader(job.Content, 0, job.Content.Size()), raw); err != nil {
		return "", err
	}
	contentType, head := formatOf(raw, job.Extension)
	switch contentType {
	case plainType:
		return contentType, readText(doc, job.Content, "", (*prose.Document).Copy)
	case markdownType:
		return contentType, readText(doc, job.Content, "", markup.Markdown)
	case htmlType:
		return contentType, readText(doc, job.Content, markup.HTMLCharset(head), markup.HTML)
	case xmlType:
		return contentType, readText(doc, job.Content, markup.XMLCharset(head), markup.XML)
	case mailType, mboxType:
		return contentType, f.readMail(doc, job, contentType, raw, depth)
	case pdfType:
		if err := f.startPDF(job); err != nil {
			return "", err
		}
		return contentType, f.pdf.Read(doc, job.Content)
	case zipType:
		if contentType, err := office.Read(doc, job.Content); !errors.Is(err, office.ErrNoDocument) {
			return contentType, err
		}
	case oleType:
		if office.IsEncrypted(job.Content) {
			return "", filter.Encrypted()
		}
	}
	return contentType, brokenPromise(contentType, job.Extension)
}

// brokenPromise tells of a file that has no filter although its name says that it should.
func brokenPromise(contentType, extension string) error {
	switch promised := promisedBy(extension); {
	case promised == "":
		return nil
	case promised == zipType && contentType == zipType:
		return filter.Bad("it is damaged or cut short, or is a ZIP archive with no office document")
	case contentType == oleType:
		return filter.Bad("it is in a binary format of Office 97 to 2003, which has no filter")
	}
	return filter.Bad("its name ends in %s, but its content is %s", strings.ToLower(extension), contentType)
}

func readText(doc *prose.Document, file *io.SectionReader, declared string, read func(*prose.Document, io.Reader) error) error {
	text, err := charset.Open(file, declared)
	if err != nil {
		return err
	}
	return read(doc, text)
}

func (f *filters) readMail(doc *prose.Document, job filter.Job, contentType string, raw []byte, depth int) error {
	if depth > maxAttached {
		return filter.Bad("it is attached more than %d levels deep", maxAttached)
	}
	attach := func(doc *prose.Document, content []byte, name string) error {
		attached := job
		attached.Content, attached.Extension = io.NewSectionReader(bytes.NewReader(content), 0, int64(len(content))), path.Ext(name)
		_, err := f.read(doc, attached, depth+1)
		return err
	}
	// Each part of a message has its own encoding, unless an editor has saved it all in UTF-16.
	var source io.Reader = job.Content
	if charset.IsWide(raw) {
		var err error
		if source, err = charset.Open(job.Content, ""); err != nil {
			return err
		}
	}
	if source = mail.WithLineFeeds(source); contentType == mboxType {
		return mail.Box(doc, source, attach)
	}
	return mail.Message(doc, source, attach)
}
