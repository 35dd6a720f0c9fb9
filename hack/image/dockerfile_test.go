package main

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/moby/patternmatcher"
	"github.com/moby/patternmatcher/ignorefile"
)

const checkout = "../.."

// The test needs no container engine. This machine's Go and make stand in for the golang image, and a directory for each stage.
func TestTheDockerfileBuildsAWorkingBinaryFromItsContext(t *testing.T) {
	const version = "v0.0.0-docker"
	// Go's build cache is keyed by directory, so the same one is used every time.
	work := must(filepath.Abs(filepath.Join(checkout, ".cache", "docker")))
	check(t, os.RemoveAll(work))
	t.Cleanup(func() { check(t, os.RemoveAll(work)) })

	b := dockerBuild{
		t: t, work: work, stages: map[string]string{"": filepath.Join(work, "context")},
		args: map[string]string{"TARGETOS": runtime.GOOS, "TARGETARCH": runtime.GOARCH, "VERSION": version},
	}
	check(t, copyContext(b.stages[""]))
	dockerfile := strings.ReplaceAll(string(must(os.ReadFile(filepath.Join(checkout, "Dockerfile")))), "\\\n", " ")
	for line := range strings.Lines(dockerfile) {
		if line = strings.TrimSpace(line); line != "" && !strings.HasPrefix(line, "#") {
			b.step(line)
		}
	}

	if len(b.entrypoint) == 0 {
		t.Fatal("the image has no entry point")
	}
	out, err := exec.CommandContext(t.Context(), b.path(b.entrypoint[0]), append(b.entrypoint[1:], "version")...).CombinedOutput()
	if err != nil || !strings.Contains(string(out), version) {
		t.Errorf("the entry point gives its version as %q (%v), want %s", out, err, version)
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// copyContext copies the files of the checkout that .dockerignore lets through, as Docker's own matcher reads it.
func copyContext(to string) error {
	rules := strings.NewReader(string(must(os.ReadFile(filepath.Join(checkout, ".dockerignore")))))
	matcher := must(patternmatcher.New(must(ignorefile.ReadAll(rules))))
	return fs.WalkDir(os.DirFS(checkout), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case name == ".cache": // Tests write there, this one included.
			return fs.SkipDir
		case entry.IsDir() || must(matcher.MatchesOrParentMatches(name)):
			return nil
		}
		return copyFile(filepath.Join(checkout, name), filepath.Join(to, name))
	})
}

func copyFile(from, to string) error {
	info, err := os.Stat(from)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(to), 0o750); err != nil {
		return err
	}
	return os.WriteFile(to, must(os.ReadFile(from)), info.Mode())
}

// dockerBuild carries out the instructions of a Dockerfile. One that it does not know fails the test.
type dockerBuild struct {
	t    *testing.T
	work string
	// args are those of --build-arg, and those that Docker sets.
	args map[string]string
	// stages has the directory of each stage by name. The context has the empty name.
	stages map[string]string

	// These belong to the current stage.
	root, workdir string
	env           []string
	entrypoint    []string
}

func (b *dockerBuild) step(line string) {
	instruction, rest, _ := strings.Cut(line, " ")
	words := strings.Fields(rest)
	switch instruction {
	case "FROM":
		b.root, b.workdir, b.env, b.entrypoint = filepath.Join(b.work, fmt.Sprint("stage", len(b.stages))), "/", nil, nil
		b.stages[words[len(words)-1]] = b.root
	case "WORKDIR":
		check(b.t, os.MkdirAll(b.path(rest), 0o750))
		b.workdir = rest
	case "ENV":
		b.env = append(b.env, words...)
	case "ARG":
		for _, word := range words {
			name, value, _ := strings.Cut(word, "=")
			if given, ok := b.args[name]; ok {
				value = given
			}
			b.env = append(b.env, name+"="+value)
		}
	case "COPY":
		b.copy(words)
	case "RUN":
		shell := exec.CommandContext(b.t.Context(), "sh", "-c", rest)
		shell.Dir, shell.Env = b.path("."), append(os.Environ(), b.env...)
		if out, err := shell.CombinedOutput(); err != nil {
			b.t.Fatalf("%s: %v\n%s", line, err, out)
		}
	case "ENTRYPOINT":
		check(b.t, json.Unmarshal([]byte(rest), &b.entrypoint))
	case "USER": // It changes no file.
	default:
		b.t.Fatalf("this test does not know the instruction in %q", line)
	}
}

// path returns where a path of the current stage is on this machine.
func (b *dockerBuild) path(inStage string) string {
	if filepath.IsAbs(inStage) {
		return filepath.Join(b.root, inStage)
	}
	return filepath.Join(b.root, b.workdir, inStage)
}

func (b *dockerBuild) copy(words []string) {
	origin := b.stages[""]
	if stage, ok := strings.CutPrefix(words[0], "--from="); ok {
		origin, words = b.stages[stage], words[1:]
	}
	sources, target := words[:len(words)-1], words[len(words)-1]
	for _, source := range sources {
		source = filepath.Join(origin, source)
		check(b.t, filepath.WalkDir(source, func(path string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() {
				return err
			}
			name := strings.TrimPrefix(path, source)
			if path == source && strings.HasSuffix(target, "/") {
				name = entry.Name()
			}
			return copyFile(path, filepath.Join(b.path(target), name))
		}))
	}
}
