// Package indexers is the reconcilers' way to the indexers: it finds their
// pods, makes sure of who answers, and bounds each request.
package indexers

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strconv"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/cache"
	kube "sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/controllers/internal/secrets"
)

const (
	reportTimeout = 2 * time.Second
	// maxReplyBytes is several times the report of a row with as many collections as it may have.
	maxReplyBytes = 4 << 20
)

// Dial opens a connection to a pod.
type Dial func(ctx context.Context, network, address string) (net.Conn, error)

// Network speaks to pods by their IP, so that it depends on neither DNS nor a proxy.
type Network struct {
	pods    kube.Reader
	secrets *secrets.Reader
	dial    Dial
	// plain serves the pods without TLS. transports holds one for each certificate in use.
	plain      *http.Transport
	transports *cache.Expiring
}

// NewNetwork finds pods and their credentials through the readers. If dial is nil, it uses the machine's network.
func NewNetwork(pods kube.Reader, credentials *secrets.Reader, dial Dial) *Network {
	if dial == nil {
		dial = (&net.Dialer{Timeout: reportTimeout}).DialContext
	}
	n := &Network{pods: pods, secrets: credentials, dial: dial, transports: cache.NewExpiring()}
	n.plain = n.newTransport(nil)
	return n
}

// bounded cuts replies off at maxReplyBytes.
type bounded struct {
	next http.RoundTripper
}

func (b bounded) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := b.next.RoundTrip(request)
	if err == nil {
		response.Body = http.MaxBytesReader(nil, response.Body, maxReplyBytes)
	}
	return response, err
}

// Request is what to ask of one indexer.
type Request func(context.Context, *client.Client) error

// Call runs a request to the pod's indexer. Its error holds no address or
// port, which would change from one try to the next.
func (n *Network) Call(ctx context.Context, pod *corev1.Pod, timeout time.Duration, request Request) error {
	return n.call(ctx, pod, timeout, false, request)
}

// Callbacks is [Network.Call] for a method of MS-FSIADM that has callbacks.
func (n *Network) Callbacks(ctx context.Context, pod *corev1.Pod, timeout time.Duration, method client.Call, receive func(client.Callback) error) error {
	return n.call(ctx, pod, timeout, true, func(ctx context.Context, c *client.Client) error {
		return c.Callbacks(ctx, method, receive)
	})
}

// call bounds the reply unless it streams, which the client reads one bounded line at a time.
func (n *Network) call(ctx context.Context, pod *corev1.Pod, timeout time.Duration, streams bool, request Request) error {
	scheme, transport, err := n.way(ctx, pod)
	if err != nil {
		return err
	}
	// A pod runs an image of its owner's choice. It must not fill the operator's memory. The client follows no redirect.
	if !streams {
		transport = bounded{transport}
	}
	c, err := client.New(scheme+"://"+net.JoinHostPort(pod.Status.PodIP, strconv.Itoa(client.Port)), client.WithHTTPClient(&http.Client{Transport: transport}))
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	err = request(ctx, c)
	if timedOut, ok := errors.AsType[net.Error](err); ok && timedOut.Timeout() {
		return fmt.Errorf("no reply within %v", timeout)
	}
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return fmt.Errorf("its reply is longer than %d bytes", maxReplyBytes)
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok { // Its text may hold the time.
		return errors.New("its certificate has expired, bears another name or comes from an unknown CA")
	}
	for errors.Unwrap(err) != nil {
		err = errors.Unwrap(err)
	}
	return err
}

// Report returns what the pod's indexer says of itself, or why it says nothing.
func (n *Network) Report(ctx context.Context, pod *corev1.Pod) (*client.RowStatus, error) {
	var status client.RowStatus
	err := n.Call(ctx, pod, reportTimeout, func(ctx context.Context, c *client.Client) (err error) {
		status, err = c.Row(ctx)
		return err
	})
	switch {
	case err != nil:
		return nil, err
	case status.Name != pod.Name: // The IP has passed to another pod.
		return nil, fmt.Errorf("%q answers at its address", status.Name)
	}
	return &status, nil
}

// Status returns the HTTP status with which an indexer refused a request, or 0 if none did.
func Status(err error) int {
	if problem, ok := errors.AsType[*client.Problem](err); ok {
		return problem.Status
	}
	return 0
}
