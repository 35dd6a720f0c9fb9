package child

import (
	"bytes"
	"cmp"
	"net/http"
	"strings"

	"github.com/colonnade-search/colonnade/internal/extract/charset"
)

// The content types that decide on a filter.
const (
	plainType    = "text/plain"
	markdownType = "text/markdown"
	htmlType     = "text/html"
	xmlType      = "application/xml"
	mailType     = "message/rfc822"
	mboxType     = "application/mbox"
	pdfType      = "application/pdf"
	zipType      = "application/zip"
	oleType      = "application/x-ole-storage"
	binaryType   = "application/octet-stream"
)

// promisedBy returns the type that an extension stands for, or "".
func promisedBy(extension string) string {
	switch strings.ToLower(strings.TrimPrefix(extension, ".")) {
	case "md", "markdown", "mdown", "mkd":
		return markdownType
	case "html", "htm", "xhtml", "shtml":
		return htmlType
	case "xml", "svg", "rss", "atom":
		return xmlType
	case "eml", "mht", "mhtml":
		return mailType
	case "mbox":
		return mboxType
	case "pdf":
		return pdfType
	case "docx", "docm", "dotx", "dotm", "xlsx", "xlsm", "xltx", "xltm", "pptx", "pptm", "ppsx", "potx", "odt", "ott", "ods", "ots", "odp", "otp", "odg":
		return zipType
	}
	return ""
}

// formatOf tells a file's type by its start, and where that leaves a choice by its extension. head is raw as charset.Head gives it.
func formatOf(raw []byte, extension string) (contentType string, head []byte) {
	promised := promisedBy(extension)
	head, isText := charset.Head(raw)
	switch {
	case bytes.HasPrefix(raw, []byte("PK\x03\x04")):
		return zipType, head
	case bytes.HasPrefix(raw, []byte("\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1")):
		return oleType, head
	// Readers allow 1,024 bytes before a PDF's header, but a note about PDF has it there too.
	case bytes.HasPrefix(bytes.TrimSpace(head), []byte("%PDF-")), promised == pdfType && bytes.Contains(raw[:min(len(raw), 1024)], []byte("%PDF-")):
		return pdfType, head
	case !isText:
		if sniffed := http.DetectContentType(raw); !strings.HasPrefix(sniffed, "text/") {
			return sniffed, head
		}
		return binaryType, head
	}
	return textFormat(head, promised), head
}

func textFormat(head []byte, promised string) string {
	start := strings.ToLower(string(bytes.TrimSpace(head)))
	root, declared := afterProlog(start)
	switch {
	case strings.HasPrefix(start, `{\rtf`):
		return "application/rtf"
	case strings.HasPrefix(start, "%!ps"):
		return "application/postscript"
	case startsWithTag(root, "!doctype html", "html", "head", "body") && (promised != xmlType || startsWithTag(root, "!doctype html", "html")):
		return htmlType
	case promised == htmlType, promised == markdownType && !declared:
		return promised
	case declared, promised == xmlType && strings.HasPrefix(start, "<"):
		return xmlType
	}
	return cmp.Or(mailFormat(start, promised), plainType)
}

// afterProlog passes over comments and processing instructions. declared says that the first is XML's.
func afterProlog(text string) (rest string, declared bool) {
	declared = strings.HasPrefix(text, "<?xml")
	for {
		switch {
		case strings.HasPrefix(text, "<!--"):
			_, text, _ = strings.Cut(text, "-->")
		case strings.HasPrefix(text, "<?"):
			_, text, _ = strings.Cut(text, "?>")
		default:
			return text, declared
		}
		text = strings.TrimSpace(text)
	}
}

func startsWithTag(text string, names ...string) bool {
	for _, name := range names {
		if rest, ok := strings.CutPrefix(text, "<"+name); ok && strings.IndexAny(rest, "> \t\r\n") == 0 {
			return true
		}
	}
	return false
}

// mailFormat wants a header that no person types, since a memo also starts with From and Subject.
func mailFormat(start, promised string) string {
	format := mailType
	if !strings.Contains(start, "\n") {
		start = strings.ReplaceAll(start, "\r", "\n")
	}
	if strings.HasPrefix(start, "from ") {
		format = mboxType
		_, start, _ = strings.Cut(start, "\n")
	}
	typed, technical := false, false
	for line := range strings.Lines(start) {
		if line[0] == ' ' || line[0] == '\t' {
			continue
		}
		name, _, ok := strings.Cut(line, ":")
		if !ok || strings.ContainsAny(name, " \t") {
			break
		}
		switch name {
		case "from", "to", "subject", "date":
			typed = true
		case "received", "return-path", "delivered-to":
			return format
		case "message-id", "mime-version", "content-type":
			technical = true
		}
	}
	if typed && technical || (typed || technical) && (promised == mailType || promised == mboxType) {
		return format
	}
	return ""
}
