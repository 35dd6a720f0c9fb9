// Package extract turns users' files into documents. It owns compression,
// encodings, line ends, the layout of a file, the types of a table's columns
// and the choice of ids. Its memory does not grow with a file. What is inside
// a JSON document is for the indexer to judge.
package extract

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/colonnade-search/colonnade/client"
)

const bufferBytes = 64 << 10

// Options say how to read files. Whatever is left empty is found from their names and content.
type Options struct {
	// Format is "json" or "jsonl", which are the same, "csv" or "tsv".
	Format string
	// Encoding is that of a file that does not show its own. Nil means UTF-8.
	Encoding Encoding
	// IDField names the field that holds the id, if that is not "id".
	IDField string
	// MakeIDs makes ids even for documents that have one.
	MakeIDs bool

	// Separator stands between the cells of a table.
	Separator byte
	// HeaderLine is the line that names a table's columns.
	HeaderLine int
	// Columns names those of a table that has no header, or replaces that of HeaderLine.
	Columns []string
	// PadRows takes a row that is too short as one that ends in empty cells.
	PadRows bool
	// Decimal is "point" or "comma", and DateOrder "dmy" or "mdy".
	Decimal, DateOrder string
	// Types holds the types that the user gave to columns.
	Types map[string]string

	// Fields returns the types of the collection's fields. An error ends a table, and costs JSON only some warnings.
	Fields func() (map[string]string, error)
	// Declare is asked for fields whose values would not show the indexer their type. An error ends the file.
	Declare func([]client.Field) error
	// Warn is told of each guess that the user should check.
	Warn func(at client.Origin, text string)
}

// Document is one document of a file, or the place of one that is bad.
type Document struct {
	// Line is where the document starts, from 1.
	Line int
	// JSON is UTF-8, and valid until the callback returns.
	JSON []byte
	// Fault, if not empty, says why there is no JSON.
	Fault string

	listed bool
}

// FileError says why a file cannot be read from some line on.
type FileError struct {
	Line int
	Err  error
}

func (e *FileError) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }
func (e *FileError) Unwrap() error { return e.Err }

var errTooLarge = fmt.Errorf("the document is larger than the limit of %d MiB", client.MaxDocumentBytes>>20)

// Reader reads the files of one feed. They share the types of their columns, and never share an id that was made.
type Reader struct {
	*Options
	surveys map[string]*survey
	// shared holds what the files together show of each column, by its key. JSON shows only a name.
	shared map[string]sharedColumn
	made   madeIDs
	said   map[string]bool
}

// NewReader returns a reader that is not safe for concurrent use.
func NewReader(opts Options) *Reader {
	if opts.Fields == nil {
		opts.Fields = func() (map[string]string, error) { return nil, nil }
	}
	return &Reader{Options: &opts, surveys: map[string]*survey{}, shared: map[string]sharedColumn{}, said: map[string]bool{}}
}

// Survey looks through a table that can be read twice, so that each column gets a type that fits all its
// rows. It should see every such file before the first is read. What is wrong with a file, Read reports.
func (r *Reader) Survey(name string, content io.Reader) {
	if text, err := decode(content, r.Options, onlyJSONAndTables); err == nil {
		if format := r.formatOf(name, text); format != jsonFormat {
			r.surveys[name] = r.survey(text, format)
		}
	}
}

// Read calls each for every document of a file. A table that Survey has not seen is first kept
// aside and surveyed, as far as a [spool] goes. The error is a [*FileError], or the one that each returned.
func (r *Reader) Read(name string, content io.Reader, each func(Document) error) error {
	text, err := decode(content, r.Options, onlyJSONAndTables)
	if err != nil {
		return &FileError{Line: 1, Err: err}
	}
	f := &file{Reader: r, name: name, each: each}
	r.made.nextFile()
	format := r.formatOf(name, text)
	if format == jsonFormat {
		return f.readJSON(text)
	}
	found := r.surveys[name]
	if found == nil {
		kept := newSpool(text)
		defer kept.close()
		found = r.survey(bufio.NewReaderSize(kept, bufferBytes), format)
		text = bufio.NewReaderSize(kept.replay(), bufferBytes)
	}
	switch {
	case errors.Is(found.err, errIsJSON):
		return f.readJSON(text)
	case found.err != nil:
		return found.err
	case found.layout == nil:
		f.warn(1, noDocuments)
		return nil
	}
	return f.readTable(text, found)
}

const (
	jsonFormat = "json"
	csvFormat  = "csv"
	tsvFormat  = "tsv"
)

// formatOf goes by the user's word, then by a start that only JSON has, then by the name. It may return "".
func (r *Reader) formatOf(name string, text *bufio.Reader) string {
	named := r.Format
	if named == "" {
		if opensJSON(text) {
			return jsonFormat
		}
		named = strings.TrimPrefix(filepath.Ext(strings.TrimSuffix(strings.ToLower(name), ".gz")), ".")
	}
	switch named {
	case jsonFormat, "jsonl", "ndjson":
		return jsonFormat
	case tsvFormat, "tab":
		return tsvFormat
	case csvFormat:
		return csvFormat
	}
	return ""
}

const (
	bom         = "\ufeff"
	noDocuments = "the file has no documents"
)

// file is one file that is being read.
type file struct {
	*Reader
	name string
	each func(Document) error
}

func (f *file) warn(line int, format string, args ...any) {
	if f.Warn != nil {
		f.Warn(client.Origin{File: f.name, Line: line}, fmt.Sprintf(format, args...))
	}
}

// once reports true the first time that a feed comes to the topic.
func (r *Reader) once(topic string) bool {
	first := !r.said[topic]
	r.said[topic] = true
	return first
}

// readFailure returns the error for a failed read, or nil at the end of the file.
func readFailure(line int, err error) error {
	if errors.Is(err, io.EOF) {
		return nil
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("the compressed file is cut short")
	}
	return &FileError{Line: line, Err: err}
}
