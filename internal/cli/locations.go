package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/client"
)

// locationFlags say which files of some directories are indexed.
type locationFlags struct {
	include, exclude []string
	rescan           time.Duration
}

func (f *locationFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&f.include, "include", nil, "index only the files that match a `PATTERN`, such as '*.pdf'; may be repeated")
	cmd.Flags().StringArrayVar(&f.exclude, "exclude", nil, "leave out the files and directories that match a `PATTERN`; may be repeated")
	cmd.Flags().DurationVar(&f.rescan, "rescan", 0, "the pause between scans (default: 1h where changes are notified, and else 1m)")
}

// locations leaves out a directory that lies within another.
func (f *locationFlags) locations(cmd *cobra.Command, paths []string) ([]client.Location, error) {
	switch {
	case len(paths) == 0 && (len(f.include)+len(f.exclude) > 0 || f.rescan != 0):
		return nil, usageError(cmd, "--include, --exclude and --rescan need a PATH")
	case f.rescan != 0 && f.rescan < time.Second:
		return nil, usageError(cmd, "--rescan must be at least 1s")
	case slices.Contains(paths, ""):
		return nil, usageError(cmd, "a PATH must not be empty")
	}
	var directories []string
	for _, path := range paths {
		absolute, err := filepath.Abs(path)
		if err != nil {
			return nil, err
		}
		// One that is missing may be mounted later, and must not keep the others from being served.
		if info, err := os.Stat(absolute); err != nil {
			fmt.Fprintf(cmd.ErrOrStderr(), "warning: %s; it is indexed once it can be read\n", printable(err.Error()))
		} else if !info.IsDir() {
			return nil, usageError(cmd, "%q is not a directory; name the one that holds it, and choose files with --include", path)
		}
		directories = append(directories, strings.TrimSuffix(absolute, "/")+"/")
	}
	slices.Sort(directories)
	var locations []client.Location
	outer := ""
	for _, directory := range directories {
		if outer == "" || !strings.HasPrefix(directory, outer) {
			outer = directory
			locations = append(locations, client.Location{
				Path: filepath.Clean(directory), Include: f.include, Exclude: f.exclude, RescanSeconds: int64(f.rescan / time.Second),
			})
		} else if target := leadsOutside(directory, outer); target != "" {
			return nil, usageError(cmd, "%q lies behind a link in %q, and no link is followed there; name %q instead", filepath.Clean(directory), filepath.Clean(outer), target)
		}
	}
	return locations, nil
}

// leadsOutside returns where a directory really is, if that is not within the outer one.
func leadsOutside(directory, outer string) string {
	target, err := filepath.EvalSymlinks(directory)
	top, topErr := filepath.EvalSymlinks(outer)
	if err != nil || topErr != nil || strings.HasPrefix(target+"/", strings.TrimSuffix(top, "/")+"/") {
		return ""
	}
	return target
}
