package native

import (
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/colonnade-search/colonnade/indexer/internal/frontend/access"
)

// Guard says who is let in.
type Guard struct {
	// Tokens is nil if none is needed, and Certificates if the port is plain.
	Tokens       *access.Tokens
	Certificates *access.Certificates
	// LocalOnly refuses any Host but this machine's loopback. It goes with no Tokens.
	LocalOnly bool
}

// Knows reports whether a request has good credentials of any role, or needs none. It knows no probe,
// so that a probe does not depend on the room that a port has for known callers.
func (g Guard) Knows(r *http.Request) bool {
	_, err := g.identify(r)
	return err == nil && !isProbe(r)
}

// admit decides on a request that needs a role in a collection, or with "" in the whole cluster.
func (g Guard) admit(r *http.Request, role access.Role, collection string) error {
	if role == access.Anyone && !g.LocalOnly {
		return nil
	}
	grants, err := g.identify(r)
	switch {
	case err != nil || grants.Allow(role, collection):
		return err
	case collection == "":
		return refuse(http.StatusForbidden, "this route needs a token with the role %s that is not limited to collections", role)
	}
	return refuse(http.StatusForbidden, "this route needs a token with the role %s in the collection %.80q", role, collection)
}

// identify returns at least one grant, or an error.
func (g Guard) identify(r *http.Request) (access.Grants, error) {
	all := access.Grants{{Role: access.Admin}}
	switch {
	// A probe needs no TLS, but no token is looked at without it, whatever the path.
	case g.Certificates != nil && r.TLS == nil && (g.Tokens != nil || !isProbe(r)):
		return nil, refusePlain()
	case g.Certificates != nil && g.Certificates.Member(r.TLS) && g.Tokens != nil:
		return all, nil
	case g.Tokens == nil:
		return all, g.refuseBrowsers(r)
	}
	token, ok := access.Bearer(r)
	if !ok {
		return nil, refuse(http.StatusUnauthorized, "this route needs a token, in the header Authorization: Bearer TOKEN")
	}
	if grants := g.Tokens.Lookup(token); len(grants) > 0 {
		return grants, nil
	}
	return nil, refuse(http.StatusUnauthorized, "the token is not one of this cluster's")
}

func refusePlain() error {
	return refuse(http.StatusBadRequest, "this indexer speaks TLS: use https, not http")
}

// guardPage lets anyone have a file of the console, also by a link from another site: it holds no data, and its calls
// are judged like any others. It is not served without TLS, where it would ask for a token to send in the clear.
func (g Guard) guardPage(file http.Handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		err := g.refuseOtherNames(r)
		if g.Certificates != nil && r.TLS == nil {
			err = refusePlain()
		}
		if err != nil {
			writeProblem(w, problemOf(err))
			return
		}
		file.ServeHTTP(w, r)
	}
}

func isProbe(r *http.Request) bool { return r.URL.Path == "/healthz" || r.URL.Path == "/readyz" }

// refuseOtherNames stops a page that has pointed its own name at this machine. It is of the same origin, and only its Host gives it away.
func (g Guard) refuseOtherNames(r *http.Request) error {
	if g.LocalOnly && !isLoopback(r.Host) {
		return refuse(http.StatusForbidden, "with no tokens, this indexer answers only to localhost and loopback addresses, not to %.80q", r.Host)
	}
	return nil
}

// refuseBrowsers keeps a web page from using its visitor's way to an indexer that has no tokens.
func (g Guard) refuseBrowsers(r *http.Request) error {
	if err := g.refuseOtherNames(r); err != nil {
		return err
	}
	foreign := false
	if site := r.Header.Get("Sec-Fetch-Site"); site != "" {
		foreign = site != "same-origin" && site != "none"
	}
	for _, origin := range r.Header.Values("Origin") {
		u, err := url.Parse(origin)
		foreign = foreign || err != nil || u.Host == "" || !strings.EqualFold(u.Host, r.Host)
	}
	if foreign {
		return refuse(http.StatusForbidden, "with no tokens, this indexer refuses requests from the pages of other sites")
	}
	return nil
}

func isLoopback(host string) bool {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	address, err := netip.ParseAddr(strings.Trim(host, "[]"))
	return strings.EqualFold(host, "localhost") || err == nil && address.IsLoopback()
}
