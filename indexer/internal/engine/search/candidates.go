package search

// candidates are the documents of a probe that are still in the running, with their scores so far.
type candidates struct {
	docs []uint32 // the probed slice itself until one is dropped
	hits
	own []uint32
}

// unmatched is the score of a candidate that no clause has matched yet.
const unmatched points = -1

func (c *candidates) reset(docs []uint32) {
	c.docs, c.own = docs, resize(c.own, len(docs))
	c.resize(len(docs))
	for i := range c.at {
		c.at[i], c.scores[i] = uint32(i), unmatched
	}
}

func (c *candidates) truncate(n int) {
	if n < len(c.docs) {
		c.docs, c.hits = c.own[:n], c.first(n)
	}
}

// keep drops all but the hits, and adds their scores.
func (c *candidates) keep(h hits, floor points) {
	if floor == unscored {
		for n, i := range h.at {
			c.own[n], c.at[n] = c.docs[i], c.at[i]
		}
	} else {
		for n, i := range h.at {
			c.own[n], c.at[n], c.scores[n] = c.docs[i], c.at[i], max(c.scores[i], 0)+h.scores[n]
		}
	}
	c.truncate(len(h.at))
}

// add marks the hits as matched, and adds their scores.
func (c *candidates) add(h hits, floor points) {
	for n, i := range h.at {
		c.scores[i] = max(c.scores[i], 0)
		if floor != unscored {
			c.scores[i] += h.scores[n]
		}
	}
}

// remove drops the hits.
func (c *candidates) remove(h hits) {
	if len(h.at) == 0 {
		return
	}
	const removed = unmatched - 1
	for _, i := range h.at {
		c.scores[i] = removed
	}
	c.prune(unmatched)
}

// prune drops the candidates whose score so far is below floor.
func (c *candidates) prune(floor points) {
	n := 0
	for i, score := range c.scores {
		c.own[n], c.at[n], c.scores[n] = c.docs[i], c.at[i], score
		n += reaches(score, floor)
	}
	c.truncate(n)
}
