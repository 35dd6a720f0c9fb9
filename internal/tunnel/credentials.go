package tunnel

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/internal/tokenfile"
)

// readAccess takes up the CA that the cluster's status has now, and returns the name of the Secret with its tokens, if any.
func (k *kubernetes) readAccess(ctx context.Context) (string, error) {
	body, err := getClusters(k.core, k.namespace).Name(k.cluster).Do(ctx).Raw()
	if apierrors.IsNotFound(err) {
		return "", fmt.Errorf(`the namespace %q has no IndexCluster %q; "kubectl get indexclusters -A" lists the clusters`, k.namespace, k.cluster)
	}
	var cluster v1alpha1.IndexCluster
	if err == nil {
		err = json.Unmarshal(body, &cluster)
	}
	if err != nil {
		return "", fmt.Errorf("reading the IndexCluster %q: %w", k.cluster, err)
	}
	access := cluster.Status.Access
	if access.CABundle == "" && access.ServerName == "" {
		// A status that is not written yet must not pass for that of a cluster with no TLS.
		if !cluster.Spec.Security.TLS.Disabled {
			return "", fmt.Errorf(`the IndexCluster %q has no CA in its status yet; "kubectl -n %s describe indexcluster %[1]s" says why`, k.cluster, k.namespace)
		}
		k.trust.Store(nil)
		return access.TokensSecret, nil
	}
	trust := &tls.Config{ServerName: access.ServerName, RootCAs: x509.NewCertPool(), MinVersion: tls.VersionTLS13}
	if !trust.RootCAs.AppendCertsFromPEM([]byte(access.CABundle)) {
		return "", fmt.Errorf("status.access.caBundle of the IndexCluster %q holds no certificate; \"kubectl describe\" says why", k.cluster)
	}
	k.trust.Store(trust)
	return access.TokensSecret, nil
}

// token returns "" for a cluster that needs none.
func (k *kubernetes) token(ctx context.Context) (string, error) {
	// The request that waits for this may have no deadline.
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	name, err := k.readAccess(ctx)
	if err != nil || name == "" {
		return "", err
	}
	secret, err := k.core.Secrets(k.namespace).Get(ctx, name, metav1.GetOptions{})
	if err != nil {
		return "", fmt.Errorf("reading a token, which --token-file can give instead: %w", err)
	}
	if tokens := byStrength(secret.Data); len(tokens) > 0 {
		// A second call means that the last token was refused: the rows may not have seen it yet.
		k.lastToken = tokens[(slices.Index(tokens, k.lastToken)+1)%len(tokens)]
		return k.lastToken, nil
	}
	return "", fmt.Errorf("the Secret %q has no valid token that is good for all collections; give one with --token-file", name)
}

// byStrength returns the tokens that are good for all collections, each once: by role, and then by key.
func byStrength(files map[string][]byte) (tokens []string) {
	for _, role := range []string{"admin", "write", "read"} {
		for _, name := range slices.Sorted(maps.Keys(files)) {
			prefix, _, _ := strings.Cut(name, ".")
			if token, limits, err := tokenfile.Parse(files[name]); strings.EqualFold(prefix, role) && err == nil && len(limits) == 0 && !slices.Contains(tokens, token) {
				tokens = append(tokens, token)
			}
		}
	}
	return tokens
}
