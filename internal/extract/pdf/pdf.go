// Package pdf owns the filter for PDF. It runs PDFium as WebAssembly, with no
// access to the file system and with fresh memory for each file.
package pdf

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"time"

	"github.com/klippa-app/go-pdfium"
	"github.com/klippa-app/go-pdfium/enums"
	pdferrors "github.com/klippa-app/go-pdfium/errors"
	"github.com/klippa-app/go-pdfium/references"
	"github.com/klippa-app/go-pdfium/requests"

	"github.com/colonnade-search/colonnade/internal/extract/prose"
	"github.com/colonnade-search/colonnade/internal/filter"
)

// Read gives a file's text and properties to doc. A page that cannot be read is left out.
func (e *Engine) Read(doc *prose.Document, file *io.SectionReader) error {
	if file.Size() > math.MaxInt32 {
		return filter.Bad("it is a PDF file, and those must be smaller than the limit of 2 GiB")
	}
	if err := e.memory.reserve(min(e.limit/2, math.MaxInt32)); err != nil {
		return fmt.Errorf("PDFium does not fit into the %d MiB of a filter process: %w", e.limit>>20, err)
	}
	defer e.memory.release()
	instance, err := e.pool.GetInstanceWithContext(context.Background())
	if err != nil {
		return fmt.Errorf("cannot start PDFium: %w", err)
	}
	defer func() { _ = instance.Close() }() // After a trap it fails, and drops the instance all the same.
	err = reader{instance, doc}.read(file)
	switch {
	case e.memory.exhausted && (err != nil || doc.Omitted() != "" && !doc.Full()):
		return filter.OutOfMemory(e.limit)
	case err == nil, filter.IsBad(err):
		return err
	case errors.Is(err, pdferrors.ErrPassword), errors.Is(err, pdferrors.ErrSecurity):
		return filter.Encrypted()
	case errors.Is(err, pdferrors.ErrFormat), errors.Is(err, pdferrors.ErrFile):
		return filter.Bad("it is a PDF file that is damaged or cut short")
	}
	said, _, _ := strings.Cut(err.Error(), "\n")
	return filter.Bad("PDFium cannot read it: %.200s", said)
}

type reader struct {
	pdfium.Pdfium
	doc *prose.Document
}

func (r reader) read(file *io.SectionReader) error {
	opened, err := r.OpenDocument(&requests.OpenDocument{FileReader: io.NewSectionReader(file, 0, file.Size()), FileReaderSize: file.Size()})
	if err != nil {
		return err
	}
	r.describe(opened.Document)
	pages, err := r.FPDF_GetPageCount(&requests.FPDF_GetPageCount{Document: opened.Document})
	if err != nil {
		return err
	}
	readable := false
	for i := 0; i < pages.PageCount && !r.doc.Full(); i++ {
		// Asking for a page by its index closes the one before.
		page := requests.Page{ByIndex: &requests.PageByIndex{Document: opened.Document, Index: i}}
		if err = r.page(page); errors.Is(err, pdferrors.ErrPage) {
			r.doc.Omit("its page %d cannot be read", i+1)
			continue
		} else if err != nil {
			return err
		}
		readable = true
		r.annotations(page)
	}
	if !readable && !r.doc.Full() {
		return filter.Bad("it is a PDF file with no page that can be read")
	}
	return nil
}

func (r reader) describe(document references.FPDF_DOCUMENT) {
	property := func(tag string) string {
		if text, err := r.FPDF_GetMetaText(&requests.FPDF_GetMetaText{Document: document, Tag: tag}); err == nil {
			return text.Value
		}
		return ""
	}
	r.doc.SetProperty("title", property("Title"))
	r.doc.SetProperty("description", property("Subject"))
	r.doc.AddAuthors(property("Author"))
	r.doc.Created = date(property("CreationDate"))
}

func (r reader) page(page requests.Page) error {
	loaded, err := r.FPDFText_LoadPage(&requests.FPDFText_LoadPage{Page: page})
	if err != nil {
		return err
	}
	characters, err := r.FPDFText_CountChars(&requests.FPDFText_CountChars{TextPage: loaded.TextPage})
	if err != nil {
		return err
	}
	if characters.Count > 0 {
		text, err := r.FPDFText_GetText(&requests.FPDFText_GetText{TextPage: loaded.TextPage, Count: characters.Count})
		if err != nil {
			return err
		}
		r.doc.Line(withBothReadings(r.detachNotes(loaded.TextPage, text.Text)))
	}
	_, err = r.FPDFText_ClosePage(&requests.FPDFText_ClosePage{TextPage: loaded.TextPage})
	return err
}

// annotations adds comments, and what was typed into a form. An error is a key that is absent.
func (r reader) annotations(page requests.Page) {
	all, err := r.FPDFPage_GetAnnotCount(&requests.FPDFPage_GetAnnotCount{Page: page})
	for i := 0; err == nil && i < all.Count && !r.doc.Full(); i++ {
		one, err := r.FPDFPage_GetAnnot(&requests.FPDFPage_GetAnnot{Page: page, Index: i})
		if err != nil {
			continue
		}
		if kind, err := r.FPDFAnnot_GetSubtype(&requests.FPDFAnnot_GetSubtype{Annotation: one.Annotation}); err == nil && keyOf(kind.Subtype) != "" {
			text, err := r.FPDFAnnot_GetStringValue(&requests.FPDFAnnot_GetStringValue{Annotation: one.Annotation, Key: keyOf(kind.Subtype)})
			if err == nil && text.Value != "Off" { // A box that is not ticked.
				r.doc.Line(text.Value)
			}
		}
		_, _ = r.FPDFPage_CloseAnnot(&requests.FPDFPage_CloseAnnot{Annotation: one.Annotation})
	}
}

// keyOf returns the key of an annotation's own text, or "" if that only repeats another.
func keyOf(kind enums.FPDF_ANNOTATION_SUBTYPE) string {
	switch kind {
	case enums.FPDF_ANNOT_SUBTYPE_WIDGET:
		return "V"
	case enums.FPDF_ANNOT_SUBTYPE_LINK, enums.FPDF_ANNOT_SUBTYPE_POPUP:
		return ""
	}
	return "Contents"
}

// date reads D:YYYYMMDDHHmmSS+HH'mm', of which any end may be missing (ISO 32000-1 section 7.9.4).
func date(text string) time.Time {
	digits := strings.ReplaceAll(strings.TrimPrefix(strings.TrimSpace(text), "D:"), "'", "")
	digits, _, _ = strings.Cut(digits, "Z")
	const layout = "20060102150405-0700"
	if len(digits) >= 4 && len(digits) <= len(layout) {
		if parsed, err := time.Parse(layout[:len(digits)], digits); err == nil {
			return parsed
		}
	}
	return prose.Date(text)
}
