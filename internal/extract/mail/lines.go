package mail

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"mime/multipart"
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

// boundaryLines ends the lines around each boundary in LF alone. mime/multipart expects
// the first boundary's line end at all of them, and a file may have both kinds.
type boundaryLines struct {
	in   *bufio.Reader
	mark []byte
	line bytes.Buffer
	err  error
}

func newParts(body io.Reader, boundary string) *multipart.Reader {
	return multipart.NewReader(&boundaryLines{in: bufio.NewReader(body), mark: []byte("--" + boundary)}, boundary)
}

func (b *boundaryLines) Read(p []byte) (int, error) {
	for b.line.Len() < len(p) && b.err == nil {
		line, err := b.in.ReadSlice('\n')
		b.line.Write(line)
		isBoundary, endsInBoth := bytes.HasPrefix(line, b.mark), bytes.HasSuffix(line, []byte("\r\n"))
		if !errors.Is(err, bufio.ErrBufferFull) {
			b.err = err
		}
		if next, _ := b.in.Peek(len(b.mark)); endsInBoth && (isBoundary || bytes.Equal(next, b.mark)) {
			b.line.Truncate(b.line.Len() - 2)
			b.line.WriteByte('\n')
		}
	}
	if b.line.Len() == 0 {
		return 0, b.err
	}
	return b.line.Read(p)
}
