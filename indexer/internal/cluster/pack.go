package cluster

import (
	"context"
	"fmt"
	"slices"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/buffers"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/document"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// workspace is the buffers of one request.
type workspace struct {
	page    page
	parser  document.Parser
	packers []store.Packer
}

var workspaces buffers.Pool[workspace]

// packed is a page, checked and split by column.
type packed struct {
	// batches and sorted are as in a delivery.
	batches  []store.Batch
	sorted   *atlas
	schema   mapping.Mapping
	accepted int
	failed   []client.FailedLine
	unlisted int
	lastLine int
}

// pack checks a page against the collection's fields, after having column 0 decide on those that are new.
func (l *layout) pack(ctx context.Context, w *workspace, collection string) (packed, error) {
	// Slots may have moved since the request began.
	l, err := l.layout()
	if err != nil {
		return packed{}, err
	}
	for known := l.schema(collection); ; {
		p := l.packAgainst(w, known)
		added := newFields(known, p.schema)
		if known.Exists() && len(added) == 0 {
			return p, nil
		}
		decided, err := l.declare(ctx, &column.Declaration{Subject: column.Subject{Collection: collection}, Fields: added})
		if err != nil {
			return p, err
		}
		agreed := !slices.ContainsFunc(p.schema.Fields, func(used mapping.Field) bool {
			has, _ := decided.Lookup(used.Name)
			return has.Type != used.Type
		})
		// A document that failed may fit a type that someone else has declared or widened meanwhile.
		if agreed && (len(p.failed) == 0 || slices.Equal(p.schema.Fields, decided.Fields)) {
			p.schema = decided
			return p, nil
		}
		known = decided
	}
}

func newFields(known, grown mapping.Mapping) []mapping.Field {
	return slices.DeleteFunc(slices.Clone(grown.Fields), func(field mapping.Field) bool {
		had, _ := known.Lookup(field.Name)
		return had == field
	})
}

func (l *layout) packAgainst(w *workspace, fields mapping.Mapping) packed {
	p := packed{schema: fields, sorted: l.atlas}
	if len(w.packers) != len(l.writes)+1 {
		w.packers = make([]store.Packer, len(l.writes)+1)
	}
	trace := l.row.Tracing()
	for _, line := range w.page.lines {
		p.lastLine = line.number
		text := w.page.text[line.start:line.end]
		id, err := p.check(&w.parser, text)
		if err != nil && len(p.failed) == client.MaxFailedLines {
			p.unlisted++
			continue
		} else if err != nil {
			p.failed = append(p.failed, client.FailedLine{Line: line.number, Error: err.Error()})
			continue
		}
		key := slot.KeyOf(id)
		number := l.writerOf(key)
		if trace {
			l.row.Logger().Info("trace: routed", "id", string(id), "line", line.number, "slot", key.Slot(), "column", number)
		}
		w.packers[number].Add(key, id, text)
		p.accepted++
	}
	p.batches = finish(w.packers)
	return p
}

func (p *packed) check(parser *document.Parser, text []byte) (id []byte, err error) {
	if len(text) == 0 {
		return nil, fmt.Errorf("the line is longer than %d MiB", client.MaxDocumentBytes>>20)
	}
	id, p.schema, err = parser.Check(text, p.schema)
	return id, err
}
