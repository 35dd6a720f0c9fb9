// Package pipe owns the way in which Samba hands a named pipe to another process: the socket,
// the opening message that says who the caller is, and the framing of all later messages.
package pipe

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"syscall"
)

// maxSocketPath is what fits in a sockaddr_un on every system.
const maxSocketPath = 103

// Listen makes the socket dir/name. Whoever can connect to it can claim any identity, so only its owner and root can.
// It replaces a socket on which nothing listens.
func Listen(ctx context.Context, dir, name string) (net.Listener, error) {
	path := filepath.Join(dir, name)
	if len(path) > maxSocketPath {
		return nil, fmt.Errorf("%s is longer than the %d bytes that a socket's path may have", path, maxSocketPath)
	}
	// Samba's own services refuse to start unless the two directories have these modes.
	if err := makeDir(filepath.Clean(dir), 0o700); err != nil {
		return nil, err
	}
	if info, err := os.Lstat(path); err == nil {
		if info.Mode().Type() != fs.ModeSocket {
			return nil, fmt.Errorf("%s is in the way, and is no socket", path)
		}
		conn, err := new(net.Dialer).DialContext(ctx, "unix", path)
		if err == nil {
			_ = conn.Close()
			return nil, fmt.Errorf("another process listens on %s", path)
		}
		if !errors.Is(err, syscall.ECONNREFUSED) {
			return nil, err
		}
		if err := os.Remove(path); err != nil {
			return nil, err
		}
	}
	// Linux gives the file the mode that the socket has, so it is never open to others. Elsewhere the call fails.
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		return raw.Control(func(fd uintptr) { _ = syscall.Fchmod(int(fd), 0o600) })
	}}
	listener, err := config.Listen(ctx, "unix", path)
	if err != nil {
		return nil, err
	}
	if err := os.Chmod(path, 0o600); err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	return listener, nil
}

// makeDir makes what is missing of a path, whatever the umask. The directories above it get the mode 0755.
func makeDir(dir string, mode fs.FileMode) error {
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) || dir == filepath.Dir(dir) {
		return err
	}
	if err := makeDir(filepath.Dir(dir), 0o755); err != nil {
		return err
	}
	// Samba may be making it too.
	if err := os.MkdirAll(dir, mode); err != nil {
		return err
	}
	return os.Chmod(dir, mode)
}

// Exposed reports whether others than its owner can put a socket of their own in dir. Samba would hand them its users' session keys.
func Exposed(dir string) bool {
	info, err := os.Stat(dir)
	return err == nil && info.Mode().Perm()&0o022 != 0
}

// Read returns the next message, of at most 65,535 bytes.
func Read(r io.Reader) ([]byte, error) {
	var length [2]byte
	if _, err := io.ReadFull(r, length[:]); err != nil {
		return nil, err
	}
	message := make([]byte, binary.LittleEndian.Uint16(length[:]))
	_, err := io.ReadFull(r, message)
	return message, err
}

// Write sends a message in one piece.
func Write(w io.Writer, message []byte) error {
	if len(message) > 0xFFFF {
		return fmt.Errorf("a message of %d bytes does not fit in a pipe", len(message))
	}
	_, err := w.Write(append(binary.LittleEndian.AppendUint16(nil, uint16(len(message))), message...))
	return err
}
