package indexer

import (
	"context"
	"log/slog"
	"net/http"
	"sync"

	"github.com/colonnade-search/colonnade/indexer/internal/frontend/access"
	"github.com/colonnade-search/colonnade/indexer/internal/transport"
)

// credentials are an indexer's tokens and certificates, kept up to date. Either is nil if that protection is off.
type credentials struct {
	tokens       *access.Tokens
	certificates *access.Certificates

	stop     context.CancelFunc
	watching sync.WaitGroup
}

// loadCredentials returns what must be closed, also with an error.
func loadCredentials(ctx context.Context, config Config, logger *slog.Logger) (c *credentials, err error) {
	c = &credentials{}
	ctx, c.stop = context.WithCancel(context.WithoutCancel(ctx))
	if config.TokensDir != "" {
		if c.tokens, err = access.LoadTokens(config.TokensDir, logger); err != nil {
			return c, err
		}
		c.watching.Go(func() { c.tokens.Watch(ctx) })
	}
	if config.TLSDir != "" {
		if c.certificates, err = access.LoadCertificates(config.TLSDir, config.TLSName, !config.Standalone, logger); err != nil {
			return c, err
		}
		c.watching.Go(func() { c.certificates.Watch(ctx) })
	}
	return c, nil
}

// secure puts TLS on the ports, if there are certificates, and returns the handshake for calling peers.
func (c *credentials) secure(api, peers *server) transport.Secure {
	if c.certificates == nil {
		return nil
	}
	api.listener = c.certificates.ListenForClients(api.listener)
	if peers != nil {
		peers.listener = c.certificates.ListenForPeers(peers.listener)
	}
	return c.certificates.Secure
}

// closeOutdated makes a request the last on a connection whose certificate would not be let in now.
// To refuse it would fail a caller that has long had a new one.
func (c *credentials) closeOutdated(next http.Handler) http.Handler {
	if c.certificates == nil {
		return next
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if c.certificates.Outdated(r.TLS) {
			w.Header().Set("Connection", "close")
		}
		next.ServeHTTP(w, r)
	})
}

func (c *credentials) close() {
	c.stop()
	c.watching.Wait()
}
