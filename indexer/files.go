package indexer

import (
	"context"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/cluster"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/crawl"
	"github.com/colonnade-search/colonnade/internal/filter"
)

func (c Config) newCrawler(logger *slog.Logger) (_ *crawl.Service, err error) {
	roots := slices.Clone(c.FileRoots)
	for _, location := range c.Locations {
		roots = append(roots, location.Path)
	}
	for i := range roots {
		if roots[i], err = filepath.Abs(roots[i]); err != nil {
			return nil, err
		}
	}
	cache, err := filepath.Abs(filepath.Join(c.DataDir, "filters"))
	if err != nil {
		return nil, err
	}
	filters := filter.Config{Command: c.FilterCommand, CacheDir: cache}
	// In a container, the filters' memory counts against the same limit as the indexer's.
	if c.MemoryLimit > 0 && c.MemoryLimit < 2<<30 {
		filters.Workers, filters.MemoryBytes = 1, min(512<<20, c.MemoryLimit/2)
	}
	return crawl.New(crawl.Config{
		Roots: roots, Private: []string{c.DataDir, c.TLSDir, c.TokensDir, c.BackupDir}, Filter: filter.NewPool(filters), Logger: logger,
	}), nil
}

// locate gives the collection of a standalone indexer's files its locations.
func (ix *Indexer) locate(ctx context.Context, router *cluster.Router, locations []client.Location) error {
	if len(locations) == 0 {
		return nil
	}
	declaration := state.Declaration{Subject: state.Subject{Collection: client.FilesCollection}}
	err := ix.crawler.Roots.Locate(&declaration, locations)
	if err == nil {
		_, err = router.Declare(ctx, declaration)
	}
	if err != nil {
		return fmt.Errorf("cannot index files into the collection %q: %w", client.FilesCollection, err)
	}
	return nil
}
