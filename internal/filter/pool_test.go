package filter

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) {
	if len(os.Args) == 2 && os.Args[1] == "child" {
		if err := Serve(act); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
		os.Exit(0)
	}
	goleak.VerifyTestMain(m)
}

var hoard [][]byte

// act is a filter that does what the extension says. Otherwise it returns the content, and its process id as the title.
func act(job Job) (Result, error) {
	switch job.Extension {
	case ".hang", ".PDF":
		_ = os.WriteFile(filepath.Join(job.CacheDir, "pid"), []byte(strconv.Itoa(os.Getpid())), 0o600)
		for {
			runtime.Gosched()
		}
	case ".creep":
		for {
			hoard = append(hoard, []byte(strings.Repeat("x", 1<<20)))
		}
	case ".gulp":
		hoard = append(hoard, []byte(strings.Repeat("x", 4*int(job.MemoryBytes))))
		select {}
	case ".panic":
		panic("index out of range")
	case ".recurse":
		return Result{}, recurse(0)
	case ".bad":
		return Result{}, fmt.Errorf("page 3: %w", Bad("it is odd"))
	case ".pdf":
		if err := job.SetUp(func() error { return appendLine(filepath.Join(job.CacheDir, "setups")) }); err != nil || job.Content == nil {
			return Result{}, err
		}
	}
	text, err := io.ReadAll(job.Content)
	if err != nil {
		return Result{}, Bad("it is damaged")
	}
	return Result{Title: strconv.Itoa(os.Getpid()), Text: string(text), Authors: os.Environ()}, nil
}

func recurse(depth int) error {
	if depth < 0 {
		return nil
	}
	return errors.Join(recurse(depth + 1))
}

func appendLine(path string) error {
	before, _ := os.ReadFile(path)
	return os.WriteFile(path, fmt.Appendln(before, os.Getpid()), 0o600)
}

func newPool(t *testing.T, config Config) *Pool {
	config.Command, config.CacheDir = []string{os.Args[0], "child"}, t.TempDir()
	pool := NewPool(config)
	t.Cleanup(pool.Close)
	return pool
}

func fileWith(t *testing.T, content string, flag int) *os.File {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	file, err := os.OpenFile(path, flag, 0)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = file.Close() })
	return file
}

// readOne checks that the pool works, and returns the child that did.
func readOne(t *testing.T, pool *Pool, name string) (pid int) {
	t.Helper()
	got, err := pool.Filter(t.Context(), fileWith(t, "sound", os.O_RDONLY), name)
	if err != nil || got.Text != "sound" {
		t.Fatalf("a sound file gave %+v, %v", got, err)
	}
	pid, _ = strconv.Atoi(got.Title)
	return pid
}

func await(t *testing.T, what string, holds func() bool) {
	t.Helper()
	ticker := time.NewTicker(5 * time.Millisecond)
	defer ticker.Stop()
	for deadline := time.Now().Add(time.Minute); !holds(); <-ticker.C {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain for %s", what)
		}
	}
}

func awaitEnd(t *testing.T, pid int) {
	t.Helper()
	await(t, "the child to end", func() bool { return syscall.Kill(pid, 0) != nil })
}

// hang starts a file that never ends, and returns its child and its outcome.
func hang(ctx context.Context, t *testing.T, pool *Pool, name string) (pid int, outcome <-chan error) {
	t.Helper()
	file, result := fileWith(t, "", os.O_RDONLY), make(chan error, 1)
	go func() {
		_, err := pool.Filter(ctx, file, name)
		result <- err
	}()
	await(t, "the child to hang", func() bool {
		text, _ := os.ReadFile(filepath.Join(pool.config.CacheDir, "pid"))
		pid, _ = strconv.Atoi(string(text))
		return pid > 0
	})
	return pid, result
}

func TestABadFileHasItsReasonAndCostsNothingElse(t *testing.T) {
	for name, test := range map[string]struct {
		config Config
		reason string
	}{
		"a.creep":   {Config{MemoryBytes: 128 << 20}, "more memory than the limit of 128 MiB"},
		"a.gulp":    {Config{MemoryBytes: 128 << 20}, "more memory than the limit of 128 MiB"},
		"a.panic":   {Config{}, "it crashed the filter: panic: index out of range"},
		"a.recurse": {Config{}, "it is nested too deeply"},
		"a.bad":     {Config{}, "page 3: it is odd"},
	} {
		t.Run(name, func(t *testing.T) {
			pool := newPool(t, test.config)
			readOne(t, pool, "before")
			if _, err := pool.Filter(t.Context(), fileWith(t, "", os.O_RDONLY), name); !IsBad(err) || !strings.Contains(err.Error(), test.reason) {
				t.Errorf("got %v, want a bad file: %s", err, test.reason)
			}
			readOne(t, pool, "after")
		})
	}
}

func TestAFileThatLoopsIsBadAndItsChildEnds(t *testing.T) {
	pool := newPool(t, Config{Timeout: time.Second})
	pid, outcome := hang(t.Context(), t, pool, "a.hang")
	if err := <-outcome; !IsBad(err) || err.Error() != "reading it takes longer than the limit of 1s" {
		t.Errorf("got %v", err)
	}
	awaitEnd(t, pid)
	pool.config.Timeout = time.Minute
	readOne(t, pool, "after")
}

