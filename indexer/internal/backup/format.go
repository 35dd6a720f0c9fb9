package backup

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// The format is described in docs/formats/backup.md.
const (
	header       = "colonnade %s %d %s"
	kindRecord   = "backup"
	kindManifest = "backup-manifest"
	recordsDir   = "backups"
	// soundSuffix names the empty object which says that a manifest's chunks are safe from every sweep.
	soundSuffix = ".sound"

	// chunkBytes is small enough to hold in memory, and so needs no upload in parts, which a kill would leave behind.
	chunkBytes = 8 << 20
	// maxManifestBytes is enough for a column of about 4 TiB.
	maxManifestBytes = 64 << 20
	maxRecordBytes   = 1 << 20
)

// The formats. A record always has the first.
const (
	firstFormat = 1
	// secondFormat is that of a manifest with anything that cluster version 2 adds, such as store files of format 2.
	secondFormat = 2
	newestFormat = secondFormat
)

var (
	validDigest     = regexp.MustCompile(`^[0-9a-f]{64}$`)
	validUpload     = regexp.MustCompile(`^[0-9a-f]{24}$`)
	validManifest   = regexp.MustCompile(`^[0-9]{3}_[0-9a-f]{24}_[-A-Za-z0-9]{1,64}$`)
	validFile       = regexp.MustCompile(`^[0-9a-z][-.0-9a-z]{0,99}$`)
	validCollection = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,62}$`)

	fieldTypes = []mapping.Type{mapping.Text, mapping.Keyword, mapping.Integer, mapping.Float, mapping.Boolean, mapping.Date, mapping.Path}
	states     = []mapping.State{mapping.Writable, mapping.ReadOnly, mapping.NoQuery, mapping.Stopped}
)

// record makes a backup complete. It is written last and removed first.
type record struct {
	Name      string    `json:"name"`
	ID        string    `json:"id"`
	Cluster   string    `json:"cluster"`
	ClusterID string    `json:"clusterID"`
	Completed time.Time `json:"completed"`
	// Manifests names one manifest of each column.
	Manifests     []string `json:"manifests"`
	Documents     int64    `json:"documents"`
	Bytes         int64    `json:"bytes"`
	UploadedBytes int64    `json:"uploadedBytes"`
}

// manifest is one column at one place in its log.
type manifest struct {
	// format is from the header.
	format int

	Column int `json:"column"`
	// Upload names the attempt that wrote the manifest. Later ones sort after earlier ones.
	Upload      string       `json:"upload"`
	Backup      string       `json:"backup"`
	Slots       slot.Set     `json:"slots"`
	Collections []collection `json:"collections"`
	// Aliases is only in column 0's manifest.
	Aliases map[string]state.Alias `json:"aliases,omitempty"`
}

type collection struct {
	Name   string          `json:"name"`
	Schema mapping.Mapping `json:"schema"`
	// Stored is the position at which to open the files.
	Stored    uint64 `json:"stored"`
	Documents int64  `json:"documents"`
	Files     []file `json:"files"`
}

type file struct {
	Name   string  `json:"name"`
	Chunks []chunk `json:"chunks"`
}

// chunk is a piece of a file. Its name holds the attempt that uploads it, so a name that a sweep has condemned is never used again.
type chunk struct {
	SHA256 string `json:"sha256"`
	Size   int64  `json:"size"`
	Upload string `json:"upload"`
}

func digest(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

func uploadName() string {
	var random [4]byte
	_, _ = rand.Read(random[:]) // It never fails.
	return fmt.Sprintf("%016x%x", time.Now().UnixNano(), random)
}

func recordName(name, id string) string { return name + "_" + id }

func columnPrefix(column int) string { return fmt.Sprintf("%03d_", column) }

func (m *manifest) name() string { return columnPrefix(m.Column) + m.Upload + "_" + m.Backup }

func (m *manifest) chunkName(c chunk) string {
	return columnPrefix(m.Column) + c.Upload + "_" + c.SHA256
}

// stem returns the name of the manifest or chunk that an object is, or belongs to as its mark or unfinished copy.
func stem(name string) string {
	name, _, _ = strings.Cut(name, ".")
	return name
}

// belongsTo reports whether an object among the manifests is of a backup.
func belongsTo(name, id string) bool { return strings.HasSuffix(stem(name), "_"+id) }

func (c *collection) chunks(yield func(*chunk) bool) {
	for _, f := range c.Files {
		for i := range f.Chunks {
			if !yield(&f.Chunks[i]) {
				return
			}
		}
	}
}

func (m *manifest) chunks(yield func(*chunk) bool) {
	for _, c := range m.Collections {
		for piece := range c.chunks {
			if !yield(piece) {
				return
			}
		}
	}
}

func encode(kind string, format int, value any) []byte {
	body, _ := json.Marshal(value) // Plain data always encodes.
	return sealed(kind, format, body)
}

func sealed(kind string, format int, body []byte) []byte {
	return fmt.Appendf(nil, header+"\n%s\n", kind, format, digest(body), body)
}

// decode returns the format of what it has read.
func decode(key, kind string, data []byte, value any) (int, error) {
	first, body, _ := bytes.Cut(data, []byte("\n"))
	body = bytes.TrimSuffix(body, []byte("\n"))
	var (
		found, sum string
		version    int
	)
	switch _, err := fmt.Sscanf(string(first), header, &found, &version, &sum); {
	case err != nil || found != kind || version < 1:
		return 0, damage(key, "does not start as a "+kind+" does")
	case version > newestFormat:
		return 0, fail(reasonTooNew, "object %s has format %d, and this release reads up to %d: run the newer release that wrote it", key, version, newestFormat)
	case sum != digest(body):
		return 0, damage(key, "has a wrong checksum")
	case json.Unmarshal(body, value) != nil:
		return 0, damage(key, "is malformed")
	}
	return version, nil
}

// parseManifest returns only a manifest whose names are fit to be used in keys and paths.
func parseManifest(key string, data []byte) (*manifest, error) {
	m := &manifest{}
	var err error
	if m.format, err = decode(key, kindManifest, data, m); err != nil {
		return nil, err
	}
	valid := m.Column < client.MaxColumns && validManifest.MatchString(m.name()) && strings.HasSuffix(key, "/"+m.name())
	seen := map[string]bool{}
	for _, c := range m.Collections {
		valid = valid && !seen[c.Name] && c.valid()
		seen[c.Name] = true
	}
	for name, alias := range m.Aliases {
		valid = valid && validCollection.MatchString(name) && !seen[name] && len(alias.Collections) > 0 &&
			!slices.ContainsFunc(alias.Collections, func(collection string) bool { return !seen[collection] })
	}
	if !valid {
		return nil, damage(key, "is malformed")
	}
	return m, nil
}

func (c *collection) valid() bool {
	valid := validCollection.MatchString(c.Name) && c.Documents >= 0 && slices.Contains(states, c.Schema.State) && len(c.Schema.Fields) <= mapping.MaxFields
	for _, field := range slices.Concat(c.Schema.Fields, c.Schema.Next) {
		_, err := field.Resolve()
		valid = valid && slices.Contains(fieldTypes, field.Type) && (err == nil || !field.HasOptions())
	}
	for _, f := range c.Files {
		valid = valid && validFile.MatchString(f.Name)
	}
	for piece := range c.chunks {
		valid = valid && validDigest.MatchString(piece.SHA256) && validUpload.MatchString(piece.Upload) && piece.Size > 0 && piece.Size <= chunkBytes
	}
	return valid
}

func parseRecord(key string, data []byte) (*record, error) {
	r := &record{}
	if _, err := decode(key, kindRecord, data, r); err != nil {
		return nil, err
	}
	if key != recordsDir+"/"+recordName(r.Name, r.ID) || !validID.MatchString(r.ClusterID) || len(r.Manifests) > client.MaxColumns ||
		slices.ContainsFunc(r.Manifests, func(name string) bool { return !validManifest.MatchString(name) }) {
		return nil, damage(key, "is malformed")
	}
	return r, nil
}

func readRecord(ctx context.Context, d destination, name, id string) (*record, error) {
	key := recordsDir + "/" + recordName(name, id)
	data, err := d.get(ctx, key, maxRecordBytes)
	if err != nil {
		return nil, err
	}
	return parseRecord(key, data)
}
