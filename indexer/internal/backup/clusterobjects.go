package backup

import (
	"context"
	"strings"
)

// clusterObjects is the part of a destination that holds one cluster's manifests and chunks. Clusters share nothing.
type clusterObjects struct {
	destination
	clusterID, manifests, chunks string
}

func objectsOf(d destination, clusterID string) clusterObjects {
	dir := "clusters/" + clusterID
	return clusterObjects{destination: d, clusterID: clusterID, manifests: dir + "/manifests/", chunks: dir + "/chunks/"}
}

func (s clusterObjects) readManifest(ctx context.Context, name string) (*manifest, error) {
	data, err := s.get(ctx, s.manifests+name, maxManifestBytes)
	if err != nil {
		return nil, err
	}
	return parseManifest(s.manifests+name, data)
}

func (s clusterObjects) readChunk(ctx context.Context, m *manifest, c chunk) ([]byte, error) {
	key := s.chunks + m.chunkName(c)
	data, err := s.get(ctx, key, c.Size)
	if err == nil && digest(data) != c.SHA256 {
		return nil, damage(key, "has a wrong checksum")
	}
	return data, err
}

// claim returns this cluster's record of a backup, or nil if there is none. It refuses a name and id that would be
// taken for those of another backup: records are found by both, and manifests by the cluster and the id.
func (s clusterObjects) claim(ctx context.Context, name, id string) (own *record, _ error) {
	records, err := s.list(ctx, recordsDir, "")
	if err != nil {
		return nil, err
	}
	for key := range records {
		other, sameID := strings.CutSuffix(key, "_"+id)
		if !sameID {
			continue
		}
		switch r, err := readRecord(ctx, s, other, id); {
		case failedWith(err, reasonDamaged): // It is of use to nobody, and must not keep its backup from being deleted.
		case err != nil:
			return nil, err
		case other == name && r.ClusterID == s.clusterID:
			own = r
		case other == name || r.ClusterID == s.clusterID:
			return nil, fail(reasonTaken, "the id %s is that of backup %s of the cluster with the id %s: use another", id, other, r.ClusterID)
		}
	}
	return own, nil
}
