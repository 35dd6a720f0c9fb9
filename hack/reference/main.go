// Command reference writes the references of the command line, the HTTP API and the resources,
// and fails if a name that has been promised is gone.
// "make generate" runs it in the module's root, after it has written the CRDs.
package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

const directory = "docs/reference"

func main() {
	for name, write := range map[string]func(*page) error{"cli.md": writeCommands, "http.md": writeAPI, "resources.md": writeResources} {
		var p page
		p.say(`<!-- Written by "make generate". Do not edit. -->`)
		err := write(&p)
		if err == nil {
			err = os.WriteFile(filepath.Join(directory, name), []byte(strings.TrimSpace(p.String())+"\n"), 0o600)
		}
		if err != nil {
			fmt.Fprintf(os.Stderr, "%s: %v\n", name, err)
			os.Exit(1)
		}
	}
	if err := keepPromises(); err != nil {
		fmt.Fprintf(os.Stderr, "%s: %v\n", promisedFile, err)
		os.Exit(1)
	}
}
