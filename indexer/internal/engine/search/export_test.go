package search

// What the tests need of the inside. They stand outside, because they judge matches by what the package collect makes of them.

const (
	MaxExpansions  = maxExpansions
	MaxPhraseWords = maxPhraseWords
	WideWindow     = wideWindow
)

// CountProbes makes the query count the documents that its root is asked about.
func (q *Query) CountProbes() *int {
	counting := countingPlan{q.root, new(int)}
	q.root = counting
	return counting.probes
}

type countingPlan struct {
	inner  plan
	probes *int
}

func (p countingPlan) bind(r *run) matcher {
	if inner := p.inner.bind(r); inner != nil {
		return countingMatcher{inner, p.probes}
	}
	return nil
}

type countingMatcher struct {
	matcher
	probes *int
}

func (m countingMatcher) probe(docs []uint32, floor points) hits {
	*m.probes += len(docs)
	return m.matcher.probe(docs, floor)
}

// WatchWork returns a function that tells how much work the query's last search has noted. It counts up to 65,535.
func (q *Query) WatchWork() func() int {
	watching := &watchingPlan{inner: q.root}
	q.root = watching
	return func() int { return watching.run.work }
}

type watchingPlan struct {
	inner plan
	run   *run
}

func (p *watchingPlan) bind(r *run) matcher {
	p.run = r
	return p.inner.bind(r)
}
