package transport

import (
	"io"
	"net/http"
	"time"
)

// StallGuard reads a request and writes its reply for as long as they move, and fails once either has stalled for Limit.
type StallGuard struct {
	Reader     io.Reader
	Writer     io.Writer
	Controller *http.ResponseController
	Limit      time.Duration
}

// The deadlines cannot fail to be set on net/http's own writers. They are
// lifted after each step, or they would end a request that then works for long.

func (p StallGuard) Read(data []byte) (int, error) {
	_ = p.Controller.SetReadDeadline(time.Now().Add(p.Limit))
	n, err := p.Reader.Read(data)
	if err == nil || err == io.EOF {
		_ = p.Controller.SetReadDeadline(time.Time{})
	}
	return n, err
}

func (p StallGuard) Write(data []byte) (written int, err error) {
	const step = 1 << 20
	for err == nil && written < len(data) {
		_ = p.Controller.SetWriteDeadline(time.Now().Add(p.Limit))
		var n int
		n, err = p.Writer.Write(data[written:min(len(data), written+step)])
		written += n
	}
	if err == nil {
		_ = p.Controller.SetWriteDeadline(time.Time{})
	}
	return written, err
}
