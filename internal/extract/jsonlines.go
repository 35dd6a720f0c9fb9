package extract

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"github.com/colonnade-search/colonnade/client"
)

// scanLines reads the rest of the file as one document on each line.
func (s *scanner) scanLines() error {
	for {
		if _, err := s.skipBlank(); err != nil {
			return s.fail(err)
		}
		start := s.line
		line, err := s.readLine()
		if err != nil {
			return s.fail(err)
		}
		if err := s.emitLine(start, line); err != nil {
			return err
		}
	}
}

// emitLine parts the objects that meet on a line where files with no last line end were joined.
func (s *scanner) emitLine(start int, line []byte) error {
	if len(line) > client.MaxDocumentBytes || !bytes.Contains(line, []byte("}{")) {
		return s.emit(start, line)
	}
	var v value
	from := 0
	for i, c := range line[:len(line)-1] {
		if v.endsWith(c) && line[i+1] == '{' {
			if err := s.emit(start, line[from:i+1]); err != nil {
				return err
			}
			from = i + 1
		}
	}
	return s.emit(start, line[from:])
}

// readLine returns the rest of a line that is not blank, without white space at its end.
func (s *scanner) readLine() ([]byte, error) {
	s.text = s.text[:0]
	cut := false
	for {
		part, err := s.in.ReadSlice('\n')
		if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, bufio.ErrBufferFull) {
			return nil, err
		}
		if room := client.MaxDocumentBytes - len(s.text); len(part) > room {
			cut = cut || len(trimEnd(part[room:])) > 0
			part = part[:room]
		}
		s.keep(part...)
		if errors.Is(err, bufio.ErrBufferFull) {
			continue
		}
		s.line++
		if cut {
			s.keep(0) // One byte past the limit marks the line as too long.
			return s.text, nil
		}
		return trimEnd(s.text), nil
	}
}

func trimEnd(line []byte) []byte { return bytes.TrimRight(line, " \t\r\n\x1a") }
