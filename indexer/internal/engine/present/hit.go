package present

import "encoding/json"

// The types of this file travel between indexers as JSON, so their members keep their names.

// Shape says what a hit shows of its document. The zero value shows all of it.
type Shape struct {
	// Documents is true unless it is set.
	Documents *bool `json:"documents,omitempty"`
	// Fields chooses parts of a document by their dotted names. One with "-" in front is left out.
	Fields []string `json:"fields,omitempty"`
	// MaxValueBytes, unless it is 0, leaves out the members of a document that are larger.
	MaxValueBytes int        `json:"maxValueBytes,omitempty"`
	Highlight     *Highlight `json:"highlight,omitempty"`
}

// Highlight asks for the passages in which a query's words stand. A member that is zero has its default.
type Highlight struct {
	Fields   []string `json:"fields,omitempty"`
	Snippets int      `json:"snippets,omitempty"`
	Words    int      `json:"words,omitempty"`
}

// Hit is a match in its shape.
type Hit struct {
	// Collection is set by the row that merges the hits of a search.
	Collection string          `json:"-"`
	ID         string          `json:"id"`
	Score      float32         `json:"score"`
	Document   json.RawMessage `json:"document,omitempty"`
	// Deferred names the members that Shape.MaxValueBytes has left out.
	Deferred   []string             `json:"deferred,omitempty"`
	Highlights map[string][]Snippet `json:"highlights,omitempty"`
}

// Snippet is a passage of a document, in pieces that follow each other.
type Snippet []Piece

// Piece is a part of a Snippet.
type Piece struct {
	Text  string `json:"text"`
	Match bool   `json:"match,omitempty"`
}
