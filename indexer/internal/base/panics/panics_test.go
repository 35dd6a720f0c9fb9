package panics

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
)

func captureLog(t *testing.T) *bytes.Buffer {
	log := new(bytes.Buffer)
	t.Cleanup(LogTo(slog.New(slog.NewTextHandler(log, nil))))
	return log
}

//go:noinline
func readByte(data []byte, at int) error { return fmt.Errorf("read %d", data[at]) }

func TestAPanicWithNoDamageBehindItIsABugWithAStack(t *testing.T) {
	for name, work := range map[string]func() error{
		"an index out of range": func() error { return readByte(nil, 3) },
		"a nil pointer":         func() error { return (*os.PathError)(nil).Unwrap() },
		"a call of panic":       func() error { panic("impossible") },
	} {
		log, before := captureLog(t), Bugs()
		err := Catch(work)
		if !errors.Is(err, ErrBug) || errors.Is(err, disk.ErrDamaged) || Bugs() != before+1 {
			t.Errorf("%s gave %v, and counted %d bugs", name, err, Bugs()-before)
		}
		if !strings.Contains(log.String(), "panics_test.go") {
			t.Errorf("%s logged no stack: %s", name, log)
		}
	}
}

func TestAPanicOnAnInputThatFailsItsChecksumIsDamage(t *testing.T) {
	captureLog(t)
	for verdict, want := range map[error]error{disk.Damaged("a file", "its checksum is wrong"): disk.ErrDamaged, nil: ErrBug} {
		err := func() (err error) {
			defer Recover(&err, debug.SetPanicOnFault(true), func() error { return verdict })
			return readByte(nil, 3)
		}()
		if !errors.Is(err, want) {
			t.Errorf("with the verdict %v: %v", verdict, err)
		}
	}
}

func TestAMemoryFaultIsDamageOnlyInsideAMappedFile(t *testing.T) {
	log, before := captureLog(t), Bugs()
	path, size := filepath.Join(t.TempDir(), "index"), 4*os.Getpagesize()
	if err := os.WriteFile(path, make([]byte, size), 0o600); err != nil {
		t.Fatal(err)
	}
	data, unmap, err := disk.OS.Map(path)
	if err := errors.Join(err, os.Truncate(path, 0)); err != nil {
		t.Fatal(err)
	}
	read := func() error { return readByte(data, size-1) }
	if err := CatchFaults(read); !errors.Is(err, disk.ErrDamaged) || !strings.Contains(err.Error(), path) || Bugs() != before || log.Len() > 0 {
		t.Errorf("a page that the file has lost gave %v, and the log %q", err, log)
	}
	unmap()
	if path, _, mapped := disk.MappedAt(addressOf(data)); mapped {
		t.Errorf("a fault after the unmapping would be blamed on %s", path)
	}
}

func addressOf(data []byte) uintptr { return reflect.ValueOf(data).Pointer() }
