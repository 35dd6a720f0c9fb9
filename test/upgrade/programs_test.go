//go:build integration

package upgrade

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// wantSameOutput runs a program against a server of the release and one of this code. Each gets its own empty server.
func (t trial) wantSameOutput(run func(url string) string) {
	t.Helper()
	want, got := run(t.serve(t.release).URL), run(t.serve(t.current).URL)
	if diff := cmp.Diff(strings.Split(want, "\n"), strings.Split(got, "\n")); diff != "" {
		t.Errorf("the output differs from that with the release's server (-):\n%s", diff)
	}
}

// varying finds what differs from run to run: times, rates and addresses.
var varying = regexp.MustCompile(`"tookMicros": ?\d+|[\d.,]+ ?(µs|ms|s|[kM]?B/s|documents/s|a second)\b|127\.0\.0\.1:\d+`)

func TestTheCommandsOfTheReleaseWorkWithThisServer(test *testing.T) {
	t := newTrial(test)
	dir := t.TempDir()
	t.ok(os.WriteFile(filepath.Join(dir, "books.jsonl"), documents(0, 200, 0), 0o600))
	t.ok(os.WriteFile(filepath.Join(dir, "orders.csv"), []byte("id,zip,day\n1,01067,03/04/2021\n2,10115,25/12/2021\n"), 0o600))
	t.wantSameOutput(func(url string) string {
		var transcript strings.Builder
		run := func(line string, wantCode int) string {
			command := exec.CommandContext(t.ctx(), t.release, append(strings.Fields(line), "--url", url)...)
			var complaints strings.Builder
			command.Dir, command.Stderr = dir, &complaints
			out, err := command.Output()
			if command.ProcessState.ExitCode() != wantCode {
				t.Fatalf("colonnade %s: %v, want exit code %d\n%s%s", line, err, wantCode, out, &complaints)
			}
			return string(out)
		}
		for _, line := range []string{
			"feed books books.jsonl",
			"feed orders orders.csv --type zip=keyword --date-order dmy",
			"merge books --wait",
			"collection orders",
			"search orders zip:01067 -o json",
			"search books kiln --highlight --sort -price,n --facet shelf --facet price=10,30",
			"search books lantern --sort n --fields n,text -o json",
			"export books ember --sort n",
			"delete books n:<20 --dry-run",
			"delete books n:<20",
			"search books * --limit 0",
			"info has_document books/d42",
			"info get_document d42 books",
			"settings maxWordLists=10",
			"settings",
			"collection books --state ReadOnly",
			"collection orders --delete",
		} {
			fmt.Fprintf(&transcript, "$ colonnade %s\n%s", line, varying.ReplaceAllString(run(line, 0), "_"))
		}
		run("delete books kiln", 1)
		run("search orders *", 1)
		if status := run("status --check", 0); !strings.Contains(status, "books") {
			t.Errorf("the status names no collection:\n%s", status)
		}
		return transcript.String()
	})
}

func TestAProgramOnTheGoClientOfTheReleaseWorksWithThisServer(test *testing.T) {
	t := newTrial(test)
	// Built from within the release's module, the program imports the release's client.
	program := filepath.Join(t.TempDir(), "program")
	build := exec.CommandContext(t.Context(), "go", "-C", must(releaseDir())(t), "build", "-o", program, must(filepath.Abs("testdata/program/main.go"))(t))
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	t.wantSameOutput(func(url string) string {
		out, err := exec.CommandContext(t.ctx(), program, url).CombinedOutput()
		if err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
		return string(out)
	})
}
