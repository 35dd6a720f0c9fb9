package filter

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"

	"golang.org/x/sys/unix"
)

// The child's standard input is a Unix socket. A request is one byte, which is
// the version and may carry a file's descriptor, and then a frame. A reply is a
// frame and then its text. A frame is a length of four bytes and that much JSON.
const (
	// version matters when the binary is replaced under a running parent.
	version  = 1
	maxFrame = 1 << 20
)

// request with no descriptor asks the child to get ready for files with the Extension.
type request struct {
	Extension   string
	CacheDir    string
	MemoryBytes int64
}

// phase says who is to blame if the child fails from now on.
type phase string

const (
	settingUp phase = "settingUp"
	reading   phase = "reading"
	done      phase = "done"
)

type reply struct {
	Phase     phase
	Result    Result `json:",omitzero"`
	TextBytes int    `json:",omitzero"`
	Error     string `json:",omitzero"`
	Bad       bool   `json:",omitzero"`
	// Warm says that the child has done its slow set-up.
	Warm bool `json:",omitzero"`
}

func writeFrame(w io.Writer, message any) error {
	body, err := json.Marshal(message)
	if err != nil {
		return err
	}
	_, err = w.Write(append(binary.BigEndian.AppendUint32(nil, uint32(len(body))), body...))
	return err
}

func readFrame(r io.Reader, message any) error {
	var length [4]byte
	if _, err := io.ReadFull(r, length[:]); err != nil {
		return err
	}
	body, err := readBytes(r, int(binary.BigEndian.Uint32(length[:])), maxFrame)
	if err != nil {
		return err
	}
	return json.Unmarshal(body, message)
}

func readBytes(r io.Reader, n, limit int) ([]byte, error) {
	if n < 0 || n > limit {
		return nil, fmt.Errorf("a message of %d bytes is past the limit of %d", n, limit)
	}
	body := make([]byte, n)
	_, err := io.ReadFull(r, body)
	return body, err
}

func writeReply(w io.Writer, r reply) error {
	text := r.Result.Text
	r.Result.Text, r.TextBytes = "", len(text)
	if err := writeFrame(w, r); err != nil || text == "" {
		return err
	}
	_, err := io.WriteString(w, text)
	return err
}

func readReply(in io.Reader) (r reply, err error) {
	if err := readFrame(in, &r); err != nil {
		return r, err
	}
	text, err := readBytes(in, r.TextBytes, MaxText)
	r.Result.Text = string(text)
	return r, err
}

func writeRequest(conn *net.UnixConn, r request, file *os.File) (err error) {
	if file == nil {
		_, err = conn.Write([]byte{version})
	} else {
		raw, rawErr := file.SyscallConn()
		if rawErr != nil {
			return rawErr
		}
		rawErr = raw.Control(func(fd uintptr) {
			_, _, err = conn.WriteMsgUnix([]byte{version}, unix.UnixRights(int(fd)), nil)
		})
		err = errors.Join(rawErr, err)
	}
	if err != nil {
		return err
	}
	return writeFrame(conn, r)
}

func readRequest(conn *net.UnixConn) (r request, file *os.File, err error) {
	first, control := make([]byte, 1), make([]byte, unix.CmsgSpace(4))
	n, controlBytes, _, _, err := conn.ReadMsgUnix(first, control)
	switch {
	case err != nil:
		return r, nil, err
	case n == 0:
		return r, nil, io.EOF
	case first[0] != version:
		return r, nil, errors.New("the binary has been replaced by another version; restart the indexer")
	}
	if controlBytes > 0 {
		messages, err := unix.ParseSocketControlMessage(control[:controlBytes])
		if err != nil || len(messages) != 1 {
			return r, nil, errors.Join(errors.New("the request carries no file"), err)
		}
		fds, err := unix.ParseUnixRights(&messages[0])
		if err != nil || len(fds) != 1 {
			return r, nil, errors.Join(errors.New("the request carries no file"), err)
		}
		file = os.NewFile(uintptr(fds[0]), "file")
	}
	err = readFrame(conn, &r)
	return r, file, err
}

func unixConn(socket *os.File) (*net.UnixConn, error) {
	conn, err := net.FileConn(socket)
	if err != nil {
		return nil, err
	}
	if unixConn, ok := conn.(*net.UnixConn); ok {
		return unixConn, nil
	}
	return nil, errors.Join(errors.New("not a Unix socket"), conn.Close())
}
