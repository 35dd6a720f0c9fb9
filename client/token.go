package client

import (
	"context"
	"slices"
	"strings"
	"sync/atomic"
)

// maxTokens bounds those that one request tries, since a source may make a new one at each call.
const maxTokens = 8

// WithToken sends a bearer token with each request.
func WithToken(token string) Option {
	return WithTokenSource(func(context.Context) (string, error) { return strings.TrimSpace(token), nil })
}

// WithTokenSource is [WithToken] for a token that is rotated. The client calls source, one call at a time, at
// its first request and when its token is refused. The request is sent again with each new token that it gives, up to eight in all.
func WithTokenSource(source func(context.Context) (string, error)) Option {
	return func(c *Client) { c.token.source, c.token.turn = source, make(chan struct{}, 1) }
}

type tokenCache struct {
	source func(context.Context) (string, error)
	// turn is held for a call of source.
	turn  chan struct{}
	token atomic.Pointer[string]
}

// get returns the token, or if that is one that was refused, asks the source for another.
func (t *tokenCache) get(ctx context.Context, refused []string) (string, error) {
	if t.source == nil {
		return "", nil
	}
	usable := func() bool { return t.token.Load() != nil && !slices.Contains(refused, *t.token.Load()) }
	if !usable() {
		select {
		case t.turn <- struct{}{}:
			defer func() { <-t.turn }()
		case <-ctx.Done():
			return "", ctx.Err()
		}
		if !usable() {
			token, err := t.source(ctx)
			if err != nil {
				return "", err
			}
			t.token.Store(&token)
		}
	}
	return *t.token.Load(), nil
}
