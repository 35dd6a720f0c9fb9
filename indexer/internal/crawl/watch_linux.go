package crawl

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"strconv"
	"sync"

	"golang.org/x/sys/unix"
)

const watchedEvents = unix.IN_CREATE | unix.IN_DELETE | unix.IN_MOVED_FROM | unix.IN_MOVED_TO | unix.IN_MODIFY | unix.IN_CLOSE_WRITE |
	unix.IN_ATTRIB | unix.IN_EXCL_UNLINK | unix.IN_ONLYDIR

// inotify is used directly, since fsnotify watches by path: it follows links, and keeps the old names below a directory that has moved.
type inotify struct {
	file    *os.File
	to      notices
	reading sync.WaitGroup

	mu sync.Mutex
	// fd is -1 once closed.
	fd    int
	paths map[int]string
}

func newWatcher(to notices) (watcher, error) {
	fd, err := unix.InotifyInit1(unix.IN_CLOEXEC | unix.IN_NONBLOCK)
	if err != nil {
		return nil, fmt.Errorf("changes cannot be notified (%w); raise fs.inotify.max_user_instances", err)
	}
	w := &inotify{file: os.NewFile(uintptr(fd), "inotify"), fd: fd, to: to, paths: map[int]string{}}
	w.reading.Go(w.read)
	return w, nil
}

func (w *inotify) add(fd int, name string) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	watch, err := unix.InotifyAddWatch(w.fd, "/proc/self/fd/"+strconv.Itoa(fd), watchedEvents)
	switch {
	case errors.Is(err, unix.ENOSPC):
		return 0, errors.New("there are more directories than can be watched; raise fs.inotify.max_user_watches")
	case err != nil:
		return 0, fmt.Errorf("a directory cannot be watched: %w", err)
	}
	w.paths[watch] = name
	return watch, nil
}

func (w *inotify) remove(watch int, name string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.paths[watch] == name {
		delete(w.paths, watch)
		_, _ = unix.InotifyRmWatch(w.fd, uint32(watch)) // It fails if the directory has gone, and the watch with it.
	}
}

func (w *inotify) close() {
	w.mu.Lock()
	w.fd = -1
	w.mu.Unlock()
	_ = w.file.Close() // Nothing was written.
	w.reading.Wait()
}

func (w *inotify) read() {
	buffer := make([]byte, 64<<10)
	for {
		size, err := w.file.Read(buffer)
		if err != nil {
			return
		}
		for events := buffer[:size]; len(events) >= unix.SizeofInotifyEvent; {
			end := unix.SizeofInotifyEvent + int(binary.NativeEndian.Uint32(events[12:]))
			name := bytes.TrimRight(events[unix.SizeofInotifyEvent:end], "\x00")
			w.pass(int(int32(binary.NativeEndian.Uint32(events))), binary.NativeEndian.Uint32(events[4:]), string(name))
			events = events[end:]
		}
	}
}

func (w *inotify) pass(watch int, mask uint32, name string) {
	w.mu.Lock()
	directory, known := w.paths[watch]
	if mask&unix.IN_IGNORED != 0 {
		delete(w.paths, watch)
	}
	w.mu.Unlock()
	switch {
	case mask&unix.IN_Q_OVERFLOW != 0:
		w.to.overflow()
	case known:
		w.to.notice(directory, name)
	}
}
