package filter

import "syscall"

// childAttributes keeps a terminal's Ctrl-C from the child, and has the kernel end it with its parent.
func childAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}
