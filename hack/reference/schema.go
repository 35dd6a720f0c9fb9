package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"
)

// schema is the part of JSON Schema that the OpenAPI document and the CRDs use.
type schema struct {
	Ref              string `json:"$ref"`
	Type             any
	Format           string
	Description      string
	Default          json.RawMessage
	Enum             []any
	Minimum, Maximum json.Number
	Required         []string
	Properties       map[string]*schema
	Items            *schema
	OneOf, AnyOf     []*schema
	// Values is a schema for a map, and else a boolean or absent.
	Values json.RawMessage `json:"additionalProperties"`
}

// kind names the type, with a link if that has a name of its own.
func (s *schema) kind() string {
	var (
		values schema
		names  []string
	)
	switch {
	case s.Ref != "":
		return link(path.Base(s.Ref))
	case s.Items != nil:
		return "list of " + s.Items.kind()
	case json.Unmarshal(s.Values, &values) == nil:
		return "map of " + values.kind()
	case s.Format == "date-time":
		return "time"
	}
	for _, value := range s.Enum {
		names = append(names, code(fmt.Sprint(value)))
	}
	if names != nil {
		return strings.Join(names, ", ")
	}
	for _, choice := range slices.Concat(s.OneOf, s.AnyOf) {
		names = append(names, choice.kind())
	}
	name, _ := s.Type.(string)
	switch {
	case names != nil:
		return strings.Join(names, " or ")
	case name == "":
		return "any"
	case s.Minimum != "" && s.Maximum != "" && len(s.Maximum) < 16: // A longer one is only the bound of the machine's type.
		return fmt.Sprintf("%s, %s to %s", name, s.Minimum, s.Maximum)
	case s.Minimum != "" && s.Minimum != "0":
		return fmt.Sprintf("%s, from %s", name, s.Minimum)
	}
	return name
}

func sortedKeys[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }

// row describes one of the properties, which is shown under a label.
func (s *schema) row(name, label string) []string {
	property := s.Properties[name]
	if label = code(label); slices.Contains(s.Required, name) {
		label += `\*`
	}
	meaning := prose(property.Description)
	if len(property.Default) > 0 && property.Default[0] != '{' {
		meaning += " Default: " + code(strings.Trim(string(property.Default), `"`)) + "."
	}
	return []string{label, property.kind(), meaning}
}
