package gateway

import (
	"context"
	"slices"
	"strings"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

// partition is the only one that MS-MCIS knows.
const partition = 1

var collectionStates = map[uint32]client.CollectionState{
	wire.CatalogStopped: client.CollectionStopped, wire.CatalogReadOnly: client.CollectionReadOnly, wire.CatalogWritable: client.CollectionWritable, wire.CatalogNoQuery: client.CollectionNoQuery,
}

var catalogStates = map[client.CollectionState]uint32{
	client.CollectionStopped: wire.CatalogStopped, client.CollectionReadOnly: wire.CatalogReadOnly, client.CollectionWritable: wire.CatalogWritable,
	client.CollectionNoQuery: wire.CatalogWritable | wire.CatalogNoQuery,
}

func (s *session) requireAdministrator() error {
	if s.caller.UID != 0 || s.caller.Anonymous {
		return wire.StatusAccessDenied.Because("the caller is no administrator")
	}
	return nil
}

// setCatalogState follows MS-MCIS 3.1.5.1.2.
func (s *session) setCatalogState(ctx context.Context, in *wire.SetCatalogStateIn) (wire.Body, error) {
	if err := s.requireAdministrator(); err != nil {
		return nil, err
	}
	state, changes := collectionStates[in.State]
	switch {
	case in.Partition != partition || !changes && in.State != wire.CatalogGetState && in.State != wire.CatalogAllOpened:
		return nil, wire.InvalidParameter.Because("there is no partition %d or no state 0x%X", in.Partition, in.State)
	case in.State == wire.CatalogAllOpened:
		return s.allOpened(ctx)
	}
	collection, found, err := s.catalog(ctx, in.Catalog)
	if err == nil && !found {
		err = wire.InvalidParameter.Because("the catalog %.100q is unknown", in.Catalog)
	}
	if err == nil && changes {
		s.log.Info("an administrator sets the state of a collection", "collection", collection.Name, "state", state)
		_, err = s.config.Client.Declare(ctx, client.Collection{Name: collection.Name, State: state})
	}
	return &wire.Word{Value: catalogStates[collection.State]}, err
}

func (s *session) allOpened(ctx context.Context) (wire.Body, error) {
	for name := range s.catalogs {
		if collection, found, err := s.catalog(ctx, name); !found || collection.State == client.CollectionStopped {
			return &wire.Word{}, err
		}
	}
	return &wire.Word{Value: 1}, nil
}

// updateDocuments follows MS-MCIS 3.1.5.1.3.
func (s *session) updateDocuments(ctx context.Context, in *wire.UpdateDocumentsIn) error {
	if err := s.requireAdministrator(); err != nil {
		return err
	}
	scan := client.ScanRequest{Full: in.Mode != 0}
	if in.HasPath {
		place, err := s.connection.view.Resolve(in.Path, false)
		if err != nil {
			return wire.InvalidParameter.Because("%v", err)
		}
		scan.Path = place.Path()
	}
	if scan.Path != "" {
		if err := s.addLocation(ctx, scan.Path); err != nil {
			return err
		}
	}
	return s.config.Client.Scan(ctx, s.connection.collection, scan)
}

// addLocation does nothing if a location holds the directory, or lies in it: to replace one would lose its patterns.
func (s *session) addLocation(ctx context.Context, dir string) error {
	collection, err := s.config.Client.Collection(ctx, s.connection.collection)
	within := func(inner, outer string) bool {
		return strings.HasPrefix(inner+"/", strings.TrimSuffix(outer, "/")+"/")
	}
	if err != nil || slices.ContainsFunc(collection.Locations, func(l client.Location) bool { return within(dir, l.Path) || within(l.Path, dir) }) {
		return err
	}
	s.log.Info("an administrator adds a location", "collection", collection.Name, "path", dir)
	_, err = s.config.Client.Declare(ctx, client.Collection{Name: collection.Name, Locations: append(collection.Locations, client.Location{Path: dir})})
	return err
}

// forceMerge follows MS-MCIS 3.1.5.1.4.
func (s *session) forceMerge(ctx context.Context, id uint32) error {
	if err := s.requireAdministrator(); err != nil {
		return err
	}
	if id != partition {
		return wire.InvalidParameter.Because("there is no partition %d", id)
	}
	return s.config.Client.Merge(ctx, s.connection.collection, client.MergeOptions{})
}
