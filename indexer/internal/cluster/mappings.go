package cluster

import (
	"maps"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// learnedLife is how long a learned version is trusted after its last use. A use corrects it only while the
// columns remember the collection's deletion. After that, a write under it would bring the collection back.
const learnedLife = time.Minute

// learnedMapping is a version of a collection that this row's own column may not have yet.
type learnedMapping struct {
	fields mapping.Mapping
	used   time.Time
}

func (l *learnedMapping) expired() bool { return time.Since(l.used) > learnedLife }

// mappingOf returns the newest fields of a collection that this row knows.
func (r *Router) mappingOf(collection string) mapping.Mapping {
	own := r.row.Schema(collection)
	r.mu.Lock()
	defer r.mu.Unlock()
	if l := r.mappings[collection]; l != nil && l.fields.Version > own.Version && !l.expired() {
		l.used = time.Now()
		return l.fields
	}
	return own
}

func (r *Router) learnMapping(collection string, fields mapping.Mapping) {
	r.mu.Lock()
	defer r.mu.Unlock()
	maps.DeleteFunc(r.mappings, func(_ string, l *learnedMapping) bool { return l.expired() })
	if l := r.mappings[collection]; l == nil || fields.Version >= l.fields.Version {
		r.mappings[collection] = &learnedMapping{fields: fields, used: time.Now()}
	}
}
