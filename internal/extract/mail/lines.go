package mail

import (
	"bufio"
	"bytes"
	"io"
)

// WithLineFeeds mends a file whose lines end in CR alone, or in CR CR LF after one conversion too many.
// Any other is left as it is, since an attachment may be binary.
func WithLineFeeds(r io.Reader) io.Reader {
	in := bufio.NewReader(r)
	head, _ := in.Peek(in.Size()) // An error comes again with the next read.
	first, _, _ := bytes.Cut(head, []byte("\n"))
	switch {
	case !bytes.Contains(bytes.TrimSuffix(first, []byte("\r")), []byte("\r")):
		return in
	case len(first) < len(head) && bytes.HasSuffix(first, []byte("\r\r")):
		return returnsReplaced{in, nil}
	}
	return returnsReplaced{in, []byte("\n")}
}

type returnsReplaced struct {
	r  io.Reader
	by []byte
}

func (r returnsReplaced) Read(p []byte) (int, error) {
	n, err := r.r.Read(p)
	return copy(p, bytes.ReplaceAll(p[:n], []byte("\r"), r.by)), err
}
