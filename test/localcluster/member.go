package localcluster

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/colonnade-search/colonnade/client"
)

// Member is one indexer. Its addresses stay the same through restarts. One
// goroutine at a time may start and end it; any may ask about it.
type Member struct {
	Name        string
	Column, Row int
	Witness     bool

	Host     Host
	URL      string
	PeerAddr string
	// Client talks to this member alone.
	Client  *client.Client
	DataDir string
	// LogFile holds the output of all the member's runs.
	LogFile string

	command []string
	// ports holds the sockets that reserve the member's addresses.
	ports []int
	ipv6  bool
	run   atomic.Pointer[run]
}

// run is one process of a member.
type run struct {
	process *os.Process
	// told is set when the process was told to end.
	told atomic.Bool
	// done is closed after err is set.
	done chan struct{}
	err  error
}

func newMember(cfg Config, name, command string) (m *Member, err error) {
	if err := os.MkdirAll(cfg.Dir, 0o750); err != nil {
		return nil, err
	}
	m = &Member{Name: name, DataDir: filepath.Join(cfg.Dir, name), LogFile: filepath.Join(cfg.Dir, name+".log")}
	m.ipv6 = cfg.IPv6
	if cfg.Host != nil {
		if m.Host, err = cfg.Host(name); err != nil {
			return nil, err
		}
	}
	addr, err := m.address(client.Port)
	if err != nil {
		return nil, err
	}
	if m.URL = "http://" + addr; cfg.TLS {
		m.URL = "https://" + addr
	}
	m.command = slices.Concat(m.Host.Enter, []string{cfg.Binary, command, "--data", m.DataDir, "--listen", addr}, cfg.Args)
	m.Client, err = client.New(m.URL, cfg.ClientOptions...)
	return m, err
}

// address is the usual port on the member's own host, or else a free one on loopback.
func (m *Member) address(usual int) (string, error) {
	if m.Host.IP != "" {
		return fmt.Sprintf("%s:%d", m.Host.IP, usual), nil
	}
	return m.reservePort()
}

// reservePort binds a free port and never listens on it. Linux then gives the
// port to no one else, also while the member is down, yet lets the member
// listen on it, because both sockets have SO_REUSEADDR.
func (m *Member) reservePort() (string, error) {
	family, loopback := syscall.AF_INET, syscall.Sockaddr(&syscall.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}})
	if m.ipv6 {
		family, loopback = syscall.AF_INET6, &syscall.SockaddrInet6{Addr: [16]byte{15: 1}}
	}
	fd, err := syscall.Socket(family, syscall.SOCK_STREAM|syscall.SOCK_CLOEXEC, 0)
	if err != nil {
		return "", fmt.Errorf("reserving a port: %w", err)
	}
	m.ports = append(m.ports, fd)
	reuseErr, bindErr := syscall.SetsockoptInt(fd, syscall.SOL_SOCKET, syscall.SO_REUSEADDR, 1), syscall.Bind(fd, loopback)
	bound, err := syscall.Getsockname(fd)
	if err := errors.Join(reuseErr, bindErr, err); err != nil {
		return "", fmt.Errorf("reserving a port: %w", err)
	}
	if addr, ok := bound.(*syscall.SockaddrInet6); ok {
		return fmt.Sprintf("[::1]:%d", addr.Port), nil
	}
	return fmt.Sprintf("127.0.0.1:%d", bound.(*syscall.SockaddrInet4).Port), nil
}

