package mapping

import (
	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

var (
	everything = client.Query{Op: client.OpAll}
	nothing    = client.Query{Op: client.OpNone}
)

func has(field string) client.Query { return client.Query{Op: client.OpExists, Field: field} }

func when(condition bool, q client.Query) client.Query {
	if condition {
		return q
	}
	return nothing
}

func allOf(parts ...client.Query) client.Query { return join(client.OpAnd, everything, parts) }
func anyOf(parts ...client.Query) client.Query { return join(client.OpOr, nothing, parts) }

func noneOf(q client.Query) client.Query {
	switch q.Op {
	case client.OpNone:
		return everything
	case client.OpAll:
		return nothing
	}
	return client.Query{Op: client.OpNot, Of: []client.Query{q}}
}

// join flattens, since clients send a long list as a chain of pairs, and an indexer limits the depth.
func join(op client.Op, neutral client.Query, parts []client.Query) client.Query {
	joined := client.Query{Op: op}
	for _, part := range parts {
		plain := part.Score == nil && part.Boost == nil && part.Combine == ""
		switch {
		case part.Op == neutral.Op && (plain || op == client.OpOr):
		case part.Op == op && plain:
			joined.Of = append(joined.Of, part.Of...)
		default:
			joined.Of = append(joined.Of, part)
		}
	}
	switch len(joined.Of) {
	case 0:
		return neutral
	case 1:
		return joined.Of[0]
	}
	return joined
}

// scoring gives all matches of q one score.
func scoring(q client.Query, score float32) client.Query {
	q.Score, q.Boost = &score, nil
	return q
}

func boosted(q client.Query, factor float32) client.Query {
	if q.Boost != nil {
		factor *= *q.Boost
	}
	q.Boost = new(min(factor, maxBoost))
	return q
}

// The limits of an indexer, which are checked here so that a client gets the error for them.
const (
	maxClauses = 1024
	maxDepth   = 32
	maxBoost   = 1000
)

func measure(q client.Query) (clauses, depth int) {
	for _, part := range q.Of {
		c, d := measure(part)
		clauses, depth = clauses+c, max(depth, d)
	}
	return clauses + 1, depth + 1
}

var errTooManyClauses = wire.TooComplex.Because("the query has more than %d clauses", maxClauses)

// tally counts the clauses of a list while it is made, since one restriction can give several for each share.
// It leaves out those that joining may drop.
type tally int

func (t *tally) add(q client.Query) error {
	if clauses, _ := measure(q); q.Op != client.OpNone && q.Op != client.OpAll {
		*t += tally(max(clauses-1, 1))
	}
	if *t > maxClauses {
		return errTooManyClauses
	}
	return nil
}
