package filter

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"sync/atomic"
	"time"
)

// outOfMemory is what Go's runtime says when the kernel refuses it memory.
const outOfMemory = "out of memory"

// Job is a request as the child sees it.
type Job struct {
	// Content is nil if the child is only to get ready for files with this Extension.
	Content *io.SectionReader
	// Extension has its dot, in any letter case.
	Extension   string
	CacheDir    string
	MemoryBytes int64
	// SetUp runs slow work that the file is not to blame for, outside the file's time.
	SetUp func(func() error) error
}

// Serve is the life of a child: it gives each request to handle, and returns when the parent has gone.
// The caller must then exit, since handle may still be running.
func Serve(handle func(Job) (Result, error)) error {
	conn, err := unixConn(os.Stdin)
	if err != nil {
		return errors.New("this command is for an indexer to start")
	}
	signal.Reset()
	// One thread reads the file, and the other collects garbage and watches.
	runtime.GOMAXPROCS(2)
	debug.SetMaxStack(64 << 20)
	s := &server{conn: conn, handle: handle}
	for first := true; ; first = false {
		r, file, err := readRequest(conn)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil && first {
			s.memoryBytes = r.MemoryBytes
			err = s.limitMemory()
		}
		if err != nil {
			return err
		}
		// The parent sends nothing before it has the answer, so the next read only notices its death.
		go s.answer(r, file)
	}
}

type server struct {
	conn   *net.UnixConn
	handle func(Job) (Result, error)
	warm   atomic.Bool

	memoryBytes int64
	lift        func() error
}

func (s *server) limitMemory() (err error) {
	// The rest is for PDFium, and for address space that the heap holds but does not use.
	debug.SetMemoryLimit(s.memoryBytes * 3 / 8)
	s.lift, err = confine(s.memoryBytes)
	return err
}

// send ignores errors: if the parent has gone, Serve sees that too.
func (s *server) send(r reply) { _ = writeReply(s.conn, r) }

func (s *server) answer(r request, file *os.File) {
	finished := make(chan struct{})
	go watchMemory(r.MemoryBytes, finished)
	result, err := s.run(r, file)
	close(finished)
	answer := reply{Phase: done, Result: result, Warm: s.warm.Load()}
	if err != nil {
		answer.Bad = IsBad(err)
		answer.Result, answer.Error = Result{}, fmt.Sprintf("%.300s", err)
	}
	s.send(answer)
}

func (s *server) run(r request, file *os.File) (Result, error) {
	job := Job{Extension: r.Extension, CacheDir: r.CacheDir, MemoryBytes: r.MemoryBytes, SetUp: s.setUp}
	if file == nil {
		return s.handle(job)
	}
	defer func() { _ = file.Close() }()
	s.send(reply{Phase: reading})
	info, err := file.Stat()
	if err != nil {
		return Result{}, err
	}
	if !info.Mode().IsRegular() {
		return Result{}, Bad("it is not a regular file")
	}
	source := &faultRecorder{file: file}
	job.Content = io.NewSectionReader(source, 0, info.Size())
	result, err := s.handle(job)
	if source.err != nil {
		return Result{}, source.err
	}
	return result, err
}

func (s *server) setUp(work func() error) error {
	s.send(reply{Phase: settingUp})
	defer s.send(reply{Phase: reading})
	// The heap never returns the address space that a compiler needs, and later files should not pay for it.
	if err := s.lift(); err != nil {
		return err
	}
	debug.SetMemoryLimit(s.memoryBytes * 5 / 8)
	err := work()
	if err := s.limitMemory(); err != nil {
		die(err)
	}
	s.warm.Store(err == nil)
	return err
}

// faultRecorder tells a failing disk from a damaged file, whatever a parser makes of the error.
type faultRecorder struct {
	file *os.File
	err  error
}

func (f *faultRecorder) ReadAt(p []byte, offset int64) (int, error) {
	n, err := f.file.ReadAt(p, offset)
	if err != nil && !errors.Is(err, io.EOF) {
		f.err = err
	}
	return n, err
}

// watchMemory ends the process when it is past its limit.
func watchMemory(limit int64, finished <-chan struct{}) {
	ticker := time.NewTicker(20 * time.Millisecond)
	defer ticker.Stop()
	for {
		select {
		case <-finished:
			return
		case <-ticker.C:
		}
		if memoryInUse() > limit {
			die(outOfMemory)
		}
	}
}

// die ends the child with no reply. The parent reads the cause in postMortem.
func die(cause any) {
	fmt.Fprintln(os.Stderr, cause)
	os.Exit(1)
}
