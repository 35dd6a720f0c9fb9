package backup

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// errSlots means that slots moved between the captures of two columns.
var errSlots = errors.New("the columns' slots are not all slots, each once")

// contents is what the manifests of a backup hold together.
type contents struct {
	// schemas has the collections that column 0 had, each with the newest fields that any column had for it.
	schemas map[string]mapping.Mapping
	aliases map[string]state.Alias
	// steps lists the stores that have documents, in an order that is the same each time.
	steps []step
	// bytes holds the size of all chunks, by the attempt that uploaded them.
	bytes map[string]int64
	// format is the newest of any manifest.
	format int
}

// step is one collection of one column.
type step struct {
	manifest, collection string
	documents            int64
}

// survey reads the manifests, of which the first is column 0's, and checks that their chunks are there.
func (s clusterObjects) survey(ctx context.Context, manifests []string) (*contents, error) {
	o := &contents{schemas: map[string]mapping.Mapping{}, bytes: map[string]int64{}}
	var owners [slot.Count]int
	for number, name := range manifests {
		m, err := s.readManifest(ctx, name)
		if err != nil {
			return nil, err
		}
		sizes, err := s.list(ctx, s.chunks, columnPrefix(m.Column))
		if err != nil {
			return nil, err
		}
		counted := map[chunk]bool{}
		for c := range m.chunks {
			switch size, present := sizes[m.chunkName(*c)]; {
			case !present:
				return nil, absent(s.chunks + m.chunkName(*c))
			case size != c.Size:
				return nil, damage(s.chunks+m.chunkName(*c), "has a wrong size")
			case !counted[*c]:
				counted[*c] = true
				o.bytes[c.Upload] += c.Size
			}
		}
		for i := range owners {
			if m.Slots.Has(i) {
				owners[i]++
			}
		}
		o.format = max(o.format, m.format)
		o.add(m, number == 0)
	}
	if slices.Min(owners[:]) != 1 || slices.Max(owners[:]) != 1 {
		return nil, errSlots
	}
	return o, nil
}

// add leaves out a collection that was made or replaced between this column's capture and that of the column that decides.
func (o *contents) add(m *manifest, decides bool) {
	if decides {
		o.aliases = m.Aliases
	}
	for _, c := range m.Collections {
		known, exists := o.schemas[c.Name]
		if !decides && (!exists || known.Born != c.Schema.Born) {
			continue
		}
		if c.Schema.Version >= known.Version {
			o.schemas[c.Name] = c.Schema
		}
		if c.Documents > 0 {
			o.steps = append(o.steps, step{manifest: m.name(), collection: c.Name, documents: c.Documents})
		}
	}
}

func (o *contents) collections() []string { return slices.Sorted(maps.Keys(o.schemas)) }

func documentsIn(steps []step) (sum int64) {
	for _, s := range steps {
		sum += s.documents
	}
	return sum
}
