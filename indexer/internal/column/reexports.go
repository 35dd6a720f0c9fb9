package column

import (
	"github.com/colonnade-search/colonnade/indexer/internal/column/replica"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
)

// These names belong to the packages below, and are repeated here for the router and the frontends.
type (
	// Seat is [state.Seat].
	Seat = state.Seat
	// Place is [state.Place].
	Place = state.Place
	// Claim is [state.Claim].
	Claim = state.Claim
	// Expectation is [state.Expectation].
	Expectation = state.Expectation
	// Redirect is [state.Redirect].
	Redirect = state.Redirect
	// Subject is [state.Subject].
	Subject = state.Subject
	// Declaration is [state.Declaration].
	Declaration = state.Declaration
	// Order is [state.Order].
	Order = state.Order
	// OwnsRequest is [replica.OwnsRequest].
	OwnsRequest = replica.OwnsRequest
	// OwnsReply is [replica.OwnsReply].
	OwnsReply = replica.OwnsReply
	// Capture is [volume.Capture].
	Capture = volume.Capture
	// Captured is [volume.Captured].
	Captured = volume.Captured
)

// Places is [state.Places].
var Places = state.Places
