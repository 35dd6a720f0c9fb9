package extract

import (
	"bytes"
	"errors"
	"io"
	"os"
	"time"
)

const (
	spoolMemoryBytes = 4 << 20
	spoolFileBytes   = 1 << 30
	// spoolPatience is how long a stream may keep its first rows waiting, in all.
	spoolPatience = 2 * time.Second
)

var errSurveyOver = errors.New("the stream goes on past what was kept of it")

// spool lets a stream be read twice. The first reading stops with errSurveyOver
// when the stream is slow, or is longer than memory and a temporary file may hold.
type spool struct {
	chunks chan []byte
	done   chan struct{}
	// ended is the stream's error. It is set before chunks is closed.
	ended error

	memory    []byte
	file      *os.File
	fileBytes int64
	// unread is the rest of the latest chunk, and unkept a chunk that found no room.
	unread, unkept  []byte
	lines           int
	waited          time.Duration
	over, replaying bool
}

func newSpool(stream io.Reader) *spool {
	s := &spool{chunks: make(chan []byte), done: make(chan struct{})}
	go func() {
		defer close(s.chunks)
		for buffer := make([]byte, bufferBytes); s.ended == nil; {
			var n int
			n, s.ended = stream.Read(buffer)
			select {
			case s.chunks <- bytes.Clone(buffer[:n]):
			case <-s.done:
				return
			}
		}
	}()
	return s
}

func (s *spool) Read(p []byte) (int, error) {
	for len(s.unread) == 0 {
		if s.over {
			return 0, errSurveyOver
		}
		if err := s.receive(); err != nil {
			return 0, err
		}
	}
	n := copy(p, s.unread)
	s.unread = s.unread[n:]
	return n, nil
}

func (s *spool) receive() error {
	var impatient <-chan time.Time
	// There is nothing to survey before a header and a row have come.
	if !s.replaying && s.lines >= 2 {
		impatient = time.After(spoolPatience - s.waited)
		defer func(since time.Time) { s.waited += time.Since(since) }(time.Now())
	}
	select {
	case <-impatient:
		s.over = true
	case chunk, open := <-s.chunks:
		if !open {
			return s.ended
		}
		s.unread = chunk
		if !s.replaying && !s.keep(chunk) {
			s.unkept, s.over = chunk, true
		}
	}
	return nil
}

func (s *spool) keep(chunk []byte) bool {
	s.lines += bytes.Count(chunk, []byte("\n"))
	if len(s.memory) < spoolMemoryBytes {
		s.memory = append(s.memory, chunk...)
		return true
	}
	if s.file == nil {
		var err error
		if s.file, err = os.CreateTemp("", "colonnade-feed-"); err != nil {
			return false
		}
		_ = os.Remove(s.file.Name()) // So nothing is left if the process is killed. Where this fails, close tries again.
	}
	if _, err := s.file.Write(chunk); err != nil || s.fileBytes >= spoolFileBytes {
		return false
	}
	s.fileBytes += int64(len(chunk))
	return true
}

// replay returns the whole stream from its start.
func (s *spool) replay() io.Reader {
	s.unread, s.over, s.replaying = s.unkept, false, true
	if s.file == nil {
		return io.MultiReader(bytes.NewReader(s.memory), s)
	}
	return io.MultiReader(bytes.NewReader(s.memory), io.NewSectionReader(s.file, 0, s.fileBytes), s)
}

func (s *spool) close() {
	close(s.done)
	if s.file != nil {
		_ = s.file.Close()
		_ = os.Remove(s.file.Name())
	}
}
