//go:build integration

package chaos

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

// mutation is a bug that the checks must find. It is at work while a file of its name lies beside the volumes.
type mutation struct {
	name string
	// code goes after the line of the file that begins with after.
	file, after, code string
	fault             faultKind
	breaks            []guarantee
}

const requestsFile = "indexer/internal/column/consensus/requests.go"

var mutations = []mutation{
	{
		name: "no-quorum", file: requestsFile, after: "func (p *Proposal) Wait(", code: "select {\ncase <-p.done:\ndefault:\nreturn nil, nil\n}",
		fault: cutOff, breaks: []guarantee{durable, linearizable},
	},
	{
		name: "no-confirmation", file: requestsFile, after: "func (n *Node) Barrier(", code: "if n.Status().Leading {\nreturn nil\n}",
		fault: thawAlone, breaks: []guarantee{linearizable},
	},
	{
		name: "no-conditions", file: "indexer/internal/engine/operation/operation.go", after: "func (c Condition) Holds(", code: "return true",
		fault: cutOff, breaks: []guarantee{linearizable},
	},
	{
		name: "one-version", file: "indexer/internal/engine/store/numbering.go", after: "func (n Numbering) version(", code: "return 7",
		fault: cutOff, breaks: []guarantee{versioned},
	},
}

const mutantSwitch = `

import ("os"; "path/filepath"; "slices")

func mutated(name string) bool {
	_, err := os.Stat(filepath.Join(os.Args[slices.Index(os.Args, "--data")+1], "..", name))
	return err == nil
}
`

// buildMutant builds one binary with all mutations, and changes no file of the product.
func buildMutant(t *testing.T) string {
	t.Helper()
	root, err := localcluster.Root()
	must(t, err)
	sources := map[string]string{}
	for _, m := range mutations {
		if sources[m.file] == "" {
			content, err := os.ReadFile(filepath.Join(root, m.file))
			must(t, err)
			sources[m.file] = string(content)
		}
		source := sources[m.file]
		if strings.Count(source, m.after) != 1 {
			t.Fatalf("the mutation %s no longer applies: %s must have %q once", m.name, m.file, m.after)
		}
		at := strings.Index(source, m.after)
		at += strings.Index(source[at:], "\n")
		sources[m.file] = fmt.Sprintf("%s\nif mutated(%q) {\n%s\n}%s", source[:at], m.name, m.code, source[at:])
	}
	write := func(content string) string {
		path := filepath.Join(t.TempDir(), "content")
		must(t, os.WriteFile(path, []byte(content), 0o600))
		return path
	}
	replaced := map[string]string{}
	for file, source := range sources {
		dir := filepath.Join(root, filepath.Dir(file))
		replaced[filepath.Join(root, file)] = write(source)
		replaced[filepath.Join(dir, "mutant.go")] = write("package " + filepath.Base(dir) + mutantSwitch)
	}
	overlay, err := json.Marshal(map[string]map[string]string{"Replace": replaced})
	must(t, err)
	binary, err := localcluster.Build("mutant", "-overlay", write(string(overlay)))
	must(t, err)
	return binary
}

func TestTheChecksCatchMutants(t *testing.T) {
	t.Parallel()
	binary := buildMutant(t)
	for _, m := range mutations {
		t.Run(m.name, func(t *testing.T) {
			t.Parallel()
			// On a busy machine no request may meet the old master in the second that it has left.
			var r *round
			for attempt := range uint64(8) {
				r = newRound(t, binary, 1+4*attempt, 1, 3, new(tally))
				r.underLoad(func() { depose(r, m) })
				if r.cluster.Close(); r.broke(m.breaks...) {
					t.Logf("attempt %d found %d violations, the first being %v", attempt+1, len(r.violations), r.violations[0])
					return
				}
			}
			t.Errorf("the mutant should break %q, and the checks found %v", m.breaks, r.violations)
		})
	}
}

// depose strikes the master, and holds on until another has served for a while.
func depose(r *round, m mutation) {
	c := newNemesis(r, nil, 1).columns[0]
	if !c.mend() {
		return
	}
	victim, _ := c.choose(m.fault, r.random(1))
	on := filepath.Join(r.dir, m.name)
	if !r.require(harness, "switching the mutation on", os.WriteFile(on, nil, 0o600)) {
		return
	}
	heal, err := m.fault.inject(&fault{column: c, victim: victim, random: r.random(2)})
	if !r.require(harness, m.fault.name, err) {
		return
	}
	r.insist(live, "the election", func(ctx context.Context) error {
		for _, row := range r.cluster.Rows() {
			if status, _ := statusOf(ctx, row); row != victim && status.Role == client.RoleMaster {
				return nil
			}
		}
		return errors.New("no other row is master")
	})
	sleep(r.ctx, time.Second)
	r.require(harness, "healing", errors.Join(os.Remove(on), heal()))
	c.mend()
}
