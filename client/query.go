package client

import (
	"encoding/json"
	"errors"
)

// Selection says which documents a search, a cursor, a watch or a deletion is about.
// With both Q and Query, a document must match both. With neither, all match.
type Selection struct {
	Q          string `json:"q,omitempty" doc:"A query in Lucene's classic syntax."`
	Query      *Query `json:"query,omitempty" doc:"A query as a tree."`
	Language   string `json:"language,omitempty" doc:"The language of inflection, by its English name or two-letter code. Default: english."`
	ReadableBy *User  `json:"readableBy,omitempty" doc:"Only the files that this user may read. The others affect no count and no score."`

	Filter             string `json:"filter,omitempty" doc:"A query in Lucene's classic syntax that must match too, but adds nothing to the score."`
	MinimumShouldMatch Value  `json:"minimumShouldMatch,omitempty" doc:"How many of the optional clauses of q must match, such as 2, -1, 75% or 3<90%."`
}

// User is a Unix identity. Uid 0 may read all.
type User struct {
	UID  uint32   `json:"uid"`
	GIDs []uint32 `json:"gids,omitempty" doc:"The primary group and all others."`
}

// Query is one node of a query tree. docs/queries.md says which members each Op takes.
type Query struct {
	Op    Op     `json:"op" enum:"all,none,string,and,or,not,match,near,about,prefix,wildcard,regexp,fuzzy,eq,ne,lt,le,gt,ge,exists,allBits,anyBits,under,in"`
	Field string `json:"field,omitempty" doc:"Default: all text fields, or for under and in the field path."`
	Value Value  `json:"value,omitempty" doc:"A string, a number or a boolean."`
	// Of holds the parts of and, or, not and near.
	Of       []Query `json:"of,omitempty" doc:"The parts of and, or, not and near."`
	Optional []Query `json:"optional,omitempty" doc:"For and: parts that only add to the score."`
	Combine  string  `json:"combine,omitempty" enum:"sum,max,min" doc:"For or: how the scores of the parts that match become one. Default: sum."`

	Filter             []Query `json:"filter,omitempty" doc:"For and: parts that must match, but add nothing to the score."`
	MinimumShouldMatch Value   `json:"minimumShouldMatch,omitempty" doc:"How many parts of or, optional parts of and, or optional clauses of string must match, such as 2, -1, 75% or 3<90%."`

	Forms    Forms  `json:"forms,omitempty" enum:"exact,prefix,inflect" doc:"For match: what each word stands for. Default: exact."`
	Language string `json:"language,omitempty" doc:"For inflection. Default: the request's."`
	// Distance is the moves of match (default 0), the other words among the parts of near (50), or the edits of fuzzy (2).
	Distance   *int `json:"distance,omitempty" doc:"The moves of match (default 0), the other words among the parts of near (50), or the edits of fuzzy (2)."`
	Whole      bool `json:"whole,omitempty" doc:"For prefix, wildcard and regexp on a text field: match its whole value, not one word."`
	IgnoreCase bool `json:"ignoreCase,omitempty" doc:"For eq, ne, prefix, wildcard, regexp, under and in on a keyword, a path or the id. Text always ignores case."`

	Score *float32 `json:"score,omitempty" doc:"Gives every match this score."`
	Boost *float32 `json:"boost,omitempty" doc:"Multiplies the score."`
}

// Op is the kind of a [Query].
type Op string

// The kinds of query.
const (
	OpAll  Op = "all"
	OpNone Op = "none"
	// OpString reads Value in Lucene's classic syntax, with Field for the clauses that name none.
	OpString Op = "string"
	OpAnd    Op = "and"
	OpOr     Op = "or"
	// OpNot matches the documents that none of its parts does.
	OpNot Op = "not"

	// OpMatch finds a word or a phrase in a text field, and the value itself in any other.
	OpMatch Op = "match"
	// OpNear finds its parts, each an OpMatch, close to each other in one text field, in any order.
	OpNear Op = "near"
	// OpAbout is natural-language text: any of its words will do, in any inflection.
	OpAbout  Op = "about"
	OpPrefix Op = "prefix"
	// OpWildcard has * for any characters and ? for one. A backslash makes the next character literal.
	OpWildcard Op = "wildcard"
	// OpRegexp is in the syntax of package regexp, and must match a whole word or value.
	OpRegexp Op = "regexp"
	OpFuzzy  Op = "fuzzy"

	// The comparisons are of whole values. One value of a list is enough.
	OpEq Op = "eq"
	OpNe Op = "ne"
	OpLt Op = "lt"
	OpLe Op = "le"
	OpGt Op = "gt"
	OpGe Op = "ge"

	OpExists Op = "exists"
	// OpAllBits and OpAnyBits test an integer field for the bits of Value.
	OpAllBits Op = "allBits"
	OpAnyBits Op = "anyBits"

	// OpUnder finds the paths below a directory, at any depth, and OpIn those directly in it.
	OpUnder Op = "under"
	OpIn    Op = "in"
)

// Forms says what each word of an [OpMatch] stands for.
type Forms string

// The forms of a word.
const (
	FormsExact   Forms = "exact"
	FormsPrefix  Forms = "prefix"
	FormsInflect Forms = "inflect"
)

// Value is a value in a query, spelled as in a document. In JSON it may also be a number or a boolean.
type Value string

// UnmarshalJSON implements [json.Unmarshaler]. A number keeps all its digits.
func (v *Value) UnmarshalJSON(data []byte) error {
	switch data[0] {
	case '"', 'n':
		return json.Unmarshal(data, (*string)(v))
	case '[', '{':
		return errors.New("a value must be a string, a number or a boolean")
	}
	*v = Value(data)
	return nil
}
