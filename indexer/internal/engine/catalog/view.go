package catalog

import (
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
)

// View is the index under one manifest. It never changes, and must be released.
type View struct {
	Mark
	Sources []segment.Source

	// parts keeps the word lists in the order of the log.
	parts []part
	refs  *disk.Refs
	// stamp is that of all parts together.
	stamp mapping.Stamp
}

// newView takes references of its own to the parts.
func newView(mark Mark, parts []part) *View {
	view := &View{Mark: mark, parts: parts, stamp: stampOf(parts)}
	for _, p := range parts {
		p.refs.Retain()
		view.Sources = append(view.Sources, p.Source)
	}
	view.refs = disk.NewRefs(func() { releaseAll(parts) })
	return view
}

func releaseAll(parts []part) {
	for _, p := range parts {
		p.refs.Release()
	}
}

// Release lets go of the view's segments.
func (v *View) Release() { v.refs.Release() }

func (v *View) part(name string) (part, bool) {
	for _, p := range v.parts {
		if p.info.Name == name {
			return p, true
		}
	}
	return part{}, false
}

// SegmentData returns the bytes of a segment, valid until Release, or nil.
func (v *View) SegmentData(name string) []byte {
	p, _ := v.part(name)
	return p.data
}

// Holding describes the view to a master.
func (v *View) Holding() Holding {
	holding := Holding{Version: v.Version, Excluded: map[string]int{}}
	for _, p := range v.parts {
		if count := p.Excluded.Len(); count > 0 {
			holding.Excluded[p.info.Name] = count
		}
	}
	return holding
}

// Manifest describes the view, without the exclusion lists that the receiver holds.
func (v *View) Manifest(receiver Holding) Manifest {
	manifest := Manifest{Mark: v.Mark}
	for _, p := range v.parts {
		manifest.Segments = append(manifest.Segments, p.describe(receiver.Excluded[p.info.Name]))
	}
	return manifest
}
