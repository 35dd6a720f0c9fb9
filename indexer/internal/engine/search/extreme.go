package search

// extremePlan matches what any part does, with the greatest of their scores, or the least.
type extremePlan struct {
	parts []plan
	least bool
}

func (p extremePlan) bind(r *run) matcher { return r.extreme(bindAny(r, nil, p.parts), p.least) }

// alternatives is the part of a matcher that takes its candidates from several others, but does not sum their scores.
type alternatives struct {
	union      matcher
	most       points
	candidates candidates
}

func (r *run) alternatives(parts []clause, most points) alternatives {
	union := r.boolean()
	union.should = append(union.should, parts...)
	return alternatives{union: union.seal(), most: most}
}

func (m *alternatives) cost() int { return m.union.cost() }

func (m *alternatives) ceiling() points { return m.most }

func (m *alternatives) bound(_, _ uint32) points { return m.most }

func (m *alternatives) propose(from uint32, floor points) ([]uint32, uint32) {
	if floor > m.most {
		return nil, exhausted
	}
	return m.union.propose(from, unscored)
}

type extreme struct {
	alternatives
	parts []clause
	least bool
}

func (r *run) extreme(parts []clause, least bool) matcher {
	switch len(parts) {
	case 0:
		return nil
	case 1:
		return parts[0].matcher
	}
	var most points
	for _, part := range parts {
		most = max(most, part.most)
	}
	return &extreme{r.alternatives(parts, most), parts, least}
}

func (m *extreme) probe(docs []uint32, floor points) hits {
	if floor == unscored {
		return m.union.probe(docs, unscored)
	}
	c := &m.candidates
	c.reset(docs)
	for _, part := range m.parts {
		h := part.probe(docs, 0)
		for n, i := range h.at {
			if c.scores[i] == unmatched || (h.scores[n] < c.scores[i]) == m.least {
				c.scores[i] = h.scores[n]
			}
		}
	}
	c.prune(0)
	return c.hits
}
