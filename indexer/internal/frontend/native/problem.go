package native

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
)

func refuse(status int, format string, arguments ...any) error {
	return &client.Problem{Status: status, Detail: fmt.Sprintf(format, arguments...)}
}

func invalid(format string, arguments ...any) error {
	return errcode.Errorf(errcode.Invalid, format, arguments...)
}

var statuses = map[errcode.Code]int{
	errcode.Invalid: http.StatusBadRequest, errcode.NotFound: http.StatusNotFound, errcode.Conflict: http.StatusConflict,
	errcode.TooLarge: http.StatusRequestEntityTooLarge, errcode.Busy: http.StatusTooManyRequests, errcode.Internal: http.StatusInternalServerError,
	errcode.Full: http.StatusInsufficientStorage, errcode.Gone: http.StatusGone, errcode.Late: http.StatusRequestTimeout,
	errcode.Elsewhere: http.StatusServiceUnavailable, errcode.Foreign: http.StatusServiceUnavailable,
	errcode.Unknown: http.StatusServiceUnavailable, errcode.Unavailable: http.StatusServiceUnavailable,
}

func problemOf(err error) *client.Problem {
	if problem, ok := errors.AsType[*client.Problem](err); ok {
		return problem
	}
	known := errcode.AsError(err)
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
