package repair

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
)

// The files that a repair leaves in its directory.
const (
	reportName   = "report.json"
	outdatedName = "outdated.jsonl"
	replacedName = "replaced"
)

// Report is what a repair has found. indexer.RepairReport describes its fields.
type Report struct {
	Damage      []string     `json:"damage,omitempty"`
	LostEntries uint64       `json:"lostEntries,omitempty"`
	Notes       []string     `json:"notes,omitempty"`
	Collections []Collection `json:"collections"`
	Kept        string       `json:"kept,omitempty"`
}

// Collection is one collection after a repair. indexer.RepairedCollection describes its fields.
type Collection struct {
	Name        string   `json:"name"`
	Documents   int64    `json:"documents"`
	Lost        []string `json:"lost,omitempty"`
	LostUnnamed int      `json:"lostUnnamed,omitempty"`
	Uncertain   []string `json:"uncertain,omitempty"`
	Incomplete  bool     `json:"incomplete,omitempty"`
}

// losses is what is wrong with one collection so far. A later write of a document takes it off the lists.
type losses struct {
	// lost and uncertain hold ids. One that is not known is "".
	lost, uncertain map[slot.Key]string
	incomplete      bool
	// rebuilt is true if the store had to be written again.
	rebuilt bool
}

// findings gathers a report, and the outdated documents that are taken out.
type findings struct {
	report Report
	kept   disk.Dir
	// byCreated holds the losses of each collection.
	byCreated    map[uint64]*losses
	outdatedFile disk.File
	outdated     *bufio.Writer
}

// keptName returns a name for a repair's directory that is not among the volume's.
func keptName(taken []string, now time.Time) string {
	for ; ; now = now.Add(time.Second) {
		if name := "repair-" + now.UTC().Format("20060102-150405"); !slices.Contains(taken, name) {
			return name
		}
	}
}

func replacedPath(kept string) string { return filepath.Join(kept, replacedName) }

func newFindings(dir disk.Dir, kept string) (f *findings, err error) {
	f = &findings{report: Report{Kept: kept, Collections: []Collection{}}, byCreated: map[uint64]*losses{}}
	if f.kept, err = dir.Sub(kept); err != nil {
		return nil, err
	}
	if f.outdatedFile, err = f.kept.FS.Create(f.kept.Join(outdatedName)); err != nil {
		return nil, err
	}
	f.outdated = bufio.NewWriter(f.outdatedFile)
	return f, nil
}

func (f *findings) closeOutdated() { _ = f.outdatedFile.Close() } // writeReport has synced it, if it is of any use.

func (f *findings) noteDamage(damage ...error) {
	for _, err := range damage {
		if err != nil {
			f.report.Damage = append(f.report.Damage, err.Error())
		}
	}
}

func (f *findings) note(format string, arguments ...any) {
	f.report.Notes = append(f.report.Notes, fmt.Sprintf(format, arguments...))
}

func (f *findings) lossesOf(created uint64) *losses {
	if f.byCreated[created] == nil {
		f.byCreated[created] = &losses{lost: map[slot.Key]string{}, uncertain: map[slot.Key]string{}}
	}
	return f.byCreated[created]
}

// keepOutdated saves an older version of a document whose last change is lost.
func (f *findings) keepOutdated(collection string, id, source []byte) {
	if !json.Valid(source) {
		return
	}
	line, _ := json.Marshal(struct { // It holds strings and valid JSON.
		Collection string          `json:"collection"`
		ID         string          `json:"id"`
		Document   json.RawMessage `json:"document"`
	}{collection, string(id), source})
	_, _ = f.outdated.Write(append(line, '\n')) // Flush reports a failure.
}

// writeReport completes the report, and saves it.
func (f *findings) writeReport(v *volume.Volume) (Report, error) {
	for _, c := range v.Collections() {
		losses := f.lossesOf(c.Created)
		result := Collection{Name: c.Name, Documents: c.Store.Stats().Documents, Incomplete: losses.incomplete}
		for key, id := range losses.lost {
			id = cmp.Or(id, losses.uncertain[key])
			delete(losses.uncertain, key)
			if id == "" {
				result.LostUnnamed++
			} else {
				result.Lost = append(result.Lost, id)
			}
		}
		slices.Sort(result.Lost)
		result.Uncertain = slices.Sorted(maps.Values(losses.uncertain))
		f.report.Collections = append(f.report.Collections, result)
	}
	if err := errors.Join(f.outdated.Flush(), f.outdatedFile.Sync()); err != nil {
		return Report{}, err
	}
	return f.report, f.kept.Write(reportName, func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(f.report)
	})
}

// readReport returns the report of the repair that has moved files to the path replaced.
func readReport(dir disk.Dir, replaced string) (report Report, err error) {
	data, refs, err := dir.Map(filepath.Join(filepath.Dir(replaced), reportName))
	if err != nil {
		return report, err
	}
	defer refs.Release()
	err = json.Unmarshal(data, &report)
	return report, err
}
