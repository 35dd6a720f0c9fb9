// Package errcode owns the kinds of error. A kind says what the caller can do next, and it survives a call between indexers.
package errcode

import (
	"errors"
	"fmt"
)

// Code says what a caller can do about an error.
type Code string

// The codes.
const (
	// Elsewhere: nothing was done. Another row of the column, or this one later, may serve the request.
	Elsewhere Code = "elsewhere"
	// Foreign: nothing was done, because the peer's volume belongs to another cluster.
	Foreign Code = "foreign"
	// Unknown: the request may or may not have taken effect.
	Unknown Code = "unknown"
	// Busy: nothing was done, because a queue is full.
	Busy Code = "busy"
	// Unavailable: the request cannot be served for now, by any row.
	Unavailable Code = "unavailable"

	// Full: nothing was done, because the disk is.
	Full Code = "full"

	// Damaged: a checksum has failed.
	Damaged Code = "damaged"

	// NoMapping: nothing was done, because the row lacks the version of a mapping that the request names. It must be sent the mapping.
	NoMapping Code = "noMapping"

	// Gone: a cursor or a watch is no longer there.
	Gone Code = "gone"
	// Late: the request ran out of its time.
	Late Code = "late"

	NotFound Code = "notFound"
	Invalid  Code = "invalid"
	TooLarge Code = "tooLarge"
	Conflict Code = "conflict"
	Internal Code = "internal"
)

// Error is an error that keeps its meaning from one indexer to another.
type Error struct {
	Code    Code   `json:"code"`
	Message string `json:"message"`
	// Position is the character at fault in a query.
	Position int `json:"position,omitempty"`
	// Master is the row that the sender takes for the master, if any.
	Master *int `json:"master,omitempty"`
	// Soon is true if the sender expects to serve the request within an election's time.
	Soon bool `json:"soon,omitempty"`
	// Exception names one of MS-FSIADM.
	Exception string `json:"exception,omitempty"`

	cause error
}

func (e *Error) Error() string { return e.Message }

func (e *Error) Unwrap() error { return e.cause }

// Errorf returns an Error.
func Errorf(code Code, format string, arguments ...any) *Error {
	return &Error{Code: code, Message: fmt.Sprintf(format, arguments...)}
}

// Wrap returns an Error with the message of its cause.
func Wrap(code Code, cause error) *Error {
	return &Error{Code: code, Message: cause.Error(), cause: cause}
}

// AsError returns the Error in err, or else an Internal one.
func AsError(err error) *Error {
	if known, ok := errors.AsType[*Error](err); ok {
		return known
	}
	return &Error{Code: Internal, Message: err.Error()}
}

// Is reports whether err has the code.
func Is(err error, code Code) bool { return err != nil && AsError(err).Code == code }

// Retryable reports whether another row, or the same one later, may serve a request that is safe to repeat.
func Retryable(err error) bool { return Is(err, Elsewhere) || Is(err, Foreign) || Is(err, Unknown) }
