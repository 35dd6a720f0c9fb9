package client

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

const (
	// maxProblemBytes bounds what is read of a failed request's reply.
	maxProblemBytes = 64 << 10
	// maxForeignDetail bounds what is quoted of a reply that is no problem document.
	maxForeignDetail = 200
)

// Problem is an RFC 9457 problem document, the body of every failed request.
type Problem struct {
	Title  string `json:"title"`
	Status int    `json:"status"`
	Detail string `json:"detail,omitempty"`
	// Position is set for a bad query.
	Position int `json:"position,omitempty" doc:"The character of the query at fault, from 1."`
	// Exception is set by the routes of MS-FSIADM.
	Exception string `json:"exception,omitempty" doc:"The name of the specification's exception."`
}

// Error returns the detail, which names the cause.
func (p *Problem) Error() string {
	if p.Detail == "" {
		return p.Title
	}
	return p.Detail
}

// readProblem also makes a Problem of a reply from a proxy or another server.
func readProblem(resp *http.Response) *Problem {
	body, _ := io.ReadAll(io.LimitReader(resp.Body, maxProblemBytes)) // The status is enough to go by.
	p := &Problem{}
	if json.Unmarshal(body, p) != nil || p.Error() == "" {
		p = &Problem{Title: http.StatusText(resp.StatusCode), Detail: "the server answered " + resp.Status}
		if to := resp.Header.Get("Location"); to != "" {
			p.Detail += fmt.Sprintf(", and points to %.*s", maxForeignDetail, to)
		} else if text := strings.Join(strings.Fields(string(body)), " "); text != "" {
			p.Detail += fmt.Sprintf(": %.*s", maxForeignDetail, text)
		}
	}
	p.Status = resp.StatusCode
	return p
}

func hasStatus(err error, statuses ...int) bool {
	p, ok := errors.AsType[*Problem](err)
	return ok && slices.Contains(statuses, p.Status)
}

func unanswered(err error) bool {
	_, ok := errors.AsType[*url.Error](err)
	return ok
}

func gatewayTrouble(err error) bool {
	return hasStatus(err, http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout)
}

// unavailable reports whether another indexer, or the same one later, may do better.
func unavailable(err error) bool {
	return unanswered(err) || gatewayTrouble(err) || hasStatus(err, http.StatusTooManyRequests)
}
