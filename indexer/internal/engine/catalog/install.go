package catalog

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
)

// Fetch writes a segment of the master's to w.
type Fetch func(ctx context.Context, name string, w io.Writer) error

// Install switches to a master's manifest, after copying and checking the
// segments that this row lacks. The store must have reached its Position.
// What a failed call has copied is kept for the next.
func (c *Catalog) Install(ctx context.Context, manifest Manifest, fetch Fetch) error {
	c.publishing.Lock()
	defer c.publishing.Unlock()
	current := c.peek()
	if err := c.stage(ctx, manifest, current, fetch); err != nil {
		return err
	}
	parts := make([]part, len(manifest.Segments))
	for i, info := range manifest.Segments {
		var held bool
		parts[i], held = current.part(info.Name)
		if !held {
			parts[i] = c.staged[info.Name]
		}
		if err := parts[i].exclude(info); err != nil {
			return fmt.Errorf("the exclusion list of segment %s: %w", info.Name, err)
		}
	}
	next := newView(manifest.Mark, parts)
	sameFiles := slices.EqualFunc(ofKinds(current.parts, Shadow, Master), ofKinds(parts, Shadow, Master),
		func(a, b part) bool { return a.info.Name == b.info.Name })
	unchanged := sameFiles && current.Durable == next.Durable && current.Served == next.Served
	if !unchanged {
		if err := c.save(next); err != nil {
			next.Release()
			return err
		}
	}
	c.publish(next)
	c.dropStaged()
	if unchanged {
		return nil
	}
	return c.sweep(false)
}

// stage copies what neither the view nor an earlier call has.
func (c *Catalog) stage(ctx context.Context, manifest Manifest, current *View, fetch Fetch) error {
	for name, p := range c.staged {
		if !slices.ContainsFunc(manifest.Segments, func(info SegmentInfo) bool { return info.Name == name }) {
			p.refs.Release()
			delete(c.staged, name)
			_ = c.dir.Remove(name + segmentSuffix) // Else the next sweep does.
		}
	}
	// Word lists go first, because the master merges them away soonest.
	byKind := slices.SortedStableFunc(slices.Values(manifest.Segments), func(a, b SegmentInfo) int { return int(a.Kind - b.Kind) })
	for _, info := range byKind {
		_, staged := c.staged[info.Name]
		if _, held := current.part(info.Name); held || staged {
			continue
		}
		p, err := c.copySegment(ctx, info, fetch)
		if err != nil {
			return fmt.Errorf("copy segment %s: %w", info.Name, err)
		}
		c.staged[info.Name] = p
	}
	return nil
}

func (c *Catalog) copySegment(ctx context.Context, info SegmentInfo, fetch Fetch) (part, error) {
	if !segmentName.MatchString(info.Name) || info.Kind < 0 || info.Kind >= kinds || info.Size <= 0 {
		return part{}, errors.New("the manifest is malformed")
	}
	defer c.begin(info.Kind)()
	copyTo := func(w io.Writer) error {
		return fetch(ctx, info.Name, &progressWriter{Writer: w, report: func(written int64) { c.progress(info.Kind, float64(written)/float64(info.Size)) }})
	}
	if info.Kind != WordList {
		if err := c.dir.Write(info.Name+segmentSuffix, copyTo); err != nil {
			return part{}, err
		}
		return openPersistent(c.dir, info)
	}
	data := bytes.NewBuffer(make([]byte, 0, info.Size))
	if err := copyTo(data); err != nil {
		return part{}, err
	}
	if err := segment.Verify(data.Bytes()); err != nil {
		return part{}, err
	}
	return openWordList(info, data.Bytes())
}

func (c *Catalog) dropStaged() {
	releaseAll(slices.Collect(maps.Values(c.staged)))
	clear(c.staged)
}

// progressWriter reports how much has been written.
type progressWriter struct {
	io.Writer
	written int64
	report  func(int64)
}

func (m *progressWriter) Write(data []byte) (int, error) {
	n, err := m.Writer.Write(data)
	m.written += int64(n)
	m.report(m.written)
	return n, err
}
