package catalog

import (
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
)

// unlessDamaged turns a merge's finding that an input is damaged into a rebuild.
func (l *Leader) unlessDamaged(err error) error {
	if !errors.Is(err, segment.ErrDamaged) {
		return err
	}
	l.warn("IndexDamaged", "the index is rebuilt from the store: %v", err)
	l.damaged.Store(true)
	l.Poke()
	return nil
}

// outputInfo describes the segment that the inputs will become.
func (l *Leader) outputInfo(inputs []part, kind Kind) SegmentInfo {
	info := SegmentInfo{Name: l.nextVersion().String(), Kind: kind, After: inputs[0].info.After, Stamp: stampOf(inputs)}
	for _, p := range inputs {
		info.After, info.Last = min(info.After, p.info.After), max(info.Last, p.info.Last)
	}
	return info
}

// mergeToFile returns one segment, or none if the inputs hold no live document. A failure leaves no file.
func (l *Leader) mergeToFile(ctx context.Context, inputs []part, kind Kind, progress func(float64)) ([]part, error) {
	if !anyLive(inputs) {
		return nil, nil
	}
	info, started := l.outputInfo(inputs, kind), time.Now()
	options := segment.MergeOptions{Progress: progress, Drop: l.dropRetired(&info)}
	if err := l.dir.Write(info.Name+segmentSuffix, func(w io.Writer) error { return segment.MergeFrom(ctx, w, sourcesOf(inputs), options) }); err != nil {
		return nil, err
	}
	return l.openMerged(info, started)
}

func (l *Leader) openMerged(info SegmentInfo, started time.Time) ([]part, error) {
	info.Built = time.Now().Unix()
	output, err := openPersistent(l.dir, info)
	if err != nil {
		return nil, errors.Join(err, l.dir.Remove(info.Name+segmentSuffix))
	}
	l.built(info.Kind, output.Segment.Docs(), time.Since(started))
	l.logger.Debug("merged", "segment", info.Name, "partition", info.Kind, "documents", output.Segment.Docs(), "took", time.Since(started))
	return []part{output}, nil
}

// replace publishes a view with the output in place of the inputs. amend brings
// the output's exclusions and the mark up to date, while nothing else is published.
func (l *Leader) replace(inputs, output []part, amend func(current *View, next *Mark) error) error {
	l.publishing.Lock()
	defer l.publishing.Unlock()
	current := l.peek()
	mark := current.Mark
	if err := amend(current, &mark); err != nil {
		return errors.Join(err, l.removeFiles(output))
	}
	mark.Version = l.nextVersion()
	kept := slices.DeleteFunc(slices.Clone(current.parts), func(p part) bool {
		return slices.ContainsFunc(inputs, func(input part) bool { return input.info.Name == p.info.Name })
	})
	next := newView(mark, slices.Concat(output, kept))
	if err := l.save(next); err != nil {
		next.Release()
		// After any other failure the manifest may name the output, which then stays until the next sweep.
		if disk.IsFull(err) {
			err = errors.Join(err, l.removeFiles(output))
		}
		return err
	}
	l.publish(next)
	return l.removeFiles(inputs)
}

func (l *Leader) removeFiles(parts []part) (err error) {
	for _, p := range ofKinds(parts, Shadow, Master) {
		err = errors.Join(err, l.dir.Remove(p.info.Name+segmentSuffix))
	}
	return err
}

// carryExclusions excludes from a merge's output what the view excludes and the
// inputs did not. It relies on a merge keeping live documents in order.
func carryExclusions(inputs, output []part, view *View) {
	var (
		dead []uint32
		base uint32
	)
	for _, input := range inputs {
		now, _ := view.part(input.info.Name)
		dropped := uint32(0)
		for doc := range now.Excluded.All() {
			if input.Excluded.Contains(doc) {
				dropped++
			} else {
				dead = append(dead, base+doc-dropped)
			}
		}
		base += uint32(input.live())
	}
	if len(dead) > 0 {
		output[0].Excluded = output[0].Excluded.With(dead...)
	}
}
