package objects

import (
	"cmp"

	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/intstr"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
)

// The operator's own Secrets are named by the cluster and one of these.
const (
	SuffixCA     = "-ca"
	SuffixTLS    = "-tls"
	SuffixTokens = "-tokens"
)

// ServerName is the name that the certificate of every indexer of a cluster bears.
func ServerName(cluster, namespace string) string {
	return cluster + "." + namespace + ".svc"
}

// CertificateNames lists the [ServerName], and then the other usual names of the cluster's Service.
func CertificateNames(cluster *v1alpha1.IndexCluster) []string {
	name := ServerName(cluster.Name, cluster.Namespace)
	return []string{name, cluster.Name, cluster.Name + "." + cluster.Namespace, name + ".cluster.local"}
}

// SecretNames names the Secrets that the spec has pods mount. A name is empty if its protection is off.
func SecretNames(cluster *v1alpha1.IndexCluster) (tls, tokens string) {
	security := cluster.Spec.Security
	if !security.TLS.Disabled {
		tls = cmp.Or(security.TLS.SecretName, cluster.Name+SuffixTLS)
	}
	if !security.Tokens.Disabled {
		tokens = cmp.Or(security.Tokens.SecretName, cluster.Name+SuffixTokens)
	}
	return tls, tokens
}

// Secret builds one of the operator's own, with no content yet.
func Secret(cluster *v1alpha1.IndexCluster, suffix string) *corev1.Secret {
	secret := &corev1.Secret{
		ObjectMeta: ownedBy(cluster, "IndexCluster", cluster.Name+suffix, commonLabels(cluster.Name)),
		Type:       corev1.SecretTypeTLS,
	}
	if suffix == SuffixTokens {
		secret.Type = corev1.SecretTypeOpaque
	}
	return secret
}

// NetworkPolicy builds the fence around a cluster's pods.
func NetworkPolicy(cluster *v1alpha1.IndexCluster, platform Platform) *networkingv1.NetworkPolicy {
	own := metav1.LabelSelector{MatchLabels: map[string]string{v1alpha1.LabelCluster: cluster.Name}}
	operator := networkingv1.NetworkPolicyPeer{
		PodSelector:       &metav1.LabelSelector{MatchLabels: map[string]string{"app.kubernetes.io/name": "colonnade-operator"}},
		NamespaceSelector: &metav1.LabelSelector{},
	}
	if platform.Namespace != "" {
		operator.NamespaceSelector.MatchLabels = map[string]string{corev1.LabelMetadataName: platform.Namespace}
	}
	clients := cluster.Spec.Security.NetworkPolicy.Clients
	if len(clients) == 0 {
		clients = []networkingv1.NetworkPolicyPeer{{PodSelector: &metav1.LabelSelector{}}}
	}
	rule := func(port int32, from ...networkingv1.NetworkPolicyPeer) networkingv1.NetworkPolicyIngressRule {
		return networkingv1.NetworkPolicyIngressRule{
			Ports: []networkingv1.NetworkPolicyPort{{Protocol: new(corev1.ProtocolTCP), Port: new(intstr.FromInt32(port))}},
			From:  append([]networkingv1.NetworkPolicyPeer{{PodSelector: &own}}, from...),
		}
	}
	return &networkingv1.NetworkPolicy{
		ObjectMeta: ownedBy(cluster, "IndexCluster", cluster.Name, commonLabels(cluster.Name)),
		Spec: networkingv1.NetworkPolicySpec{
			PodSelector: own, PolicyTypes: []networkingv1.PolicyType{networkingv1.PolicyTypeIngress},
			Ingress: []networkingv1.NetworkPolicyIngressRule{rule(client.PeerPort), rule(client.Port, append([]networkingv1.NetworkPolicyPeer{operator}, clients...)...)},
		},
	}
}
