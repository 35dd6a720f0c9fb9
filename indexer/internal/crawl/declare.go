package crawl

import (
	"path"
	"slices"
	"strings"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// Limits of what users say about files.
const (
	maxLocations         = 64
	maxLocationBytes     = 512
	maxPatterns          = 64
	maxPatternBytes      = 256
	maxRescanSeconds     = 366 * 24 * 60 * 60
	maxScopes            = 64
	maxPriorities        = 256
	MaxPriorityNameBytes = 128
)

// Roots are the clean, absolute directories within which locations may lie.
type Roots []string

// around returns the innermost root that holds a path.
func (r Roots) around(name string) (root string, ok bool) {
	for _, candidate := range r {
		if within(name, candidate) && len(candidate) > len(root) {
			root = candidate
		}
	}
	return root, root != ""
}

func invalid(format string, arguments ...any) error {
	return errcode.Errorf(errcode.Invalid, format, arguments...)
}

const outsideRoots = "lies within none of the directories that the indexer may read; name one with --file-root, or in the IndexCluster's spec.files"

// Locate checks locations, and adds them to a declaration along with the fields of files.
func (r Roots) Locate(declaration *state.Declaration, locations []client.Location) error {
	if len(locations) > maxLocations {
		return invalid("there are %d locations, and a collection can have %d", len(locations), maxLocations)
	}
	checked := make([]mapping.Location, 0, len(locations))
	for _, declared := range locations {
		location := mapping.Location(declared)
		if !path.IsAbs(location.Path) || len(location.Path) > maxLocationBytes || strings.ContainsRune(location.Path, 0) || spell(location.Path) != location.Path {
			return invalid("the location %.80q must be an absolute path in UTF-8, of at most %d bytes", location.Path, maxLocationBytes)
		}
		location.Path = path.Clean(location.Path)
		if _, ok := r.around(location.Path); !ok {
			return invalid("the location %q %s", location.Path, outsideRoots)
		}
		if location.RescanSeconds < 0 || location.RescanSeconds > maxRescanSeconds {
			return invalid("the location %q must be scanned again after a second at least, and a year at most", location.Path)
		}
		if _, err := newChoice(location); err != nil {
			return invalid("the location %q: %v", location.Path, err)
		}
		for _, other := range checked {
			if within(location.Path, other.Path) || within(other.Path, location.Path) {
				return invalid("the locations %q and %q overlap; keep the outer one, and choose its files with patterns", other.Path, location.Path)
			}
		}
		checked = append(checked, location)
	}
	slices.SortFunc(checked, func(a, b mapping.Location) int { return strings.Compare(a.Path, b.Path) })
	declaration.Locations = checked
	if len(checked) > 0 {
		declaration.Fields = append(declaration.Fields, fileFields()...)
	}
	return nil
}

// CheckScan returns the clean form of the path that a scan names, if any.
func CheckScan(name string, locations []mapping.Location) (string, error) {
	switch {
	case len(locations) == 0:
		return "", errcode.Errorf(errcode.Conflict, "the collection has no locations to scan")
	case name == "":
		return "", nil
	}
	name = path.Clean(name)
	if len(name) > maxPathBytes || strings.ContainsRune(name, 0) ||
		!slices.ContainsFunc(locations, func(l mapping.Location) bool { return within(name, l.Path) || within(l.Path, name) }) {
		return "", invalid("%.200q is no absolute path within a location of the collection", name)
	}
	return name, nil
}

// CheckScopes also cleans their paths.
func CheckScopes(scopes []client.Scope) error {
	if len(scopes) > maxScopes {
		return invalid("there are %d scopes, and a request can have %d", len(scopes), maxScopes)
	}
	for i, scope := range scopes {
		if !path.IsAbs(scope.Path) || len(scope.Path) > maxPathBytes || strings.ContainsRune(scope.Path, 0) {
			return invalid("the scope %.80q must be an absolute path of at most %d bytes", scope.Path, maxPathBytes)
		}
		scopes[i].Path = path.Clean(scope.Path)
	}
	return nil
}
