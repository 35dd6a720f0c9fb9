package gateway

import (
	"cmp"
	"context"
	"net/http"
	"strings"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/gateway/mapping"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

const (
	// wideVersion marks a version that has offsets of 64 bits.
	wideVersion = 0x10000
	// The versions of MS-WSP reach from that of Windows Vista to that of Windows 7 and later.
	oldestWSP, newestWSP = 0x102, 0x700
)

// connection is what a client has said in CPMConnectIn.
type connection struct {
	version    uint32
	wide       bool
	collection string
	view       mapping.View
	// places is empty for all shares.
	places []mapping.Place
	// vectors is false if lists must be sent as arrays.
	vectors, events bool
}

// connect follows 3.1.5.2.1 of both specifications.
func (s *session) connect(ctx context.Context, in *wire.ConnectIn, message []byte) (wire.Body, error) {
	c := &connection{
		version: in.Version,
		view:    mapping.View{Protocol: s.protocol, Host: s.hostOf(in), Shares: s.config.Shares},
		// Samba's client leaves the setting false and reads only vectors, as does Wireshark.
		vectors: s.protocol == wire.WSP || in.Setting(wire.QuerySet, wire.SettingExtendedTypes).Bits != 0,
		events:  in.Setting(wire.QuerySet, wire.SettingRowsetEvents).Bits != 0,
	}
	out := &wire.ConnectOut{Version: 7}
	copy(out.Echo[:], message[wire.HeaderSize+4:])
	if s.protocol == wire.WSP {
		c.wide, out.Version = in.Version >= wideVersion, wideVersion|min(in.Version&0xFFFF, newestWSP)
	} else if c.wide = in.Version > 8; c.wide {
		out.Version |= wideVersion
	}

	catalogs := in.Setting(wire.FrameworkSet, wire.SettingCatalog).Values()
	switch {
	case s.protocol == wire.WSP && !in.Remote:
		return nil, wire.InvalidParameter.Because("the client says that it is not remote")
	case s.protocol == wire.WSP && in.Version&0xFFFF < oldestWSP:
		return nil, wire.InvalidParameterMix.Because("the version 0x%X is too old", in.Version)
	case len(catalogs) != 1:
		return nil, s.either(wire.InvalidArgument, wire.NoCatalog).Because("the client names %d catalogs, and must name one", len(catalogs))
	case in.Setting(wire.FrameworkSet, wire.SettingQueryType).Bits != 0:
		return nil, wire.NotImplemented.Because("only regular queries are supported")
	}
	collection, found, err := s.catalog(ctx, catalogs[0].Text)
	if httpStatus(err) == http.StatusServiceUnavailable {
		// Only a master knows the state for sure, but any row can search, and refuses if its own copy says so.
		collection, found = client.Collection{Name: s.catalogs[strings.ToLower(catalogs[0].Text)]}, true
	} else if err != nil {
		return nil, err
	}
	if !found || collection.State == client.CollectionStopped {
		return out, s.either(wire.CatalogNotFound, wire.NoCatalog).Because("the catalog %.100q is unknown or stopped", catalogs[0].Text)
	}
	if c.places, err = placesOf(in, c.view); err != nil {
		return nil, wire.InvalidParameter.Because("%v", err)
	}
	c.collection, s.connection = collection.Name, c
	return out, nil
}

// disconnect follows 3.1.5.2.14.
func (s *session) disconnect(ctx context.Context) {
	s.release(ctx)
	s.forgetValue()
	s.connection = nil
}

// catalog looks up the collection that answers for a name.
func (g *Gateway) catalog(ctx context.Context, name string) (collection client.Collection, found bool, err error) {
	if name, found = g.catalogs[strings.ToLower(name)]; !found {
		return collection, false, nil
	}
	if collection, err = g.config.Client.Collection(ctx, name); httpStatus(err) == http.StatusNotFound {
		return collection, false, nil
	}
	return collection, err == nil, err
}

// hostOf returns the name for this server in the paths of results. The client's own is one that it can reach.
func (s *session) hostOf(in *wire.ConnectIn) string {
	for _, machine := range in.Setting(wire.CoreSet, wire.SettingMachine).Values() {
		if host := machine.Text; host != "" && host != "." && len(host) <= mapping.MaxHost && !strings.ContainsAny(host, `/\`) {
			return host
		}
	}
	return cmp.Or(s.caller.Server, "localhost")
}

// placesOf reads the scopes of 2.2.1.30.1. The root stands for all shares.
func placesOf(in *wire.ConnectIn, view mapping.View) (places []mapping.Place, err error) {
	flags := in.Setting(wire.FrameworkSet, wire.SettingScopeFlags).Values()
	scopes := in.Setting(wire.FrameworkSet, wire.SettingScopes).Values()
	if len(scopes) > mapping.MaxShares {
		return nil, wire.TooComplex.Because("there are more than %d scopes", mapping.MaxShares)
	}
	for i, scope := range scopes {
		bits := uint64(wire.ScopeDeep)
		if len(flags) > 0 {
			bits = flags[min(i, len(flags)-1)].Bits
		}
		place, err := view.Resolve(cmp.Or(scope.Text, "/"), bits&wire.ScopeVirtual != 0)
		if err != nil || place.Share.Name == "" {
			return nil, err
		}
		place.Shallow = bits&wire.ScopeDeep == 0
		places = append(places, place)
	}
	return places, nil
}
