package client

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"slices"
	"time"
)

const dialTimeout = 10 * time.Second

// Client sends requests to one cluster. It is safe for concurrent use.
//
// It stays with one row while that serves well. A request that is safe to
// repeat (a read, a search, a batch of an ordered feed) also goes to another row
// when its own fails, falls silent or loses touch with its column, and the first
// answer counts. Any other request is sent once. With a single URL, as of a
// Service, another row is whichever a new connection leads to.
type Client struct {
	rows    rows
	http    *http.Client
	tls     *tls.Config
	token   tokenCache
	flights flights
	// own is nil if the HTTP client is the caller's.
	own *http.Transport
}

// Option changes how [New] sets up a client.
type Option func(*Client)

// WithHTTPClient sends requests through h, and not through a transport of the client's own. Redirects are never followed.
func WithHTTPClient(h *http.Client) Option {
	return func(c *Client) { c.http = h }
}

// WithTLSConfig says whom to trust. All URLs must then be https. It cannot be combined with [WithHTTPClient].
func WithTLSConfig(config *tls.Config) Option {
	return func(c *Client) { c.tls = config }
}

// WithFallbackURLs names more rows of the same cluster.
func WithFallbackURLs(urls ...string) Option {
	return func(c *Client) { c.rows.urls = append(c.rows.urls, urls...) }
}

// WithDiscovery has the client ask list for the URLs of the cluster's rows: at
// its first request, and when it looks for another row. They replace those
// that it has. If list later fails or hangs, the client goes on with what it knows.
// A request for one indexer, such as [Client.Row], still goes to the URL of [New].
func WithDiscovery(list func(context.Context) ([]string, error)) Option {
	return func(c *Client) { c.rows.discover = list }
}

// New returns a client of the indexer or Service at url, such as
// "http://127.0.0.1:13390". It makes no connection.
func New(url string, opts ...Option) (*Client, error) {
	c := &Client{rows: rows{urls: []string{url}, conditions: map[string]condition{}}, flights: flights{byURL: map[string][]*flight{}}}
	for _, opt := range opts {
		opt(c)
	}
	c.rows.secure = c.tls != nil || slices.ContainsFunc(c.rows.urls, isSecure)
	var err error
	if c.rows.urls, err = c.rows.clean(c.rows.urls); err != nil {
		return nil, err
	}
	c.rows.home = c.rows.urls[0]
	switch {
	case c.http == nil:
		c.own = &http.Transport{
			Proxy: http.ProxyFromEnvironment, TLSClientConfig: c.tls, TLSHandshakeTimeout: dialTimeout,
			DialContext: (&net.Dialer{Timeout: dialTimeout}).DialContext, MaxIdleConnsPerHost: 64, IdleConnTimeout: time.Minute,
		}
		c.http = &http.Client{Transport: c.own}
	case c.tls != nil:
		return nil, errors.New("WithTLSConfig does not apply to the client of WithHTTPClient; set up TLS in its transport")
	}
	// A redirect would turn a DELETE or PUT into a GET that succeeds, and could take the token elsewhere.
	c.http = new(*c.http)
	c.http.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	if c.rows.discover != nil {
		c.rows.urls = nil
	}
	return c, nil
}
