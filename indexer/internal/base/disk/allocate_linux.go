package disk

import "golang.org/x/sys/unix"

func (f systemFile) Allocate(size int64) error {
	if unix.Fallocate(int(f.Fd()), 0, 0, size) == nil {
		return nil
	}
	return f.fill(size)
}
