package filter

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
	"time"
)

// exitTimeout bounds the wait for a killed child, which a hung file system can keep alive.
const exitTimeout = 2 * time.Second

// process is a child as its parent sees it. One goroutine uses it at a time.
type process struct {
	cmd     *exec.Cmd
	conn    *net.UnixConn
	replies *bufio.Reader
	// exited is closed when stderr and cmd.ProcessState may be read.
	exited chan struct{}
	stderr head

	used, warm, stopped bool
	idleTimer           *time.Timer
}

// head keeps the start of what is written to it, where a Go program says why it died.
type head []byte

func (h *head) Write(p []byte) (int, error) {
	*h = append(*h, p[:min(len(p), 4096-len(*h))]...)
	return len(p), nil
}

func startProcess(command []string) (*process, error) {
	if len(command) == 0 {
		return nil, errors.New("no command is configured")
	}
	syscall.ForkLock.RLock()
	fds, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_STREAM, 0)
	if err == nil {
		syscall.CloseOnExec(fds[0])
		syscall.CloseOnExec(fds[1])
	}
	syscall.ForkLock.RUnlock()
	if err != nil {
		return nil, err
	}
	ours, theirs := os.NewFile(uintptr(fds[0]), "filter"), os.NewFile(uintptr(fds[1]), "indexer")
	defer func() { _, _ = ours.Close(), theirs.Close() }()
	conn, err := unixConn(ours)
	if err != nil {
		return nil, err
	}
	p := &process{cmd: exec.Command(command[0], command[1:]...), conn: conn, replies: bufio.NewReader(conn), exited: make(chan struct{})}
	p.cmd.Env, p.cmd.SysProcAttr = []string{}, childAttributes()
	p.cmd.Stdin, p.cmd.Stdout, p.cmd.Stderr = theirs, &p.stderr, &p.stderr
	started := make(chan error)
	go func() {
		// Linux sends the signal for a parent's death when the thread that forked ends.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		err := p.cmd.Start()
		if started <- err; err == nil {
			_ = p.cmd.Wait() // ProcessState has it all.
			close(p.exited)
		}
	}()
	if err := <-started; err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return p, nil
}

func (p *process) stop() {
	if p.stopped {
		return
	}
	p.stopped = true
	_, _ = p.cmd.Process.Kill(), p.conn.Close()
	select {
	case <-p.exited:
	case <-time.After(exitTimeout):
	}
}

// ask sends one request and waits for its answer. It stops a child that is of no more use.
// died says that the child ended by itself.
func (p *process) ask(ctx context.Context, config Config, file *os.File, extension string) (_ Result, died bool, err error) {
	p.used = true
	spare := context.AfterFunc(ctx, func() { _ = p.conn.Close() })
	answer, last, err := p.exchange(config, file, extension)
	switch {
	case !spare():
		p.stop()
		return Result{}, false, context.Cause(ctx)
	case errors.Is(err, os.ErrDeadlineExceeded):
		p.stop()
		if last == reading {
			return Result{}, false, Bad("reading it takes longer than the limit of %v", config.Timeout)
		}
		return Result{}, false, fmt.Errorf("the filter process was not ready within %v", setUpTimeout)
	case err != nil:
		return Result{}, true, p.postMortem(config, last, err)
	}
	p.warm = answer.Warm
	switch {
	case answer.Bad:
		return Result{}, false, &BadFile{Reason: answer.Error}
	case answer.Error != "":
		return Result{}, false, errors.New(answer.Error)
	}
	answer.Result.Text = strings.ToValidUTF8(answer.Result.Text, "")
	return answer.Result, false, nil
}

func (p *process) exchange(config Config, file *os.File, extension string) (answer reply, last phase, err error) {
	last = settingUp
	// Each phase has one allowance, however often the child enters it.
	left := map[phase]time.Duration{settingUp: setUpTimeout, reading: config.Timeout}
	if err = p.conn.SetDeadline(time.Now().Add(left[last])); err == nil {
		err = writeRequest(p.conn, request{Extension: extension, CacheDir: config.CacheDir, MemoryBytes: config.MemoryBytes}, file)
	}
	for err == nil {
		since := time.Now()
		if answer, err = readReply(p.replies); err != nil || answer.Phase == done {
			break
		}
		left[last] -= time.Since(since)
		last = answer.Phase
		err = p.conn.SetDeadline(time.Now().Add(left[last]))
	}
	return answer, last, err
}

// postMortem says why the talk with the child broke off.
func (p *process) postMortem(config Config, last phase, cause error) error {
	p.stop()
	select {
	case <-p.exited:
	default:
		return fmt.Errorf("the filter process does not answer: %w", cause)
	}
	stderr := strings.ToValidUTF8(string(p.stderr), "")
	said, _, _ := strings.Cut(strings.TrimSpace(stderr), "\n")
	if said == "" {
		said = fmt.Sprintf("%v (%v)", p.cmd.ProcessState, cause)
	}
	status, _ := p.cmd.ProcessState.Sys().(syscall.WaitStatus)
	memory := strings.Contains(stderr, outOfMemory) || strings.Contains(stderr, "cannot allocate memory")
	switch {
	case last != reading && memory:
		return fmt.Errorf("the filter process cannot get ready within its %d MiB of memory", config.MemoryBytes>>20)
	case memory:
		return OutOfMemory(config.MemoryBytes)
	case last != reading || stderr == "" && status.Signaled(): // A crash is never silent, so somebody killed it.
		return fmt.Errorf("the filter process ended: %.200s", said)
	case strings.Contains(stderr, "stack overflow"):
		return Bad("it is nested too deeply")
	}
	return Bad("it crashed the filter: %.200s", said)
}
