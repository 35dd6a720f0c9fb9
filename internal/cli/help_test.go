package cli

import (
	"errors"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

var (
	// invocation finds a command in a line of shell, up to the next operator that is not quoted.
	invocation = regexp.MustCompile(`[ (]colonnade ((?:'[^']*'|[^|>&)'\n])*)`)
	shellWords = regexp.MustCompile(`'[^']*'|\S+`)
)

// parse checks a command line as far as can be done without running it.
func parse(line string) (*cobra.Command, error) {
	words := shellWords.FindAllString(line, -1)
	for i, word := range words {
		words[i] = strings.Trim(word, "'")
	}
	cmd, rest, err := newRootCommand("colonnade").Find(words)
	if err != nil {
		return cmd, err
	}
	err = cmd.ParseFlags(rest)
	return cmd, errors.Join(err, cmd.ValidateArgs(cmd.Flags().Args()), cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
}

func TestEveryHelpTextHasExamplesThatParse(t *testing.T) {
	walk(newRootCommand("colonnade"), func(cmd *cobra.Command) {
		shown := false
		for _, match := range invocation.FindAllStringSubmatch(cmd.Example, -1) {
			meant, err := parse(match[1])
			if err != nil {
				t.Errorf("%s: the example %q: %v", cmd.CommandPath(), match[0], err)
			}
			shown = shown || strings.HasPrefix(meant.CommandPath(), cmd.CommandPath())
		}
		if !shown {
			t.Errorf("%s has no example of itself", cmd.CommandPath())
		}
		colonnade(t, append([]string{"help"}, strings.Fields(cmd.CommandPath())[1:]...)...).expect(t, 0, "Examples:\n"+cmd.Example)
	})
}

func TestEveryMethodsExampleHasItsArguments(t *testing.T) {
	for _, m := range slices.Concat(adminMethods, infoMethods) {
		line, _, _ := strings.Cut(m.example("admin"), "\n")
		if _, err := m.bind(strings.Fields(line)[3:]); err != nil {
			t.Errorf("%s: %v", line, err)
		}
	}
}

func TestHelpSpeaksOfKubectlWhenRunAsItsPlugin(t *testing.T) {
	var out strings.Builder
	code := run(t.Context(), []string{"/bin/kubectl-colonnade", "feed", "--help"}, nil, &out, &out)
	outcome{code: code, stdout: out.String()}.expect(t, 0, "kubectl colonnade feed COLLECTION", "| kubectl colonnade feed events", "--cluster NAME", "--namespace")
}
