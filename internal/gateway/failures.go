package gateway

import (
	"context"
	"errors"
	"net/http"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

// either picks the status that the session's protocol has for a failure.
func (s *session) either(wsp, mcis wire.Status) wire.Status {
	if s.protocol == wire.WSP {
		return wsp
	}
	return mcis
}

func statusOf(err error) wire.Status {
	if err == nil {
		return wire.OK
	}
	if status, ok := errors.AsType[wire.Status](err); ok {
		return status
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return wire.TimedOut
	}
	switch httpStatus(err) {
	case http.StatusBadRequest:
		return wire.InvalidParameter
	case http.StatusUnauthorized, http.StatusForbidden:
		return wire.AccessDenied
	case http.StatusNotFound:
		return wire.NoCatalog
	case http.StatusRequestTimeout:
		return wire.TimedOut
	case http.StatusConflict:
		return wire.NoQuery
	case http.StatusRequestEntityTooLarge:
		return wire.TooComplex
	case http.StatusTooManyRequests:
		return wire.OutOfMemory
	}
	return wire.Fail
}

// httpStatus is 0 unless an indexer has answered.
func httpStatus(err error) int {
	if problem, ok := errors.AsType[*client.Problem](err); ok {
		return problem.Status
	}
	return 0
}
