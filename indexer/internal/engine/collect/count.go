package collect

import "github.com/colonnade-search/colonnade/indexer/internal/engine/search"

// counter counts the matches. It is the simplest Collector.
type counter struct{ total int64 }

func (c *counter) StartSegment(search.Matches) {}

func (c *counter) Collect(block search.Block) { c.total += int64(len(block.Docs)) }

func (c *counter) EndSegment() {}

func (c *counter) Merge(other Result) { c.total += other.Total }

func (c *counter) Report(result *Result) { result.Total = c.total }
