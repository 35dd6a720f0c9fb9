package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// outputFlag is a flag that takes one of a few formats, the first by default.
type outputFlag struct {
	value   string
	allowed []string
}

func addOutputFlag(cmd *cobra.Command, formats ...string) *outputFlag {
	c := &outputFlag{value: formats[0], allowed: formats}
	cmd.Flags().VarP(c, "output", "o", "the format of the output")
	_ = cmd.RegisterFlagCompletionFunc("output", cobra.FixedCompletions(formats, cobra.ShellCompDirectiveNoFileComp)) // The flag exists.
	return c
}

func (c *outputFlag) String() string { return c.value }
func (c *outputFlag) Type() string   { return strings.Join(c.allowed, "|") }

func (c *outputFlag) Set(value string) error {
	if !slices.Contains(c.allowed, value) {
		return fmt.Errorf("it must be one of %s", strings.Join(c.allowed, ", "))
	}
	c.value = value
	return nil
}

// print writes the value for -o json, and else the text.
func (c *outputFlag) print(cmd *cobra.Command, value any, text string) error {
	if c.value == "json" {
		return printJSON(cmd.OutOrStdout(), value)
	}
	_, err := io.WriteString(cmd.OutOrStdout(), text)
	return err
}

// These spell a character by its number.
const (
	jsonEscape = `\u%04x`
	xmlEscape  = "&#x%X;"
)

// printMarkup prints JSON or XML, with the escape of its format for what would steer a terminal.
func printMarkup(w io.Writer, text, format string) error {
	_, err := fmt.Fprintln(w, escape(strings.TrimSpace(text), func(r rune) string {
		if r == '\n' || r == '\t' {
			return string(r)
		}
		return fmt.Sprintf(format, r)
	}))
	return err
}

func printJSON(w io.Writer, v any) error {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(v); err != nil {
		return err
	}
	return printMarkup(w, text.String(), jsonEscape)
}

// printJSONLine is for one of many values.
func printJSONLine(w io.Writer, v any) error {
	line, err := json.Marshal(v)
	if err != nil {
		return err
	}
	return printMarkup(w, string(line), jsonEscape)
}
