//go:build !linux

package filter

import "syscall"

// childAttributes keeps a terminal's Ctrl-C from the child. It ends when its socket closes.
func childAttributes() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }
