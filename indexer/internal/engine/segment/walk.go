package segment

import (
	"bytes"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/pattern"
)

// Walk calls visit with the rank and the term of each key that a pattern matches.
// It asks stop at each key that it judges, with the bytes of that key.
func (d *Dictionary) Walk(p *pattern.Pattern, stop func(work int) bool, visit func(rank int, term Term, edits int)) {
	c := keyCursor{dictionary: d}
	var dead []byte
	judge := p.Judge()
	for c.skip(d.Below(p.Prefix)); c.advance() && bytes.HasPrefix(c.key, p.Prefix); {
		if len(dead) > 0 && bytes.HasPrefix(c.key, dead) {
			// A run that outlasts its block is worth a search. UTF-8 has no byte 0xFF.
			if c.rank%keysPerBlock == 0 {
				c.skip(max(d.Below(append(dead, 0xFF)), c.rank+1))
			}
			continue
		}
		if stop(len(c.key) + 1) {
			return
		}
		verdict := judge(c.key)
		if dead = append(dead[:0], c.key[:verdict.Dead]...); verdict.Match {
			visit(c.rank, c.term, verdict.Edits)
		}
	}
}
