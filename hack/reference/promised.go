package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/colonnade-search/colonnade/internal/cli"
)

// promisedFile lists every name that a program may rely on. See docs/compatibility.md.
const promisedFile = "hack/reference/promised.txt"

// names gathers the lines of promisedFile.
type names []string

func (n *names) add(format string, args ...any) { *n = append(*n, fmt.Sprintf(format, args...)) }

func keepPromises() error {
	var present names
	present.addCommand(cli.Commands())
	if err := errors.Join(present.addRoutes(), present.addResources(), present.addChartValues(), present.addGo(publicPackages...)); err != nil {
		return err
	}
	return record(promisedFile, present)
}

// record adds the new names to the file. If one that it lists is gone, it leaves the file as it is.
func record(file string, present names) error {
	old, err := os.ReadFile(file)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	slices.Sort(present)
	gone := slices.DeleteFunc(strings.Split(string(old), "\n"), func(name string) bool {
		_, found := slices.BinarySearch(present, name)
		return found || name == ""
	})
	if len(gone) > 0 {
		return fmt.Errorf("these are gone or changed, which breaks programs; bring them back, or delete the lines of those that no release has had:\n  %s", strings.Join(gone, "\n  "))
	}
	return os.WriteFile(file, []byte(strings.Join(slices.Compact(present), "\n")+"\n"), 0o600)
}

func (n *names) addCommand(cmd *cobra.Command) {
	n.add("%s", cmd.CommandPath())
	cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
		if n.add("%s --%s", cmd.CommandPath(), f.Name); f.Shorthand != "" {
			n.add("%s -%s", cmd.CommandPath(), f.Shorthand)
		}
	})
	for _, sub := range available(cmd) {
		n.addCommand(sub)
	}
}

func (n *names) addRoutes() error {
	document, err := readOpenAPI()
	for path, methods := range document.Paths {
		for method, o := range methods {
			route := "route " + strings.ToUpper(method) + " " + path
			n.add("%s", route)
			for _, parameter := range o.Parameters {
				if parameter.In == "query" {
					n.addMembers(route+"?"+parameter.Name, &parameter.Schema)
				}
			}
		}
	}
	for name, s := range document.Components.Schemas {
		n.addMembers("json "+name, s)
	}
	return err
}

func (n *names) addResources() error {
	definitions, err := readDefinitions()
	for _, crd := range definitions {
		for _, version := range crd.Spec.Versions {
			n.addMembers("resource "+version.Name+" "+crd.Spec.Names.Kind, version.Schema.OpenAPIV3Schema)
		}
	}
	return err
}

func (n *names) addChartValues() error {
	files, _ := filepath.Glob("charts/*/values.schema.json") // The pattern is well formed.
	for _, file := range files {
		var values schema
		text, err := os.ReadFile(file)
		if err == nil {
			err = json.Unmarshal(text, &values)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", file, err)
		}
		n.addMembers("chart "+filepath.Base(filepath.Dir(file))+" values", &values)
	}
	return nil
}

// addMembers adds the leaves of a schema, and the values of those that have a fixed set.
func (n *names) addMembers(path string, s *schema) {
	if s.Items != nil {
		n.addMembers(path+"[]", s.Items)
		return
	}
	for name, member := range s.Properties {
		n.addMembers(path+"."+name, member)
	}
	for _, value := range s.Enum {
		n.add("%s=%v", path, value)
	}
	if len(s.Properties)+len(s.Enum) == 0 {
		n.add("%s", path)
	}
}
