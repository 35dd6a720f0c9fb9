package dictionary

import (
	"bytes"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/pattern"
)

// Walk calls visit with the rank and the term of each key that a pattern matches.
// It asks stop at each key that it judges, with the bytes of that key.
func (d *Dictionary) Walk(p *pattern.Pattern, stop func(work int) bool, visit func(rank int, term Term, edits int)) {
	c := d.Cursor()
	var dead []byte
	judge := p.Judge()
	for c.Skip(d.Below(p.Prefix)); c.Advance() && bytes.HasPrefix(c.Key, p.Prefix); {
		if len(dead) > 0 && bytes.HasPrefix(c.Key, dead) {
			// A run that outlasts its block is worth a search. UTF-8 has no byte 0xFF.
			if c.Rank%keysPerBlock == 0 {
				c.Skip(max(d.Below(append(dead, 0xFF)), c.Rank+1))
			}
			continue
		}
		if stop(len(c.Key) + 1) {
			return
		}
		verdict := judge(c.Key)
		dead = append(dead[:0], c.Key[:verdict.Dead]...)
		if verdict.Match {
			visit(c.Rank, c.term, verdict.Edits)
		}
	}
}
