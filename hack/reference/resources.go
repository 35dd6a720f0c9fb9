package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"sigs.k8s.io/yaml"
)

type definition struct {
	Spec struct {
		Group    string
		Names    struct{ Kind string }
		Versions []struct {
			Name   string
			Schema struct{ OpenAPIV3Schema *schema }
		}
	}
}

// foreign gives the types of the fields whose insides Kubernetes defines and documents.
var foreign = map[string]string{"conditions": "list of Condition", "imagePullSecrets": "list of LocalObjectReference", "clients": "list of NetworkPolicyPeer"}

func readDefinitions() ([]definition, error) {
	files, _ := filepath.Glob("config/crd/bases/*.yaml") // The pattern is well formed.
	if len(files) == 0 {
		return nil, errors.New("there are no CRDs in config/crd/bases; run this in the module's root")
	}
	definitions := make([]definition, len(files))
	for i, file := range files {
		text, err := os.ReadFile(file)
		if err == nil {
			err = yaml.Unmarshal(text, &definitions[i])
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", file, err)
		}
	}
	return definitions, nil
}

func writeResources(p *page) error {
	definitions, err := readDefinitions()
	if err != nil {
		return err
	}
	var kinds []string
	var sections page
	for _, crd := range definitions {
		kinds = append(kinds, link(crd.Spec.Names.Kind))
		sections.say("## %s", crd.Spec.Names.Kind)
		for _, version := range crd.Spec.Versions {
			root := version.Schema.OpenAPIV3Schema
			sections.say("%s. %s", code(crd.Spec.Group+"/"+version.Name), prose(root.Description))
			for _, part := range []string{"spec", "status"} {
				if s := root.Properties[part]; s != nil {
					sections.table(fieldRows(s, ""), "In "+code(part), "Type", "Meaning")
				}
			}
		}
	}
	p.say("# Resources\n\nThis is what `kubectl explain` says of %s.\nA field with \\* is required where its parent is given. [The operator](../operator.md) explains their use.", strings.Join(kinds, ", "))
	p.WriteString(sections.String())
	return nil
}

// fieldRows lists the fields at every depth, by their paths.
func fieldRows(s *schema, prefix string) (rows [][]string) {
	for _, name := range sortedKeys(s.Properties) {
		field, row := s.Properties[name], s.row(name, prefix+name)
		rows = append(rows, row)
		switch {
		case foreign[name] != "":
			row[1] = foreign[name]
		case field.Items != nil:
			rows = append(rows, fieldRows(field.Items, prefix+name+"[].")...)
		default:
			rows = append(rows, fieldRows(field, prefix+name+".")...)
		}
	}
	return rows
}
