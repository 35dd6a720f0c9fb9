package state

import (
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// memoryStorage implements Storage. It holds the documents by the log index that created their collection.
type memoryStorage map[uint64]*memoryDocuments

func (m memoryStorage) Open(c *Collection, _ uint64) (Documents, error) {
	if m[c.Created] == nil {
		m[c.Created] = &memoryDocuments{byID: map[string]memoryDocument{}}
	}
	return m[c.Created], nil
}

// memoryDocuments implements Documents. It numbers the changes of each slot, as a store does.
type memoryDocuments struct {
	byID      map[string]memoryDocument
	sequences [slot.Count]uint64
}

type memoryDocument struct {
	source            string
	sequence, version uint64
}

func (m *memoryDocuments) Append(_ uint64, w *Write) (replaced int, err error) {
	carried := w.Numbering.Carried
	err = w.Batch.Each(func(change store.Change) {
		id, number := string(change.ID), slot.KeyOf(change.ID).Slot()
		m.sequences[number]++
		document := memoryDocument{source: string(change.Document), sequence: m.sequences[number], version: w.Numbering.Base + m.sequences[number]}
		if len(carried) > 0 {
			document.version, carried = carried[0], carried[1:]
		}
		if w.Numbering.Report != nil {
			w.Numbering.Report(document.version)
		}
		if _, found := m.byID[id]; found {
			replaced++
		}
		delete(m.byID, id)
		if document.source != "" {
			m.byID[id] = document
		}
	})
	return replaced, err
}

func (m *memoryDocuments) Current(id []byte) uint64 { return m.byID[string(id)].sequence }

func (m *memoryDocuments) Version(key slot.Key) uint64 {
	for id, document := range m.byID {
		if slot.KeyOf([]byte(id)) == key {
			return document.version
		}
	}
	return 0
}

func (m *memoryDocuments) HighestSequence() uint64 { return slices.Max(m.sequences[:]) }
func (m *memoryDocuments) Empty() bool             { return len(m.byID) == 0 }
func (m *memoryDocuments) Poke()                   {}
func (m *memoryDocuments) Drop()                   {}
