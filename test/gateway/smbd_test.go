//go:build integration

package gateway_test

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

const (
	readerID, authorID, staffID = 61011, 61012, 61020
	password                    = "only for this test"
)

// samba is an smbd with its own port, directories and users. nss_wrapper keeps the users out of /etc/passwd.
type samba struct{ dir, address string }

func startSamba(t *testing.T, share string) *samba {
	if os.Geteuid() != 0 {
		t.Fatal("smbd needs root")
	}
	listener := must(net.Listen("tcp", "127.0.0.1:0"))(t)
	s := &samba{dir: openDir(t), address: listener.Addr().String()}
	check(t, listener.Close())
	config := fmt.Sprintf(`[global]
server role = standalone server
interfaces = 127.0.0.1
bind interfaces only = yes
smb ports = %d
disable netbios = yes
load printers = no
map to guest = bad user
log file = %s/log
`, listener.Addr().(*net.TCPAddr).Port, s.dir)
	for _, setting := range []string{"private dir", "lock directory", "state directory", "cache directory", "pid directory", "ncalrpc dir"} {
		dir := filepath.Join(s.dir, strings.Fields(setting)[0])
		check(t, os.Mkdir(dir, 0o755))
		config += fmt.Sprintf("%s = %s\n", setting, dir)
	}
	for name, text := range map[string]string{
		"smb.conf": config + "[docs]\npath = " + share + "\n",
		"passwd":   fmt.Sprintf("root:x:0:0::/:/bin/false\nnobody:x:65534:65534::/:/bin/false\nreader:x:%d:%[1]d::/:/bin/false\nauthor:x:%d:%[2]d::/:/bin/false\n", readerID, authorID),
		"group":    fmt.Sprintf("root:x:0:\nnogroup:x:65534:\nreader:x:%d:\nauthor:x:%d:\nstaff:x:%d:author\n", readerID, authorID, staffID),
	} {
		check(t, os.WriteFile(filepath.Join(s.dir, name), []byte(text), 0o644))
	}
	for _, user := range []string{"root", "reader", "author"} {
		add := s.command("smbpasswd", "-c", s.dir+"/smb.conf", "-s", "-a", user)
		add.Stdin = strings.NewReader(password + "\n" + password + "\n")
		output(t, add)
	}
	background(t, s.command("smbd", "--foreground", "--no-process-group", "--configfile", s.dir+"/smb.conf", "--log-basename", s.dir))
	eventually(t, "smbd listens", func() bool { return answers("tcp", s.address) })
	return s
}

func (s *samba) command(program string, args ...string) *exec.Cmd {
	cmd := exec.Command(program, args...)
	cmd.Env = append(os.Environ(), "LD_PRELOAD=libnss_wrapper.so", "NSS_WRAPPER_PASSWD="+s.dir+"/passwd", "NSS_WRAPPER_GROUP="+s.dir+"/group")
	return cmd
}

func answers(network, address string) bool {
	conn, err := net.Dial(network, address)
	return err == nil && conn.Close() == nil
}

func output(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	var complaints bytes.Buffer
	cmd.Stderr = &complaints
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", cmd, err, out, &complaints)
	}
	return string(out)
}

// background runs a server in a process group of its own, which ends with the test.
func background(t *testing.T, cmd *exec.Cmd) {
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = t.Output(), t.Output(), &syscall.SysProcAttr{Setpgid: true}
	check(t, cmd.Start())
	t.Cleanup(func() {
		_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGTERM)
		_ = cmd.Wait()
	})
}

// tap notes what passes between a client and smbd, in the form that text2pcap reads.
type tap struct {
	mu   sync.Mutex
	dump strings.Builder
}

func (tap *tap) pass(direction string, to, from net.Conn) {
	defer func() { _ = to.Close() }()
	for data := make([]byte, 32<<10); ; {
		n, err := from.Read(data)
		if err != nil {
			return
		}
		tap.mu.Lock()
		fmt.Fprintf(&tap.dump, "%s %s\n", direction, hex.EncodeToString(data[:n]))
		tap.mu.Unlock()
		if _, err := to.Write(data[:n]); err != nil {
			return
		}
	}
}

// open logs in with Impacket, and opens a search pipe.
func (s *samba) open(t *testing.T, user string, protocol wire.Protocol) (*peer, *tap) {
	listener, seen := must(net.Listen("tcp", "127.0.0.1:0"))(t), &tap{}
	t.Cleanup(func() { _ = listener.Close() })
	server := must(net.Dial("tcp", s.address))(t)
	go func() {
		if conn, err := listener.Accept(); err == nil {
			go seen.pass("I", server, conn)
			seen.pass("O", conn, server)
		}
	}()
	secret := password
	if user == "" {
		secret = ""
	}
	// Only Debian's own Python sees its package of Impacket.
	relay := exec.Command("/usr/bin/python3", "testdata/relay.py", fmt.Sprint(listener.Addr().(*net.TCPAddr).Port), user, secret,
		map[wire.Protocol]string{wire.WSP: "MsFteWds", wire.MCIS: "CI_SKADS"}[protocol])
	relay.Stderr = t.Output()
	in, out := must(relay.StdinPipe())(t), must(relay.StdoutPipe())(t)
	check(t, relay.Start())
	t.Cleanup(func() {
		_ = in.Close()
		if err := relay.Wait(); err != nil {
			t.Errorf("the SMB client of %q: %v", user, err)
		}
	})
	return &peer{t: t, protocol: protocol, conn: struct {
		io.Reader
		io.WriteCloser
	}{out, in}}, seen
}

// dissect returns, for each reply of MS-WSP, what tshark has made of the fields.
func (tap *tap) dissect(t *testing.T, fields ...string) (replies [][]string) {
	dump, capture := filepath.Join(t.TempDir(), "dump"), filepath.Join(t.TempDir(), "capture")
	tap.mu.Lock()
	defer tap.mu.Unlock()
	check(t, os.WriteFile(dump, []byte(tap.dump.String()), 0o600))
	output(t, exec.Command("text2pcap", "-D", "-T", "50000,445", "-r", `^(?<dir>[IO]) (?<data>[0-9a-f]+)$`, dump, capture))
	args := []string{"-n", "-r", capture, "-Y", "mswsp && smb2.flags.response == 1", "-T", "fields", "-E", "aggregator=|"}
	for _, field := range fields {
		args = append(args, "-e", field)
	}
	for line := range strings.Lines(output(t, exec.Command("tshark", args...))) {
		replies = append(replies, strings.Split(strings.TrimSuffix(line, "\n"), "\t"))
	}
	return replies
}
