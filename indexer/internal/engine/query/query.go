// Package query owns the query tree, reads it from Lucene's classic syntax,
// and encodes it for other indexers. It knows nothing of fields' types or of analysis.
package query

import (
	"fmt"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/pattern"
)

// Limits of a query.
const (
	MaxBytes   = 64 << 10
	MaxDepth   = 32
	MaxClauses = 1024
	MaxSlop    = 1000
	MaxBoost   = 1000
	// NearDistance is the default of Near, as in Index Server.
	NearDistance = 50
)

// Error is a fault in a user's query.
type Error struct {
	// Position counts characters from 1. It is 0 where no place applies.
	Position int
	Cause    string
}

func (e *Error) Error() string {
	if e.Position == 0 {
		return e.Cause
	}
	return fmt.Sprintf("at character %d: %s", e.Position, e.Cause)
}

// Errorf returns an *Error.
func Errorf(position int, format string, args ...any) error {
	return &Error{Position: position, Cause: fmt.Sprintf(format, args...)}
}

// Node is a query or a part of one.
type Node interface{ node() }

// Target says where a leaf looks, and where it stands in the query.
type Target struct {
	// Field is empty for all text fields.
	Field    string
	Position int
}

// All matches every document.
type All struct{}

// None matches no document.
type None struct{}

// Term matches one word or value.
type Term struct {
	Target
	Text string
}

// Phrase matches words in order, or at most Slop moves away from it.
type Phrase struct {
	Target
	Text string
	Slop int
	// Forms other than Exact go with no Slop.
	Forms    Forms
	Language *pattern.Language
}

// Forms says what the words of a Phrase stand for.
type Forms uint8

// The forms of words.
const (
	Exact Forms = iota
	Inflected
	// Prefixes has each word stand for those that start with it, and LastPrefix only the last.
	Prefixes
	LastPrefix
)

// Near matches phrases in one field, in any order, with at most Distance other words among them.
type Near struct {
	Target
	Parts    []Phrase
	Distance int
}

// About matches any word of Text, in any inflection.
type About struct {
	Target
	Text     string
	Language *pattern.Language
}

// Like matches the words or values that Text stands for.
type Like struct {
	Target
	Kind Likeness
	Text string
	// Whole is for text fields, IgnoreCase for the others, and Edits for Fuzzy.
	Whole, IgnoreCase bool
	Edits             int
}

// Likeness is the kind of a Like.
type Likeness uint8

// The kinds of Like. Those from Equal on are always about whole values.
const (
	Wildcard Likeness = iota
	Regexp
	Fuzzy
	Starting
	Equal
	Unequal
	Under
	In
)

// Bits matches the integers that have all bits of Mask, or any.
type Bits struct {
	Target
	Mask string
	All  bool
}

// Constant gives every match of a node one score.
type Constant struct {
	Node  Node
	Score float32
}

// Extreme matches what any node does, with the greatest of their scores, or the least.
type Extreme struct {
	Nodes []Node
	Least bool
}

// Prefix matches words or values that start with Text.
type Prefix struct {
	Target
	Text string
}

// Range matches values between two bounds. With both open, it matches any value.
type Range struct {
	Target
	Lower, Upper Bound
}

// Bound is one end of a Range.
type Bound struct {
	Text      string
	Open      bool
	Exclusive bool
}

// Boost multiplies the scores of a node.
type Boost struct {
	Node     Node
	Factor   float32
	Position int
}

// Boolean combines clauses. With none but MustNot, it matches all other documents.
type Boolean struct {
	Clauses []Clause
	// Minimum says how many of the Should clauses must match.
	Minimum Minimum
}

// Clause is one part of a Boolean.
type Clause struct {
	Occur Occur
	Node  Node
}

// Occur is the role of a clause.
type Occur uint8

// The roles of a clause. Without a Must or a Filter, at least one Should has to match.
const (
	Should Occur = iota
	Must
	MustNot
	// Filter is a Must that adds nothing to the score.
	Filter
)

func (All) node()      {}
func (Term) node()     {}
func (Phrase) node()   {}
func (Prefix) node()   {}
func (Range) node()    {}
func (Boost) node()    {}
func (Boolean) node()  {}
func (None) node()     {}
func (Near) node()     {}
func (About) node()    {}
func (Like) node()     {}
func (Bits) node()     {}
func (Constant) node() {}
func (Extreme) node()  {}