func TestAnInterruptionIsNotTheFilesFault(t *testing.T) {
	for name, interrupt := range map[string]func(*Pool, int, context.CancelFunc){
		"SIGKILL": func(_ *Pool, pid int, _ context.CancelFunc) { _ = syscall.Kill(pid, syscall.SIGKILL) },
		"cancel":  func(_ *Pool, _ int, cancel context.CancelFunc) { cancel() },
		"close":   func(pool *Pool, _ int, _ context.CancelFunc) { pool.Close() },
	} {
		t.Run(name, func(t *testing.T) {
			pool := newPool(t, Config{})
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			pid, outcome := hang(ctx, t, pool, "a.hang")
			readOne(t, pool, "meanwhile")
			interrupt(pool, pid, cancel)
			if err := <-outcome; err == nil || IsBad(err) {
				t.Errorf("got %v, want an error that is worth a retry", err)
			}
			awaitEnd(t, pid)
		})
	}
}

func TestAFailingReadOrAMissingProgramIsNotTheFilesFault(t *testing.T) {
	if _, err := newPool(t, Config{}).Filter(t.Context(), fileWith(t, "text", os.O_WRONLY), "a"); err == nil || IsBad(err) {
		t.Errorf("a failing read gave %v", err)
	}
	for _, command := range [][]string{nil, {filepath.Join(t.TempDir(), "missing")}, {"/bin/sh", "-c", "echo no >&2"}} {
		pool := NewPool(Config{Command: command})
		if _, err := pool.Filter(t.Context(), fileWith(t, "text", os.O_RDONLY), "a"); err == nil || IsBad(err) {
			t.Errorf("%q gave %v", command, err)
		}
		pool.Close()
	}
}

func TestAChildIsKeptAndOneThatWasKilledWhileIdleIsReplaced(t *testing.T) {
	pool := newPool(t, Config{})
	first := readOne(t, pool, "a")
	if again := readOne(t, pool, "b"); again != first {
		t.Errorf("the children are %d and %d", first, again)
	}
	if err := syscall.Kill(first, syscall.SIGKILL); err != nil {
		t.Fatal(err)
	}
	awaitEnd(t, first)
	readOne(t, pool, "c")
}

func TestAnIdleChildEnds(t *testing.T) {
	pool := newPool(t, Config{})
	pool.idleFor = time.Millisecond
	awaitEnd(t, readOne(t, pool, "a"))
}

func TestAChildEndsWhenItsParentHasGone(t *testing.T) {
	child, err := startProcess([]string{os.Args[0], "child"})
	if err != nil {
		t.Fatal(err)
	}
	defer child.stop()
	if err := writeRequest(child.conn, request{Extension: ".hang", CacheDir: t.TempDir(), MemoryBytes: defaultMemory}, nil); err != nil {
		t.Fatal(err)
	}
	_ = child.conn.Close()
	awaitEnd(t, child.cmd.Process.Pid)
}

func TestEachCallerGetsItsOwnFileFromFewChildrenThatSeeNoSecrets(t *testing.T) {
	t.Setenv("TOKEN", "secret")
	pool := newPool(t, Config{Workers: 2})
	var callers sync.WaitGroup
	pids := make([]string, 20)
	for i := range pids {
		content := strings.Repeat(strconv.Itoa(i)+" ", 50_000)
		file := fileWith(t, content, os.O_RDONLY)
		callers.Go(func() {
			got, err := pool.Filter(t.Context(), file, "a")
			offset, _ := file.Seek(0, io.SeekCurrent)
			if pids[i] = got.Title; err != nil || got.Text != content || offset != 0 || len(got.Authors) > 0 {
				t.Errorf("caller %d: %.20q, offset %d, %d variables, %v", i, got.Text, offset, len(got.Authors), err)
			}
		})
	}
	callers.Wait()
	distinct := map[string]bool{}
	for _, pid := range pids {
		distinct[pid] = true
	}
	if len(distinct) > 2 {
		t.Errorf("the children are %v", distinct)
	}
}

func TestTheChildThatWasWarmedGetsTheSlowFile(t *testing.T) {
	pool := newPool(t, Config{})
	cold := readOne(t, pool, "a.txt")
	pool.Warm("a.pdf")
	pool.Warm("b.pdf")
	warm := readOne(t, pool, "a.pdf")
	setups, _ := os.ReadFile(filepath.Join(pool.config.CacheDir, "setups"))
	if want := fmt.Sprintf("%d\n%d\n", warm, warm); string(setups) != want || readOne(t, pool, "b.txt") != cold {
		t.Errorf("set up in %q, want %q, and text in the other child", setups, want)
	}
}

func TestNoChildIsWarmedBesideOneThatReadsASlowFile(t *testing.T) {
	pool := newPool(t, Config{Workers: 1})
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	hang(ctx, t, pool, "a.PDF")
	pool.Warm("b.pdf")
	pool.mu.Lock()
	defer pool.mu.Unlock()
	if pool.warming != nil || len(pool.idle) > 0 {
		t.Error("a pool of one worker has a second child")
	}
}
