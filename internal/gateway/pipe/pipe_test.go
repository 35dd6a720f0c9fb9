package pipe_test

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"io"
	"net"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"syscall"
	"testing"

	"github.com/colonnade-search/colonnade/internal/gateway/pipe"
	"github.com/colonnade-search/colonnade/internal/gateway/pipe/pipetest"
)

var someone = pipe.Caller{UID: 1001, GIDs: []uint32{100, 20, 30}, Server: "files"}

func accept(message []byte) (pipe.Caller, []byte, error) {
	var reply bytes.Buffer
	caller, err := pipe.Accept(struct {
		io.Reader
		io.Writer
	}{bytes.NewReader(message), &reply})
	return caller, reply.Bytes(), err
}

func TestTheHandoverNamesTheCallerAtBothLevels(t *testing.T) {
	for level, digits := range map[uint32]string{7: "07000000", 8: "08000000"} {
		for _, want := range []pipe.Caller{someone, {UID: 65534, GIDs: []uint32{65534}, Anonymous: true}} {
			got, reply, err := accept(pipetest.Handover(level, want))
			if err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("level %d: got %+v, %v; want %+v", level, got, err, want)
			}
			if want := "000000204e50414d" + digits + digits + "0200ff0500000000001000000000000000000000"; hex.EncodeToString(reply) != want {
				t.Errorf("level %d: the reply is %x, want %s", level, reply, want)
			}
		}
	}
}

func TestABadHandoverGetsNoReplyAndNoIdentity(t *testing.T) {
	whole := pipetest.Handover(8, someone)
	bad := [][]byte{pipetest.Handover(6, someone), pipetest.Handover(9, someone), {0x7F, 0, 0, 0}}
	for n := 4; n < len(whole); n++ {
		bad = append(bad, append(binary.BigEndian.AppendUint32(nil, uint32(n-4)), whole[4:n]...))
	}
	for _, message := range bad {
		caller, reply, err := accept(message)
		if err == nil || len(reply) > 0 || caller.GIDs != nil || strings.Contains(err.Error(), pipetest.SessionKey) {
			t.Errorf("%x gave %+v, %x, %v", message, caller, reply, err)
		}
	}
}

func TestTheHandoverIsHeldToItsSize(t *testing.T) {
	for size, taken := range map[int]bool{1 << 20: true, 1<<20 + 1: false} {
		message := make([]byte, 4+size)
		copy(message, pipetest.Handover(7, someone))
		binary.BigEndian.PutUint32(message, uint32(size))
		if _, _, err := accept(message); (err == nil) != taken || !taken && !strings.Contains(err.Error(), "more than 1048576 bytes") {
			t.Errorf("%d bytes gave %v", size, err)
		}
	}
}

func FuzzHandover(f *testing.F) {
	f.Add(pipetest.Handover(7, someone))
	f.Add(pipetest.Handover(8, someone))
	f.Fuzz(func(t *testing.T, message []byte) {
		if caller, reply, err := accept(message); (err == nil) != (len(reply) == 36) || (err == nil) != (len(caller.GIDs) > 0) {
			t.Fatalf("got %+v, %x, %v", caller, reply, err)
		}
	})
}

func TestMissingDirectoriesGetTheModesThatSambaWantsWhateverTheUmask(t *testing.T) {
	top, err := os.MkdirTemp("", "np")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(top) })
	defer syscall.Umask(syscall.Umask(0o077))
	dir := filepath.Join(top, "samba/ncalrpc/np")
	listener, err := pipe.Listen(t.Context(), dir, "socket")
	if err != nil {
		t.Fatal(err)
	}
	_ = listener.Close()
	for name, want := range map[string]os.FileMode{".": 0o700, "samba": 0o755, "samba/ncalrpc": 0o755, "samba/ncalrpc/np": 0o700} {
		if info, err := os.Stat(filepath.Join(top, name)); err != nil || info.Mode().Perm() != want {
			t.Errorf("%s is %v, %v; want %v", name, info, err, want)
		}
	}
	for mode, want := range map[os.FileMode]bool{0o700: false, 0o755: false, 0o770: true, 0o707: true} {
		if err := os.Chmod(dir, mode); err != nil || pipe.Exposed(dir) != want {
			t.Errorf("with the mode %v, exposed is not %v: %v", mode, want, err)
		}
	}
}

func TestTheSocketIsPrivateAndReplacesOnlyADeadOne(t *testing.T) {
	dir, err := os.MkdirTemp("", "np") // The name of the test would make the path too long.
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	first, err := pipe.Listen(t.Context(), dir, "socket")
	if err != nil {
		t.Fatal(err)
	}
	if info, err := os.Stat(filepath.Join(dir, "socket")); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the socket is %v, %v", info, err)
	}
	if _, err := pipe.Listen(t.Context(), dir, "socket"); err == nil || !strings.Contains(err.Error(), "another process") {
		t.Errorf("a live socket gave %v", err)
	}
	first.(*net.UnixListener).SetUnlinkOnClose(false)
	_ = first.Close()
	second, err := pipe.Listen(t.Context(), dir, "socket")
	if err != nil {
		t.Fatalf("a dead socket gave %v", err)
	}
	_ = second.Close()
	if err := os.WriteFile(filepath.Join(dir, "file"), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := pipe.Listen(t.Context(), dir, "file"); err == nil || !strings.Contains(err.Error(), "no socket") {
		t.Errorf("a file gave %v", err)
	}
}
