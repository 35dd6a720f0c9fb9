package transport

import (
	"context"
	"net"
	"net/netip"
	"os"
	"strings"
)

// lookupFunc returns the IP addresses of a name.
type lookupFunc func(ctx context.Context, host string) ([]netip.Addr, error)

// systemLookup asks the system's resolver.
func systemLookup() lookupFunc {
	resolvConf, _ := os.ReadFile("/etc/resolv.conf") // Without it there is no search list to avoid.
	domain := clusterDomain(string(resolvConf))
	return func(ctx context.Context, host string) ([]netip.Addr, error) {
		return net.DefaultResolver.LookupNetIP(ctx, "ip", qualify(host, domain))
	}
}

// clusterDomain returns the domain of a Kubernetes cluster, such as "cluster.local", or "" outside a pod.
// The kubelet starts a pod's search list with NAMESPACE.svc.DOMAIN, svc.DOMAIN and DOMAIN.
func clusterDomain(resolvConf string) string {
	for line := range strings.Lines(resolvConf) {
		words := strings.Fields(line)
		if len(words) < 4 || words[0] != "search" {
			continue
		}
		if domain := words[3]; words[2] == "svc."+domain && strings.HasSuffix(words[1], ".svc."+domain) {
			return strings.TrimSuffix(domain, ".")
		}
	}
	return ""
}

// qualify completes the name of a pod, so that it takes one query and not one for each entry of the search list.
func qualify(host, clusterDomain string) string {
	if clusterDomain == "" || !strings.HasSuffix(host, ".svc") {
		return host
	}
	return host + "." + clusterDomain + "."
}
