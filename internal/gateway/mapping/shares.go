// Package mapping owns the translation between the words of Windows and ours: shares and paths,
// properties and fields, restrictions and query trees. It is pure. Section numbers are those of MS-WSP.
package mapping

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

// MaxShares bounds the shares of one gateway, since a query with no scope has a clause for each. An indexer counts as many scopes at once.
const MaxShares = 64

// MaxHost bounds the bytes of a client's name for this server, which every path in its rows repeats.
const MaxHost = 255

// Share is a share of Samba's, with the path that the indexer knows its directory by.
type Share struct{ Name, Path string }

// CheckShares returns the shares with clean paths, the deepest first.
func CheckShares(shares []Share) ([]Share, error) {
	if len(shares) == 0 || len(shares) > MaxShares {
		return nil, fmt.Errorf("there must be from 1 to %d shares", MaxShares)
	}
	var clean []Share
	for _, share := range shares {
		switch {
		case share.Name == "" || strings.ContainsAny(share.Name, `/\`):
			return nil, fmt.Errorf("%q is not the name of a share", share.Name)
		case !path.IsAbs(share.Path):
			return nil, fmt.Errorf("the path of the share %q must start with a slash", share.Name)
		case slices.ContainsFunc(clean, func(other Share) bool { return strings.EqualFold(other.Name, share.Name) }):
			return nil, fmt.Errorf("the share %q is given twice", share.Name)
		}
		clean = append(clean, Share{share.Name, path.Clean(share.Path)})
	}
	slices.SortStableFunc(clean, func(a, b Share) int { return len(b.Path) - len(a.Path) })
	return clean, nil
}

// root is what every path below the share starts with, before a slash.
func (s Share) root() string { return strings.TrimSuffix(s.Path, "/") }

// below returns what follows the share's root in a path: nothing, or a slash and more.
func (s Share) below(local string) (rest string, ok bool) {
	rest, ok = strings.CutPrefix(local, s.root())
	return strings.TrimSuffix(rest, "/"), ok && (rest == "" || rest[0] == '/')
}

func (s Share) query() client.Query {
	return client.Query{Op: client.OpUnder, Value: client.Value(s.Path)}
}

// View is how one client sees files.
type View struct {
	Protocol wire.Protocol
	// Host is the client's name for this server.
	Host string
	// A file goes by the first of the Shares that holds it.
	Shares []Share
}

// Place is a path that a client has named. With no Share, it stands for all of them.
type Place struct {
	Host  string
	Share Share
	// Rest is empty, or a slash and more. Its case may be wrong.
	Rest    string
	Shallow bool
}

// Path is the place as the indexer knows it, but for its case.
func (p Place) Path() string { return path.Join(p.Share.Path, p.Rest) }

// Resolve reads file://host/share/path, \\host\share\path, the virtual path \share\path, or a path
// of the indexer's that lies in a share. A server has many names, so any host will do.
func (v View) Resolve(text string, virtual bool) (place Place, err error) {
	rest := strings.ReplaceAll(text, `\`, "/")
	if len(rest) >= 5 && strings.EqualFold(rest[:5], "file:") {
		rest = "//" + strings.TrimLeft(rest[5:], "/")
	}
	if remote, ok := strings.CutPrefix(rest, "//"); ok {
		if place.Host, rest, _ = strings.Cut(remote, "/"); len(place.Host) > MaxHost {
			return Place{}, wire.InvalidRestriction.Because("the name of a host has more than %d bytes", MaxHost)
		}
		virtual = true
	} else if !strings.HasPrefix(rest, "/") && !virtual {
		return Place{}, wire.InvalidRestriction.Because("%.200q is not a path on this server", text)
	}
	if rest = path.Clean("/" + rest); rest == "/" {
		return place, nil
	}
	for _, place.Share = range v.Shares {
		var ok bool
		if place.Rest, ok = place.Share.below(rest); ok && !virtual {
			return place, nil
		}
	}
	name, _, _ := strings.Cut(rest[1:], "/")
	for _, place.Share = range v.Shares {
		if strings.EqualFold(place.Share.Name, name) {
			place.Rest = rest[1+len(name):]
			return place, nil
		}
	}
	// No rows would say that no file there matches.
	return Place{}, wire.InvalidRestriction.Because("%.200q is in none of the gateway's shares", text)
}

func (p Place) query() client.Query {
	op := client.OpUnder
	if p.Shallow {
		op = client.OpIn
	}
	switch {
	case p.Share.Name == "" && p.Shallow:
		return nothing
	case p.Share.Name == "":
		return everything
	case p.Rest == "":
		return client.Query{Op: op, Value: client.Value(p.Share.Path)}
	}
	// Only below the share does case not matter.
	return allOf(p.Share.query(), client.Query{Op: op, Value: client.Value(p.Path()), IgnoreCase: true})
}

// Scopes returns places as the indexer counts and prioritizes them. No places stand for all shares.
func (v View) Scopes(places []Place) (scopes []client.Scope) {
	if len(places) == 0 {
		for _, share := range v.Shares {
			scopes = append(scopes, client.Scope{Path: share.Path})
		}
	}
	for _, p := range places {
		scopes = append(scopes, client.Scope{Path: p.Path(), Shallow: p.Shallow, IgnoreCase: p.Rest != ""})
	}
	return scopes
}

// Everywhere matches the files of all shares.
func (v View) Everywhere() client.Query {
	var parts []client.Query
	for _, share := range v.Shares {
		parts = append(parts, share.query())
	}
	return anyOf(parts...)
}

// virtual returns /share/path for a path of the indexer's, or nothing.
func (v View) virtual(local string) string {
	for _, share := range v.Shares {
		if rest, ok := share.below(local); ok {
			return "/" + share.Name + rest
		}
	}
	return ""
}

// spelling is one way to write a path.
type spelling int

const (
	asURL spelling = iota
	asUNC
	asVirtual
)

// spell takes a virtual path.
func (v View) spell(s spelling, virtual string) string {
	switch s {
	case asURL:
		return "file://" + v.Host + virtual
	case asUNC:
		return strings.ReplaceAll("//"+v.Host+virtual, "/", `\`)
	}
	return virtual
}
