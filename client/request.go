package client

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
)

// request is one call of the HTTP API.
type request struct {
	method string
	// path is escaped already.
	path        string
	query       url.Values
	contentType string
	body        []byte
	// header is sent with the request, and replyHeader, if set, receives that of a successful reply.
	header      http.Header
	replyHeader *http.Header
	// retryAfter, if set, receives the pause that a refusal asks for.
	retryAfter *time.Duration
	// drops, if set, counts the connections that broke with the request on them, over all its exchanges.
	drops *int
	// version is that of an interface of MS-FSIADM.
	version string
	// pinned marks a request that would mean something else to another indexer.
	pinned bool
	// repeatable marks a request that does no harm twice, though it is no GET.
	repeatable bool
	// wanting, if set, spots a successful reply that another row might better.
	wanting func(body []byte) bool
	// stream, if set, receives the body of a successful reply as it comes.
	stream io.Writer
	token  string
}

func (r request) safe() bool { return !r.pinned && (r.repeatable || r.method == http.MethodGet) }

// withJSON gives the request v as its body.
func (r request) withJSON(v any) request {
	r.body, _ = json.Marshal(v) // The wire types hold nothing that fails to encode.
	r.contentType = "application/json"
	return r
}

// call sends r and decodes the reply as a T.
func call[T any](ctx context.Context, c *Client, r request) (T, error) {
	var reply T
	body, err := c.send(ctx, r)
	if err != nil {
		return reply, err
	}
	if err := json.Unmarshal(body, &reply); err != nil {
		return reply, fmt.Errorf("the reply to %s %s is not that of an indexer: %w", r.method, r.path, err)
	}
	return reply, nil
}

// send returns the body of a successful reply to r.
func (c *Client) send(ctx context.Context, r request) (body []byte, err error) {
	// Servers drop an empty segment of a path, and the rest would name another route.
	if strings.Contains(r.path+"/", "//") {
		return nil, &Problem{Title: "Bad Request", Status: http.StatusBadRequest, Detail: "a collection's name or a document's id is empty"}
	}
	if r.token, err = c.token.get(ctx, nil); err != nil {
		return nil, err
	}
	r.drops = cmp.Or(r.drops, new(0))
	for refused := []string(nil); ; {
		body, err = c.exchange(ctx, r)
		// A request whose token was refused has had no effect.
		if refused = append(refused, r.token); !hasStatus(err, http.StatusUnauthorized) || len(refused) == maxTokens {
			return body, err
		}
		next, failure := c.token.get(ctx, refused)
		if failure != nil || slices.Contains(refused, next) {
			return body, err
		}
		r.token = next
	}
}

// escape returns s as one segment of a path. Servers and proxies resolve the
// segments "." and "..", so their dots are escaped too.
func escape(s string) string {
	if s == "." || s == ".." {
		return strings.Repeat("%2E", len(s))
	}
	return url.PathEscape(s)
}

// open sends a request, and returns its reply as it comes. A failure is an error of reading.
func (c *Client) open(ctx context.Context, r request) io.ReadCloser {
	pipe, in := io.Pipe()
	r.stream = in
	go func() {
		_, err := c.send(ctx, r)
		in.CloseWithError(err)
	}()
	return pipe
}

func setNumber(query url.Values, name string, number *int) {
	if number != nil {
		query.Set(name, strconv.Itoa(*number))
	}
}

func collectionPath(name string) string { return "/v1/collections/" + escape(name) }

func waitFor(what string, wanted bool) url.Values {
	if !wanted {
		return url.Values{}
	}
	return url.Values{"wait": {what}}
}

// maxLineBytes bounds a line of a stream. It is above the largest callback: 10,000 of the longest ids, with every byte escaped.
const maxLineBytes = 128 << 20
