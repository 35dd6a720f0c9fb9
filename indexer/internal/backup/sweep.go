package backup

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
)

// erase removes a backup's record, then its manifests, and then the chunks that no manifest names. It can be repeated after any step.
func (s clusterObjects) erase(ctx context.Context, name, id string) error {
	if _, err := s.claim(ctx, name, id); err != nil {
		return err
	}
	own := recordName(name, id)
	records, err := s.list(ctx, recordsDir, own)
	if err != nil {
		return err
	}
	maps.DeleteFunc(records, func(found string, _ int64) bool { return found != own && !strings.HasPrefix(found, own+".") })
	if err := s.removeAll(ctx, recordsDir+"/", records); err != nil {
		return err
	}
	manifests, err := s.list(ctx, s.manifests, "")
	if err != nil {
		return err
	}
	maps.DeleteFunc(manifests, func(found string, _ int64) bool { return !belongsTo(found, id) })
	if err := s.removeAll(ctx, s.manifests, manifests); err != nil {
		return err
	}
	for {
		unused, err := s.unusedChunks(ctx)
		if err == nil {
			return s.removeAll(ctx, s.chunks, unused)
		}
		if !errors.Is(err, errAbsent) || !notify.Pause(ctx, retryInterval) {
			return err
		}
	}
}

// unusedChunks returns chunks that no manifest names or ever will; [upload] says why. It fails
// with errAbsent if a manifest goes meanwhile, because one that it has not seen may have inherited from that.
func (s clusterObjects) unusedChunks(ctx context.Context) (map[string]int64, error) {
	chunks, err := s.list(ctx, s.chunks, "")
	if err != nil {
		return nil, err
	}
	// A listing in pages can miss both a new manifest and the parent that is deleted after it. Two listings cannot.
	manifests := map[string]int64{}
	for range 2 {
		listed, err := s.list(ctx, s.manifests, "")
		if err != nil {
			return nil, err
		}
		maps.Copy(manifests, listed)
	}
	used := map[string]bool{}
	for _, name := range slices.Sorted(maps.Keys(manifests)) {
		if !validManifest.MatchString(name) {
			continue
		}
		switch m, err := s.readManifest(ctx, name); {
		case unreadable(err) && !errors.Is(err, errAbsent):
			// It may name any chunk of its column.
			maps.DeleteFunc(chunks, func(found string, _ int64) bool { return strings.HasPrefix(found, name[:len(columnPrefix(0))]) })
		case err != nil:
			return nil, err
		default:
			for c := range m.chunks {
				used[m.chunkName(*c)] = true
			}
		}
	}
	maps.DeleteFunc(chunks, func(found string, _ int64) bool { return used[stem(found)] })
	return chunks, nil
}

func (s clusterObjects) removeAll(ctx context.Context, dir string, names map[string]int64) error {
	removing, ctx := errgroup.WithContext(ctx)
	removing.SetLimit(transfers)
	for name := range names {
		removing.Go(func() error { return s.remove(ctx, dir+name) })
	}
	return removing.Wait()
}
