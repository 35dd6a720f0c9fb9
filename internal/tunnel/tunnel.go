// Package tunnel leads a client to the rows of an IndexCluster through the Kubernetes
// API server. It finds the pods, the CA and a token, and opens no local port.
package tunnel

import (
	"context"
	"crypto/tls"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/validation"
	coreclient "k8s.io/client-go/kubernetes/typed/core/v1"
	"k8s.io/client-go/rest"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
)

const (
	// maxConnections to one pod covers the batches that a feeder has in flight, and probes.
	// It counts those that are being made, which keeps a slow API server from being asked for ever more.
	maxConnections = 6
	dialTimeout    = 10 * time.Second
	// idleTimeout lets go of a connection before its row does.
	idleTimeout = time.Minute
)

// NewClient returns a client of the named IndexCluster. In its namespace, the user needs the rights to get it,
// to list pods and to forward their ports, and unless an option gives a token, to get the Secret with its tokens.
func NewClient(config *rest.Config, namespace, cluster string, opts ...client.Option) (*client.Client, error) {
	if len(validation.IsDNS1123Label(cluster)) > 0 {
		return nil, fmt.Errorf("%q is not the name of an IndexCluster", cluster)
	}
	config = rest.CopyConfig(config)
	config.QPS = -1 // The client paces its listings, and a failover must wait for no further limit.
	core, err := coreclient.NewForConfig(config)
	if err != nil {
		return nil, err
	}
	k := &kubernetes{config: config, core: core, namespace: namespace, cluster: cluster}
	return client.New(urlOf(cluster), append([]client.Option{
		client.WithHTTPClient(&http.Client{Transport: &http.Transport{
			MaxConnsPerHost: maxConnections, MaxIdleConnsPerHost: maxConnections, IdleConnTimeout: idleTimeout, DialContext: k.dial,
		}}),
		client.WithDiscovery(k.discover), client.WithTokenSource(k.token),
	}, opts...)...)
}

// urlOf only names a pod. Whether the connection to it has TLS is for dial to say.
func urlOf(pod string) string { return "http://" + pod }

type kubernetes struct {
	config             *rest.Config
	core               coreclient.CoreV1Interface
	namespace, cluster string
	// trust is nil for a cluster with no TLS.
	trust atomic.Pointer[tls.Config]
	// lastToken needs no lock, since the client asks for one token at a time.
	lastToken string
}

// discover also reads the CA again, since a new one may be why the client looks for another row.
func (k *kubernetes) discover(ctx context.Context) ([]string, error) {
	if _, err := k.readAccess(ctx); err != nil {
		return nil, err
	}
	urls, err := k.list(ctx)
	for i, pod := range urls {
		urls[i] = urlOf(pod)
	}
	return urls, err
}

func (k *kubernetes) dial(ctx context.Context, _, address string) (net.Conn, error) {
	pod, _, err := net.SplitHostPort(address)
	if err != nil {
		return nil, err
	}
	// The client's own URL names no row, and a pod of that name must not get the token.
	if pod == k.cluster {
		return nil, fmt.Errorf("this request is for one indexer, and the IndexCluster %q names none; use that indexer's URL", k.cluster)
	}
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	conn, err := k.forwardWithin(ctx, pod)
	if trust := k.trust.Load(); err == nil && trust != nil {
		secured := tls.Client(conn, trust)
		if conn, err = secured, secured.HandshakeContext(ctx); err != nil {
			_ = conn.Close()
		}
	}
	if err != nil {
		return nil, fmt.Errorf("pod %s: %w", pod, err)
	}
	return conn, nil
}

// list returns the rows that run in random order, the ready ones first. The others
// count too: a cluster that is not ready is the one whose status is asked for.
func (k *kubernetes) list(ctx context.Context) ([]string, error) {
	// This is the selector of the cluster's Service. A pod that was made while the operator was down or paused has no LabelRow.
	selector := v1alpha1.LabelCluster + "=" + k.cluster + ",app.kubernetes.io/component=row"
	found, err := k.core.Pods(k.namespace).List(ctx, metav1.ListOptions{LabelSelector: selector})
	if err != nil {
		return nil, fmt.Errorf("listing the pods of the IndexCluster %q: %w", k.cluster, err)
	}
	var ready, running []string
	for _, i := range rand.Perm(len(found.Items)) {
		pod := &found.Items[i]
		if pod.DeletionTimestamp != nil || pod.Status.Phase != corev1.PodRunning {
			continue
		}
		if slices.ContainsFunc(pod.Status.Conditions, isReady) {
			ready = append(ready, pod.Name)
		} else {
			running = append(running, pod.Name)
		}
	}
	if running = append(ready, running...); len(running) == 0 {
		return nil, fmt.Errorf(`no pod of the IndexCluster %q is running; "kubectl -n %s describe indexcluster %[1]s" says why`, k.cluster, k.namespace)
	}
	return running, nil
}

func isReady(c corev1.PodCondition) bool {
	return c.Type == corev1.PodReady && c.Status == corev1.ConditionTrue
}
