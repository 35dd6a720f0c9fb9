package httpapi

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/peer"
)

func refuse(status int, format string, arguments ...any) error {
	return &client.Problem{Status: status, Detail: fmt.Sprintf(format, arguments...)}
}

func invalid(format string, arguments ...any) error {
	return peer.Errorf(peer.Invalid, format, arguments...)
}

var statuses = map[peer.Code]int{
	peer.Invalid: http.StatusBadRequest, peer.NotFound: http.StatusNotFound, peer.Conflict: http.StatusConflict,
	peer.TooLarge: http.StatusRequestEntityTooLarge, peer.Busy: http.StatusTooManyRequests, peer.Internal: http.StatusInternalServerError,
	peer.Full: http.StatusInsufficientStorage, peer.Gone: http.StatusGone, peer.Late: http.StatusRequestTimeout,
	peer.Elsewhere: http.StatusServiceUnavailable, peer.Foreign: http.StatusServiceUnavailable,
	peer.Unknown: http.StatusServiceUnavailable, peer.Unavailable: http.StatusServiceUnavailable,
}

func problemOf(err error) *client.Problem {
	if problem, ok := errors.AsType[*client.Problem](err); ok {
		return problem
	}
	known := peer.AsError(err)
	problem := &client.Problem{Status: statuses[known.Code], Detail: err.Error(), Position: known.Position, Exception: known.Exception}
	if problem.Status == 0 { // Damage, or a code of a newer release.
		problem.Status = http.StatusInternalServerError
	}
	return problem
}

func writeProblem(w http.ResponseWriter, problem *client.Problem) {
	if problem.Status == http.StatusTooManyRequests || problem.Status == http.StatusServiceUnavailable {
		w.Header().Set("Retry-After", "1")
	}
	if problem.Status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", `Bearer realm="colonnade"`)
	}
	problem.Title = http.StatusText(problem.Status)
	writeJSON(w, problem.Status, problemType, problem)
}