// Restart kills the member if it runs, and starts it. It does not wait for it to answer.
func (m *Member) Restart() error {
	m.Kill()
	log, err := os.OpenFile(m.LogFile, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer func() { _ = log.Close() }()
	cmd := exec.Command(m.command[0], m.command[1:]...)
	cmd.Stdout, cmd.Stderr = log, log
	// A test that panics or times out leaves no process behind.
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	if err := cmd.Start(); err != nil {
		return fmt.Errorf("starting %s: %w", m.Name, err)
	}
	r := &run{process: cmd.Process, done: make(chan struct{})}
	m.run.Store(r)
	go func() {
		r.err = cmd.Wait()
		close(r.done)
	}()
	return nil
}

// Kill sends SIGKILL and waits for the process to end.
func (m *Member) Kill() {
	if r := m.run.Load(); r != nil {
		r.told.Store(true)
		_ = r.process.Kill() // It fails only for a process that has ended.
		<-r.done
	}
}

// Stop sends SIGTERM and waits for the process to end. An exit status other than 0 is an error.
func (m *Member) Stop(ctx context.Context) error {
	r := m.run.Load()
	r.told.Store(true)
	if err := m.Signal(syscall.SIGTERM); err != nil {
		return err
	}
	select {
	case <-r.done:
		if r.err != nil {
			return m.failure("ended badly", r.err)
		}
		return nil
	case <-ctx.Done():
		return m.failure("did not stop", ctx.Err())
	}
}

// Signal sends a signal, such as SIGSTOP or SIGCONT. After SIGSTOP it returns only when the process stands still.
func (m *Member) Signal(sig os.Signal) error {
	if err := m.run.Load().process.Signal(sig); err != nil {
		return m.failure("took no signal", err)
	}
	// The threads of a process stop one by one, and until the last has, it may answer a request.
	for sig == syscall.SIGSTOP && m.Running() && !m.frozen() {
		time.Sleep(time.Millisecond)
	}
	return nil
}

func (m *Member) frozen() bool {
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/status", m.PID())) // The pattern is well formed.
	for _, thread := range threads {
		if status, err := os.ReadFile(thread); err == nil && !strings.Contains(string(status), "State:\tT") {
			return false
		}
	}
	return true
}

// Wipe kills the member and removes its data. [Member.Restart] starts it empty.
func (m *Member) Wipe() error {
	m.Kill()
	// A mount point can only be emptied.
	if err := os.RemoveAll(m.DataDir); !errors.Is(err, syscall.EBUSY) {
		return err
	}
	return nil
}

// Close kills the member and frees its ports.
func (m *Member) Close() {
	m.Kill()
	m.releasePorts()
}

func (m *Member) releasePorts() {
	for _, fd := range m.ports {
		_ = syscall.Close(fd)
	}
	m.ports = nil
}

// PID returns the id of the latest process.
func (m *Member) PID() int { return m.run.Load().process.Pid }

// Running reports whether the latest process is alive, if perhaps frozen.
func (m *Member) Running() bool {
	select {
	case <-m.run.Load().done:
		return false
	default:
		return true
	}
}

// ended reports whether the member was killed or stopped on purpose.
func (m *Member) ended() bool { return m.run.Load().told.Load() }

// WaitReady waits until the member is ready, in a formed column that has a master.
func (m *Member) WaitReady(ctx context.Context) error {
	_, err := m.Wait(ctx, "readiness", func(s client.RowStatus) bool { return s.Ready && s.Formed && s.Master != "" })
	return err
}

// Wait polls the member until its status meets a condition, which what names.
// It fails at once if the process ends.
func (m *Member) Wait(ctx context.Context, what string, met func(client.RowStatus) bool) (client.RowStatus, error) {
	for {
		status, err := m.probe(ctx)
		if err == nil && met(status) {
			return status, nil
		}
		if !m.Running() {
			return status, m.failure("ended during the wait for "+what, errors.Join(os.ErrProcessDone, m.run.Load().err))
		}
		if ctxErr := pause(ctx); ctxErr != nil {
			last := fmt.Sprintf("role %q, ready %t, formed %t, master %q, troubles %v", status.Role, status.Ready, status.Formed, status.Master, status.Troubles)
			return status, m.failure("was waited on in vain for "+what+" ("+last+")", errors.Join(ctxErr, err))
		}
	}
}

func (m *Member) probe(ctx context.Context) (client.RowStatus, error) {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	return m.Client.Row(ctx)
}

func (m *Member) failure(what string, cause error) error {
	return fmt.Errorf("%s %s: %w\nits log ends:\n%s", m.Name, what, cause, m.LogTail(20))
}

// LogTail returns the last lines of the log.
func (m *Member) LogTail(lines int) string {
	log, err := os.ReadFile(m.LogFile)
	if err != nil {
		return err.Error()
	}
	all := strings.Split(strings.TrimSpace(string(log)), "\n")
	return strings.Join(all[max(0, len(all)-lines):], "\n")
}

// Crashed returns an error, with the end of the log, if the latest process has ended untold.
func (m *Member) Crashed() error {
	r := m.run.Load()
	select {
	case <-r.done:
		if !r.told.Load() {
			return m.failure("has ended", errors.Join(os.ErrProcessDone, r.err))
		}
	default:
	}
	return nil
}
