package backup

import (
	"context"
	"net/url"
	"regexp"
	"strings"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
)

// destination holds objects by key. What one call has done, every later call sees, from any row.
type destination interface {
	// put makes an object appear whole or not at all.
	put(ctx context.Context, key string, data []byte) error
	// get returns an object, which is damaged if it has more than limit bytes.
	get(ctx context.Context, key string, limit int64) ([]byte, error)
	// list returns the sizes of the objects in a directory, by name, for the names that start with prefix.
	list(ctx context.Context, dir, prefix string) (map[string]int64, error)
	// remove takes a missing object for removed.
	remove(ctx context.Context, key string) error
	close()
}

var (
	validName   = regexp.MustCompile(`^[a-z0-9][-.a-z0-9]{0,127}$`)
	validID     = regexp.MustCompile(`^[-A-Za-z0-9]{1,64}$`)
	validPrefix = regexp.MustCompile(`^([A-Za-z0-9_][-A-Za-z0-9_.]*(/|$))*$`)
	validBucket = regexp.MustCompile(`^[A-Za-z0-9][-A-Za-z0-9._]{1,61}[A-Za-z0-9]$`)
	validRegion = regexp.MustCompile(`^[-A-Za-z0-9_]{0,64}$`)
)

const maxPrefixBytes = 255

// check refuses what could lead out of the destination. It quotes nothing that may hold a key.
func check(b client.Backup, needsID bool) error {
	s3, problem := b.Destination.S3, ""
	switch {
	case !validName.MatchString(b.Name):
		problem = "name must be 1 to 128 lower-case letters, digits, dots and hyphens, with a letter or digit first"
	case (needsID || b.ID != "") && !validID.MatchString(b.ID):
		problem = "id must be 1 to 64 letters, digits and hyphens"
	case len(b.Destination.Prefix) > maxPrefixBytes || !validPrefix.MatchString(b.Destination.Prefix):
		problem = "prefix must be a relative path of up to 255 letters, digits, dots, hyphens and underscores, of which no part starts with a dot or hyphen"
	case s3 == nil:
	case !validEndpoint(s3.Endpoint):
		problem = "endpoint must be a URL with no user, bucket or path, as in https://s3.example.com"
	case !validBucket.MatchString(s3.Bucket):
		problem = "bucket must be 3 to 63 letters, digits, dots, hyphens and underscores"
	case !validRegion.MatchString(s3.Region):
		problem = "region must be up to 64 letters, digits, hyphens and underscores"
	}
	if problem != "" {
		return errcode.Errorf(errcode.Invalid, "%s", problem)
	}
	return nil
}

func validEndpoint(endpoint string) bool {
	u, err := url.Parse(endpoint)
	return err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Hostname() != "" && strings.TrimSuffix(endpoint, "/") == u.Scheme+"://"+u.Host
}

// open makes no request. The destination must have passed check.
func open(d client.Destination, backupDir string) (destination, error) {
	if d.S3 != nil {
		return openBucket(*d.S3, d.Prefix)
	}
	return openDirectory(backupDir, d.Prefix)
}

// locate tells destinations apart, whatever their keys.
func locate(d client.Destination) string {
	if d.S3 != nil {
		return d.S3.String() + "/" + d.Prefix
	}
	return d.Prefix
}
