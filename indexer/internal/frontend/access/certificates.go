package access

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Certificates are an indexer's own certificate and the CAs that it trusts, from tls.crt, tls.key and ca.crt.
type Certificates struct {
	watcher
	// name is what every indexer of the cluster, and the operator, has in its certificate.
	name    string
	usages  []x509.ExtKeyUsage
	current atomic.Pointer[material]
}

type material struct {
	own         tls.Certificate
	authorities []*x509.Certificate
	pool        *x509.CertPool
}

// LoadCertificates reads the directory. The certificate of an indexer with peers must also be fit for a client.
func LoadCertificates(dir, name string, peers bool, logger *slog.Logger) (*Certificates, error) {
	c := &Certificates{name: name, usages: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth}}
	if peers {
		c.usages = append(c.usages, x509.ExtKeyUsageClientAuth)
	}
	c.watcher = watcher{dir: dir, logger: logger, apply: c.take}
	if err := c.load(); err != nil {
		return nil, fmt.Errorf("the certificates in %s: %w", dir, err)
	}
	return c, nil
}

// take refuses a set of files with which the indexer would not be let in by its like.
func (c *Certificates) take(files snapshot) error {
	chain, chainPEM, chainErr := parseCertificates(files, "tls.crt")
	authorities, _, authoritiesErr := parseCertificates(files, "ca.crt")
	key, keyErr := files.text("tls.key")
	if err := errors.Join(chainErr, authoritiesErr, keyErr); err != nil {
		return err
	}
	own, err := tls.X509KeyPair(chainPEM, key)
	if err != nil {
		// The library's error may quote the file.
		return errors.New("tls.key is not the unencrypted PEM key of the first certificate in tls.crt")
	}
	next := &material{own: own, authorities: authorities, pool: poolOf(authorities)}
	if !c.bearsName(chain[0]) {
		return fmt.Errorf("tls.crt does not have the DNS name %s", c.name)
	}
	for _, usage := range c.usages {
		_, err := chain[0].Verify(x509.VerifyOptions{Roots: next.pool, Intermediates: poolOf(chain[1:]), KeyUsages: []x509.ExtKeyUsage{usage}})
		if invalid, ok := errors.AsType[x509.CertificateInvalidError](err); ok && invalid.Reason == x509.Expired {
			// The library's error has the time of day, and would be logged at each poll.
			return fmt.Errorf("tls.crt or its CA is valid only from %s to %s", invalid.Cert.NotBefore.Format(time.RFC3339), invalid.Cert.NotAfter.Format(time.RFC3339))
		} else if err != nil {
			return fmt.Errorf("tls.crt does not pass under ca.crt as a certificate for %s: %w", usageNames[usage], err)
		}
	}
	c.current.Store(next)
	return nil
}

var usageNames = map[x509.ExtKeyUsage]string{x509.ExtKeyUsageServerAuth: "server auth", x509.ExtKeyUsageClientAuth: "client auth"}

// text returns a file as UTF-8 with no byte-order mark.
func (s snapshot) text(name string) ([]byte, error) {
	f, ok := s[name]
	if !ok {
		return nil, fmt.Errorf("%s is missing", name)
	}
	if f.err == nil {
		f.data, _, f.err = transform.Bytes(unicode.BOMOverride(transform.Nop), f.data)
	}
	if f.err != nil {
		return nil, fmt.Errorf("%s: %w", name, f.err)
	}
	return f.data, nil
}

// parseCertificates refuses a file that breaks off, where the library would take what comes before.
func parseCertificates(files snapshot, name string) (certificates []*x509.Certificate, text []byte, err error) {
	if text, err = files.text(name); err != nil {
		return nil, nil, err
	}
	blocks := 0
	block, rest := pem.Decode(text)
	for ; block != nil; block, rest = pem.Decode(rest) {
		blocks++
		if block.Type != "CERTIFICATE" {
			continue
		}
		certificate, err := x509.ParseCertificate(block.Bytes)
		if err != nil {
			return nil, nil, fmt.Errorf("block %d of %s is no valid certificate", blocks, name)
		}
		certificates = append(certificates, certificate)
	}
	if len(certificates) == 0 || blocks != bytes.Count(text, []byte("-----BEGIN")) || bytes.HasPrefix(bytes.TrimSpace(rest), []byte("-")) {
		return nil, nil, fmt.Errorf("%s is not a whole file of PEM certificates", name)
	}
	return certificates, text, nil
}

func poolOf(certificates []*x509.Certificate) *x509.CertPool {
	pool := x509.NewCertPool()
	for _, certificate := range certificates {
		pool.AddCert(certificate)
	}
	return pool
}

// bearsName takes no wildcard, which would let in every Service of the namespace.
func (c *Certificates) bearsName(certificate *x509.Certificate) bool {
	return slices.ContainsFunc(certificate.DNSNames, func(name string) bool { return strings.EqualFold(name, c.name) })
}

// Member reports whether the other end of a connection has shown a certificate from the CA with the cluster's name.
func (c *Certificates) Member(state *tls.ConnectionState) bool {
	return state != nil && len(state.VerifiedChains) > 0 && c.bearsName(state.VerifiedChains[0][0])
}

// Outdated reports whether a connection was let in by a certificate that has since expired, or lost its CA.
func (c *Certificates) Outdated(state *tls.ConnectionState) bool {
	if state == nil || len(state.VerifiedChains) == 0 {
		return false
	}
	return !slices.ContainsFunc(state.VerifiedChains, func(chain []*x509.Certificate) bool {
		return time.Now().Before(chain[0].NotAfter) && slices.ContainsFunc(c.current.Load().authorities, chain[len(chain)-1].Equal)
	})
}

// server is the configuration of a port. It resumes no session, which would outlive a change of CAs.
func (c *Certificates) server(adjust func(*tls.Config)) *tls.Config {
	return &tls.Config{GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) {
		m := c.current.Load()
		config := &tls.Config{
			MinVersion: tls.VersionTLS12, Certificates: []tls.Certificate{m.own}, ClientCAs: m.pool,
			ClientAuth: tls.VerifyClientCertIfGiven, SessionTicketsDisabled: true, NextProtos: []string{"http/1.1"},
		}
		adjust(config)
		return config, nil
	}}
}

// ListenForPeers lets in members alone.
func (c *Certificates) ListenForPeers(inner net.Listener) net.Listener {
	return tls.NewListener(inner, c.server(func(config *tls.Config) {
		config.MinVersion, config.ClientAuth = tls.VersionTLS13, tls.RequireAndVerifyClientCert
		config.VerifyConnection = c.requireMember
	}))
}

func (c *Certificates) requireMember(state tls.ConnectionState) error {
	if !c.Member(&state) {
		return fmt.Errorf("its certificate does not have the DNS name %s", c.name)
	}
	return nil
}

// Secure runs the handshake on a connection to a peer.
func (c *Certificates) Secure(ctx context.Context, conn net.Conn) (net.Conn, error) {
	m := c.current.Load()
	secured := tls.Client(conn, &tls.Config{
		MinVersion: tls.VersionTLS13, ServerName: c.name, RootCAs: m.pool, Certificates: []tls.Certificate{m.own}, VerifyConnection: c.requireMember,
	})
	return secured, secured.HandshakeContext(ctx)
}
