package client

// Limits of the feed route. Past one, the line or the request is refused.
const (
	// MaxDocumentBytes bounds one line of a feed.
	MaxDocumentBytes = 16 << 20
	// MaxOrderedBatchBytes bounds a request that names a feed and a sequence
	// number, because such a batch commits as one unit in each column.
	MaxOrderedBatchBytes = 32 << 20
	// MaxRequestBytes bounds any other feed request.
	MaxRequestBytes = 1 << 30
	// MaxFailedLines bounds the failed lines that one reply lists.
	MaxFailedLines = 10_000
)

// FeedReply answers POST /v1/collections/{c}/documents.
type FeedReply struct {
	Accepted int          `json:"accepted" doc:"Documents taken from the batch."`
	Failed   []FailedLine `json:"failed" doc:"Lines that were refused. The other lines went in."`
	Unlisted int          `json:"unlisted,omitempty" doc:"Refused lines beyond the 10,000 that failed lists."`
	// NotVisible is set only with wait=visible.
	NotVisible string `json:"notVisible,omitempty" doc:"Why the documents, which are safe, cannot be found yet."`
	// Parked is true for status 202.
	Parked bool `json:"parked,omitempty" doc:"The batch waits for an earlier one of its feed and is not acknowledged. Send it again."`
}

// FailedLine is one refused line of a batch.
type FailedLine struct {
	Line  int    `json:"line" doc:"Line number within the request, from 1. Empty lines count."`
	Error string `json:"error"`
}

// DeleteReply answers DELETE /v1/collections/{c}/documents/{id}.
type DeleteReply struct {
	Deleted bool `json:"deleted" doc:"Whether the document existed."`
	// NotVisible is set only with wait=visible.
	NotVisible string `json:"notVisible,omitempty" doc:"Why the document can still be found."`
}

// Collection answers GET and PUT /v1/collections/{c}.
type Collection struct {
	Name string `json:"name,omitempty"`
	// State is left as it is by a PUT that has none.
	State  CollectionState `json:"state,omitempty" enum:"Writable,ReadOnly,NoQuery,Stopped"`
	Fields []Field         `json:"fields" required:"false"`
	// Locations are left as they are by a PUT in which they are nil. An empty list removes them, with their files' documents.
	Locations []Location `json:"locations,omitzero" required:"false" doc:"Directories whose files are indexed. A PUT without the member leaves them as they are."`
}

// CollectionState says what a collection allows (MS-MCIS 2.2.3.2). What it does not is refused with 409.
type CollectionState string

// The states of a collection.
const (
	// Writable allows all.
	Writable CollectionState = "Writable"
	// ReadOnly refuses feeds and deletions.
	ReadOnly CollectionState = "ReadOnly"
	// NoQuery refuses searches.
	NoQuery CollectionState = "NoQuery"
	// Stopped refuses feeds, deletions, searches, reads by id and forced merges.
	Stopped CollectionState = "Stopped"
)

// Field is one typed field of a collection.
type Field struct {
	Name string `json:"name" doc:"Nested fields are named with dots."`
	Type string `json:"type" enum:"text,keyword,integer,float,boolean,date,path"`
}
