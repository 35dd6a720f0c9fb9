package document

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// Unnamed stands for an empty key, which no query could name.
const Unnamed = "_"

// leaf is one string, number or boolean of a document.
type leaf struct {
	name string
	// raw is the JSON text, a part of the line.
	raw []byte
	// top is true for a value directly under a key of the document itself.
	top bool
}

// flattener turns JSON into leaves with dotted names.
type flattener struct {
	decoder jsontext.Decoder
	input   bytes.Buffer
	line    []byte
	path    []byte
	names   map[string]string
	leaves  []leaf
}

func (f *flattener) flatten(line []byte) error {
	f.input, f.line, f.path, f.leaves = *bytes.NewBuffer(line), line, f.path[:0], f.leaves[:0]
	f.decoder.Reset(&f.input)
	if f.decoder.PeekKind() != '{' {
		return errors.New(`the line is not a JSON object; each line holds one document, as in {"id": "1", "text": "..."}`)
	}
	if err := f.value(0); err != nil {
		return explain(err, line)
	}
	if end := int(f.decoder.InputOffset()); len(bytes.TrimLeft(line[end:], " \t\r\n")) > 0 {
		return fmt.Errorf("text follows the document at byte %d; put each document on a line of its own", end+1)
	}
	return nil
}

func (f *flattener) value(depth int) error {
	switch kind := f.decoder.PeekKind(); kind {
	case '{', '[':
		if depth == MaxDepth {
			return fmt.Errorf("the document is nested deeper than %d levels", MaxDepth)
		}
		return f.container(kind == '{', depth)
	case 'n':
		return f.decoder.SkipValue()
	}
	raw, err := f.scalar()
	if err != nil {
		return err
	}
	if len(f.leaves) == MaxValues {
		return fmt.Errorf("the document has more than %d values", MaxValues)
	}
	f.leaves = append(f.leaves, leaf{name: f.name(), raw: raw, top: depth == 1})
	return nil
}

func (f *flattener) container(object bool, depth int) error {
	if _, err := f.decoder.ReadToken(); err != nil {
		return err
	}
	parent := len(f.path)
	for kind := f.decoder.PeekKind(); kind != '}' && kind != ']'; kind = f.decoder.PeekKind() {
		if object {
			if err := f.key(parent); err != nil {
				return err
			}
		}
		if err := f.value(depth + 1); err != nil {
			return err
		}
	}
	f.path = f.path[:parent]
	_, err := f.decoder.ReadToken()
	return err
}

// key puts the next key at the end of the path, after the parent's name.
func (f *flattener) key(parent int) error {
	raw, err := f.scalar()
	if err != nil {
		return err
	}
	f.path = f.path[:parent]
	if parent > 0 {
		f.path = append(f.path, '.')
	}
	if len(raw) == len(`""`) {
		f.path = append(f.path, Unnamed...)
	} else if f.path, err = jsontext.AppendUnquote(f.path, raw); err != nil {
		return err
	}
	if len(f.path) > mapping.MaxFieldNameBytes {
		return fmt.Errorf("the field name %.40q... is longer than %d bytes", f.path, mapping.MaxFieldNameBytes)
	}
	return nil
}

// scalar reads a value, and returns it as a part of the line, which outlives the decoder's next call.
func (f *flattener) scalar() ([]byte, error) {
	value, err := f.decoder.ReadValue()
	if err != nil {
		return nil, err
	}
	end := int(f.decoder.InputOffset())
	return f.line[end-len(value) : end], nil
}

// name returns the path as a string, with no allocation for a name seen before.
func (f *flattener) name() string {
	if name, ok := f.names[string(f.path)]; ok {
		return name
	}
	if f.names == nil || len(f.names) > 2*mapping.MaxFields {
		f.names = map[string]string{}
	}
	name := string(f.path)
	f.names[name] = name
	return name
}

func explain(err error, line []byte) error {
	syntax, isSyntax := errors.AsType[*jsontext.SyntacticError](err)
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, io.EOF):
		return errors.New("the line ends before the document does; a document must stand on one line")
	case !isSyntax:
		return err
	case errors.Is(err, jsontext.ErrDuplicateName):
		return fmt.Errorf("the key %.40q appears twice in one object", syntax.JSONPointer.LastToken())
	case !utf8.Valid(line):
		return fmt.Errorf("the text is not UTF-8 (near byte %d); save it as UTF-8", syntax.ByteOffset+1)
	}
	return fmt.Errorf("bad JSON at byte %d: %s", syntax.ByteOffset+1, strings.TrimPrefix(syntax.Err.Error(), "jsontext: "))
}
