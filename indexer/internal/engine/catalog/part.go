package catalog

import (
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
)

// part is an open segment with its exclusion list.
type part struct {
	// info lacks the exclusion list.
	info SegmentInfo
	segment.Source
	data     []byte
	refs     *disk.Refs
	slotMask *slotMaskCache
}

func (p part) live() int { return p.Segment.Docs() - p.Excluded.Len() }

// openWordList opens a segment that lives in memory.
func openWordList(info SegmentInfo, data []byte) (part, error) {
	return openPart(info, data, disk.NewRefs(func() {}))
}

// openPersistent opens a segment file, after checking all of it.
func openPersistent(dir disk.Dir, info SegmentInfo) (part, error) {
	data, refs, err := dir.Map(info.Name + segmentSuffix)
	if err != nil {
		return part{}, err
	}
	if err := segment.Verify(data); err != nil {
		refs.Release()
		return part{}, disk.Damaged(dir.Join(info.Name+segmentSuffix), err.Error())
	}
	return openPart(info, data, refs)
}

func openPart(info SegmentInfo, data []byte, refs *disk.Refs) (part, error) {
	opened, err := segment.Open(data)
	if err != nil {
		refs.Release()
		return part{}, err
	}
	info.Size, info.Excluded, info.Exclusions = int64(len(data)), 0, nil
	return part{info: info, Source: segment.Source{Segment: opened}, data: data, refs: refs, slotMask: new(slotMaskCache)}, nil
}

// exclude gives the part the exclusion list that a manifest names.
func (p *part) exclude(info SegmentInfo) (err error) {
	switch info.Excluded {
	case p.Excluded.Len():
	case 0:
		p.Excluded = nil
	default:
		p.Excluded, err = segment.UnmarshalExclusions(info.Exclusions, p.Segment.Docs())
	}
	return err
}

// describe returns the part's entry in a manifest, for a receiver that has so many of its exclusions.
func (p part) describe(held int) SegmentInfo {
	info := p.info
	info.Excluded = p.Excluded.Len()
	if info.Excluded > 0 && info.Excluded != held {
		info.Exclusions = p.Excluded.Marshal()
	}
	return info
}

// find returns the live documents with an id, in the room of docs.
func (p part) find(id []byte, docs []uint32) []uint32 {
	return slices.DeleteFunc(p.Segment.Find(id, docs[:0]), p.Excluded.Contains)
}

// holds reports whether one of the parts has a version live.
func holds(parts []part, id []byte, sequence uint64) bool {
	var room [4]uint32
	return slices.ContainsFunc(parts, func(p part) bool {
		return slices.ContainsFunc(p.find(id, room[:]), func(doc uint32) bool { return p.Segment.Sequence(doc) == sequence })
	})
}

// excludeReplaced excludes from the parts the versions of each id that lie before its sequence number.
func excludeReplaced(parts []part, replaced map[string]uint64) {
	var found, dead []uint32
	for i, p := range parts {
		dead = dead[:0]
		for id, sequence := range replaced {
			found = p.find([]byte(id), found)
			for _, doc := range found {
				if p.Segment.Sequence(doc) < sequence {
					dead = append(dead, doc)
				}
			}
		}
		if len(dead) > 0 {
			parts[i].Excluded = p.Excluded.With(dead...)
		}
	}
}

func ofKinds(parts []part, wanted ...Kind) []part {
	return slices.DeleteFunc(slices.Clone(parts), func(p part) bool { return !slices.Contains(wanted, p.info.Kind) })
}

// liveBytes estimates the size of the parts once merged.
func liveBytes(parts []part) int64 {
	var bytes float64
	for _, p := range parts {
		bytes += float64(p.info.Size) * float64(p.live()) / float64(max(1, p.Segment.Docs()))
	}
	return int64(bytes)
}

func sizesOf(parts []part) []int64 {
	sizes := make([]int64, len(parts))
	for i, p := range parts {
		sizes[i] = p.info.Size
	}
	return sizes
}

func anyLive(parts []part) bool {
	return slices.ContainsFunc(parts, func(p part) bool { return p.live() > 0 })
}

func sourcesOf(parts []part) []segment.Source {
	sources := make([]segment.Source, len(parts))
	for i, p := range parts {
		sources[i] = p.Source
	}
	return sources
}
