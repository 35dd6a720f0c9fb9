package query

import "cmp"

// PathField is where Scope looks unless it is given a field.
const PathField = "path"

// Comparison is how Compare tests a field's whole values.
type Comparison string

// The comparisons, as a query string spells them.
const (
	Equals  Comparison = "="
	Differs Comparison = "!="
	Less    Comparison = "<"
	AtMost  Comparison = "<="
	Greater Comparison = ">"
	AtLeast Comparison = ">="
)

// Compare returns the node that compares a field with a value. Only Equals and Differs can ignore case.
func Compare(target Target, comparison Comparison, text string, ignoreCase bool) Node {
	open, bound := Bound{Open: true}, Bound{Text: text, Exclusive: comparison == Less || comparison == Greater}
	switch comparison {
	case Less, AtMost:
		return Range{target, open, bound}
	case Greater, AtLeast:
		return Range{target, bound, open}
	case Differs:
		return Like{Target: target, Kind: Unequal, Text: text, IgnoreCase: ignoreCase}
	}
	return Like{Target: target, Kind: Equal, Text: text, IgnoreCase: ignoreCase}
}

// Scope returns the node for the paths Under a directory, or In it.
func Scope(target Target, kind Likeness, directory string, ignoreCase bool) Node {
	target.Field = cmp.Or(target.Field, PathField)
	return Like{Target: target, Kind: kind, Text: directory, IgnoreCase: ignoreCase}
}

// WithMinimum gives a minimum to the optional clauses at the top of a query. A query of one clause stays as it is.
func WithMinimum(node Node, minimum Minimum) Node {
	if b, ok := node.(Boolean); ok {
		b.Minimum = minimum
		return b
	}
	return node
}

// Contains reports whether a node, or any node below it, passes a test.
func Contains(node Node, test func(Node) bool) bool {
	if test(node) {
		return true
	}
	var parts []Node
	switch n := node.(type) {
	case Boost:
		parts = []Node{n.Node}
	case Constant:
		parts = []Node{n.Node}
	case Extreme:
		parts = n.Nodes
	case Boolean:
		for _, clause := range n.Clauses {
			parts = append(parts, clause.Node)
		}
	}
	for _, part := range parts {
		if Contains(part, test) {
			return true
		}
	}
	return false
}
