package operation

import (
	"encoding/binary"
	"errors"
	"slices"
)

// Outcome is what became of an operation. The numbers are stored in the log and in checkpoints.
type Outcome uint8

// The outcomes. Only Created, Updated and Deleted have changed anything.
const (
	// Pending is an operation that has not been decided.
	Pending Outcome = iota
	Created
	Updated
	Deleted
	// Unchanged is an update that would have left its document as it is.
	Unchanged
	// Missing is an update or a deletion that met no document.
	Missing
	// AlreadyExists is a creation that met a document.
	AlreadyExists
	ConditionFailed
	// Invalid is an operation whose document, or whose merged document, cannot be stored.
	Invalid
	// Contended is an update whose document was replaced under it again and again.
	Contended
)

// Result is the answer to one operation.
type Result struct {
	Outcome Outcome `json:"outcome"`
	// Version is that of the document after the operation, whatever the outcome, or 0 if there is none.
	Version uint64 `json:"version,omitempty"`
	// Reason explains Invalid. It is not replicated, so the result of a repeated request may lack it.
	Reason string `json:"reason,omitempty"`
}

// Results has one result for each operation of a request.
type Results []Result

// Settled reports whether no operation is pending.
func (r Results) Settled() bool {
	return !slices.ContainsFunc(r, func(result Result) bool { return result.Outcome == Pending })
}

// Encode returns for each result its outcome in one byte, and the difference from the version before as a signed varint.
func (r Results) Encode() []byte {
	var (
		data     []byte
		previous uint64
	)
	for _, result := range r {
		data = binary.AppendVarint(append(data, byte(result.Outcome)), int64(result.Version-previous))
		previous = result.Version
	}
	return data
}

// DecodeResults reads what Encode wrote.
func DecodeResults(data []byte) (Results, error) {
	var (
		results Results
		version uint64
	)
	for len(data) > 0 {
		difference, n := binary.Varint(data[1:])
		if n <= 0 || Outcome(data[0]) > Contended {
			return nil, errors.New("the recorded results of a request are malformed")
		}
		version += uint64(difference)
		results = append(results, Result{Outcome: Outcome(data[0]), Version: version})
		data = data[1+n:]
	}
	return results, nil
}
