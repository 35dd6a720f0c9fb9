package staging

import (
	"errors"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
)

const (
	// PlanName is the record that is there from the moment of a Commit until all its files are in place.
	// Nobody but Finish may use the directory meanwhile.
	PlanName   = "commit-plan"
	planFormat = 1
)

// plan names files by their paths from the root.
type plan struct {
	// Out are moved under the directory Keep, and then In are moved out of the scratch directory.
	Keep string   `json:"keep"`
	Out  []string `json:"out"`
	In   []string `json:"in"`
}

// Commit makes the changes. What they remove or replace is moved under the subdirectory keep, which must
// not exist before the changes. Every staged file must have been synced, as disk.Dir.Write does.
func (s *Stage) Commit(keep string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	p := plan{Keep: keep, In: slices.Sorted(maps.Keys(s.written))}
	for _, name := range slices.Sorted(maps.Keys(s.hidden)) {
		there, err := exists(s.root, name)
		if err != nil {
			return err
		}
		if there && !s.isHidden(filepath.Dir(name)) {
			p.Out = append(p.Out, name)
		}
	}
	for _, name := range p.In {
		if err := syncParents(s.root, filepath.Join(scratchName, name)); err != nil {
			return err
		}
	}
	if err := s.root.WriteRecord(PlanName, planFormat, p); err != nil {
		return err
	}
	return p.carryOut(s.root)
}

// Finish completes an interrupted Commit, and returns its keep. That is "" if there was none.
func Finish(root disk.Dir) (keep string, err error) {
	var p plan
	if err := root.ReadRecord(PlanName, planFormat, &p); errors.Is(err, fs.ErrNotExist) {
		return "", nil
	} else if err != nil {
		return "", err
	}
	if slices.ContainsFunc(slices.Concat(p.Out, p.In, []string{p.Keep}), func(name string) bool {
		return !filepath.IsLocal(name) || filepath.Clean(name) == "."
	}) {
		return "", disk.Damaged(root.Join(PlanName), "it names a file outside its directory")
	}
	return p.Keep, p.carryOut(root)
}

// carryOut can be repeated from any point: a move whose target exists has been made.
func (p plan) carryOut(root disk.Dir) error {
	for _, name := range p.Out {
		if err := moveOnce(root, name, filepath.Join(p.Keep, name)); err != nil {
			return err
		}
	}
	for _, name := range p.In {
		if err := moveOnce(root, filepath.Join(scratchName, name), name); err != nil {
			return err
		}
	}
	if err := root.Remove(PlanName); err != nil {
		return err
	}
	return errors.Join(root.Sync(), root.Remove(scratchName))
}

func moveOnce(root disk.Dir, from, to string) error {
	moved, err := exists(root, to)
	if err != nil {
		return err
	}
	if !moved {
		if err := root.FS.Mkdir(root.Join(filepath.Dir(to))); err != nil {
			return err
		}
		if err := syncParents(root, to); err != nil {
			return err
		}
		if err := root.FS.Rename(root.Join(from), root.Join(to)); err != nil {
			return err
		}
	}
	return errors.Join(syncParents(root, to), syncParents(root, from))
}

// syncParents syncs the directories from a name's own up to the root.
func syncParents(root disk.Dir, name string) error {
	for name != "." {
		name = filepath.Dir(name)
		if err := root.FS.SyncDir(root.Join(name)); err != nil {
			return err
		}
	}
	return nil
}

func exists(root disk.Dir, name string) (bool, error) {
	names, err := root.FS.List(root.Join(filepath.Dir(name)))
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return slices.Contains(names, filepath.Base(name)), err
}
