package secrets

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/client-go/util/cert"
)

const (
	// KeyCA names the CAs to trust in a Secret.
	KeyCA = "ca.crt"
	// maxBundle is in bytes. The bundle goes into a status.
	maxBundle = 64 << 10
)

// Identity is the content of a TLS Secret.
type Identity struct {
	pair    tls.Certificate
	trusted []*x509.Certificate
}

// ParseIdentity reads a TLS Secret's data.
func ParseIdentity(data map[string][]byte) (Identity, error) {
	pair, err := keyPair(data)
	if err != nil {
		return Identity{}, errors.New("tls.crt and tls.key must hold a certificate and its key, in PEM")
	}
	trusted, err := cert.ParseCertsPEM(data[KeyCA])
	if err != nil || len(data[KeyCA]) > maxBundle {
		return Identity{}, fmt.Errorf("ca.crt must hold certificates in PEM, in at most %d bytes", maxBundle)
	}
	return Identity{pair, trusted}, nil
}

func keyPair(data map[string][]byte) (tls.Certificate, error) {
	return tls.X509KeyPair(data[corev1.TLSCertKey], data[corev1.TLSPrivateKeyKey])
}

// Bundle returns the trusted certificates in PEM, and nothing else that ca.crt may hold.
func (id Identity) Bundle() string { return string(encode(id.trusted...)) }

func encode(certificates ...*x509.Certificate) (encoded []byte) {
	for _, certificate := range certificates {
		encoded = append(encoded, pem.EncodeToMemory(&pem.Block{Type: cert.CertificateBlockType, Bytes: certificate.Raw})...)
	}
	return encoded
}

func (id Identity) roots() *x509.CertPool {
	pool := x509.NewCertPool()
	for _, ca := range id.trusted {
		pool.AddCert(ca)
	}
	return pool
}

// ClientConfig calls the indexers that share this identity, as one of their own.
func (id Identity) ClientConfig(serverName string) *tls.Config {
	return &tls.Config{Certificates: []tls.Certificate{id.pair}, RootCAs: id.roots(), ServerName: serverName, MinVersion: tls.VersionTLS12}
}

// Check says why indexers with this identity would refuse each other. The text does not change with now.
func (id Identity) Check(serverName string, now time.Time) error {
	leaf := id.pair.Leaf
	switch {
	case !slices.Contains(leaf.DNSNames, serverName): // A wildcard would make peers of other clusters.
		return fmt.Errorf("its certificate does not bear the DNS name %s", serverName)
	case now.Before(leaf.NotBefore) || now.After(leaf.NotAfter):
		return fmt.Errorf("its certificate is valid only from %s to %s", leaf.NotBefore.Format(time.RFC3339), leaf.NotAfter.Format(time.RFC3339))
	}
	options := x509.VerifyOptions{Roots: id.roots(), Intermediates: x509.NewCertPool(), CurrentTime: now}
	for _, der := range id.pair.Certificate[1:] {
		if intermediate, err := x509.ParseCertificate(der); err == nil {
			options.Intermediates.AddCert(intermediate)
		}
	}
	// One usage at a time, because Verify is content with any of those that it is given.
	for _, usage := range []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth} {
		options.KeyUsages = []x509.ExtKeyUsage{usage}
		_, err := leaf.Verify(options)
		if invalid, ok := errors.AsType[x509.CertificateInvalidError](err); ok && invalid.Reason == x509.IncompatibleUsage {
			return errors.New("its certificate must allow both server auth and client auth")
		} else if err != nil {
			return errors.New("its certificate is not signed by a valid CA in ca.crt")
		}
	}
	return nil
}
