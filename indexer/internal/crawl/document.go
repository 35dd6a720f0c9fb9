package crawl

import (
	"bytes"
	"cmp"
	"encoding/json"
	"path"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/internal/filter"
)

// The bits of client.FileAttributes (MS-FSCC 2.6).
const (
	attributeReadOnly = 0x01
	attributeHidden   = 0x02
	attributeNormal   = 0x80
)

// maxProblemBytes bounds a reason, which may quote the file.
const maxProblemBytes = 300

// fileDocument starts with the members of a head, in their order.
type fileDocument struct {
	Stamp       string   `json:"stamp"`
	Path        string   `json:"path"`
	Problem     string   `json:"problem,omitempty"`
	ID          string   `json:"id"`
	Directory   string   `json:"directory"`
	Name        string   `json:"name"`
	NameWords   string   `json:"nameWords,omitempty"`
	Extension   string   `json:"extension,omitempty"`
	ContentType string   `json:"contentType,omitempty"`
	Size        int64    `json:"size"`
	Created     string   `json:"created,omitempty"`
	Modified    string   `json:"modified,omitempty"`
	Accessed    string   `json:"accessed,omitempty"`
	Attributes  int      `json:"attributes"`
	Owner       uint32   `json:"owner"`
	Group       uint32   `json:"group"`
	Mode        uint32   `json:"mode"`
	Access      []string `json:"access"`
	Title       string   `json:"title,omitempty"`
	Author      []string `json:"author,omitempty"`
	Abstract    string   `json:"abstract,omitempty"`
	Text        string   `json:"text,omitempty"`
}

func fileFields() (fields []mapping.Field) {
	add := func(kind mapping.Type, names ...string) {
		for _, name := range names {
			fields = append(fields, mapping.Field{Name: name, Type: kind, Declared: true})
		}
	}
	add(mapping.Path, client.FilePath, client.FileDirectory)
	add(mapping.Text, client.FileName, client.FileNameWords, client.FileTitle, client.FileAuthor, client.FileAbstract, client.FileText)
	add(mapping.Keyword, client.FileExtension, client.FileContentType, client.FileProblem, client.FileAccess, client.FileStamp)
	add(mapping.Date, client.FileCreated, client.FileModified, client.FileAccessed)
	add(mapping.Integer, client.FileSize, client.FileAttributes, client.FileOwner, client.FileGroup, client.FileMode)
	return fields
}

// describe returns all that can be said of a file without reading it, but for its stamp.
func describe(name string, file facts, gates []string) *fileDocument {
	directory, base := split(spell(name))
	d := &fileDocument{
		Path: spell(name), ID: idOf(name), Directory: directory, Name: base, Size: file.size,
		NameWords: strings.Join(strings.FieldsFunc(base, func(r rune) bool { return !unicode.In(r, unicode.L, unicode.N, unicode.M) }), " "),
		Extension: strings.ToLower(strings.TrimPrefix(path.Ext(strings.TrimLeft(base, ".")), ".")),
		Created:   cmp.Or(date(file.born), date(file.modified)), Modified: date(file.modified), Accessed: date(file.accessed),
		Owner: file.gate.Owner, Group: file.gate.Group, Mode: file.gate.Mode, Access: withGates(gates, file.gate.String()),
	}
	if file.gate.Mode&0o222 == 0 {
		d.Attributes |= attributeReadOnly
	}
	if base[0] == '.' {
		d.Attributes |= attributeHidden
	}
	d.Attributes = cmp.Or(d.Attributes, attributeNormal)
	return d
}

func (d *fileDocument) fill(content filter.Result) {
	d.ContentType, d.Title, d.Author, d.Abstract, d.Text = content.ContentType, content.Title, content.Authors, content.Abstract, content.Text
	d.Created = cmp.Or(date(content.Created), d.Created)
	if content.Omitted != "" {
		d.fail(content.Omitted)
	}
}

func (d *fileDocument) fail(reason string) {
	d.Problem = cmp.Or(strings.ToValidUTF8(reason[:min(len(reason), maxProblemBytes)], ""), "it cannot be read")
}

func (d *fileDocument) encode() []byte {
	var line bytes.Buffer
	encoder := json.NewEncoder(&line)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(d) // Strings and integers always encode.
	return bytes.TrimSuffix(line.Bytes(), []byte("\n"))
}

// date is empty for a time that is unknown, or that a date field cannot hold.
func date(t time.Time) string {
	t = t.UTC()
	if t.IsZero() || t.Year() < 1 || t.Year() > 9999 {
		return ""
	}
	return t.Truncate(time.Microsecond).Format(time.RFC3339Nano)
}

// withGates returns a sorted set with more members, and leaves the old one as it is.
func withGates(gates []string, more ...string) []string {
	all := slices.Concat(gates, more)
	slices.Sort(all)
	return slices.Compact(all)
}
