//go:build !linux

package crawl

import (
	"errors"
	"time"

	"golang.org/x/sys/unix"
)

const errNoAttribute = unix.ENOATTR

func volumeOf(int) (volume, error) { return volume{}, nil }

func birthOf(int) time.Time { return time.Time{} }

func newWatcher(notices) (watcher, error) {
	return nil, errors.New("changes are notified only on Linux")
}
