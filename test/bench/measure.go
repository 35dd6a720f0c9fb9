package main

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

const sampleEvery = 10 * time.Millisecond

// watchMemory samples a process's anonymous memory until the result is called, which returns the peak.
func watchMemory(pid int) func() (int64, error) {
	stop, result := make(chan struct{}), make(chan int64)
	go func() {
		ticker := time.NewTicker(sampleEvery)
		defer ticker.Stop()
		var peak int64
		for {
			peak = max(peak, anonymousBytes(pid))
			select {
			case <-ticker.C:
			case <-stop:
				result <- peak
				return
			}
		}
	}()
	return func() (int64, error) {
		close(stop)
		if peak := <-result; peak > 0 {
			return peak, nil
		}
		return 0, fmt.Errorf("/proc/%d/status never showed RssAnon", pid)
	}
}

// anonymousBytes returns 0 for a process that has ended.
func anonymousBytes(pid int) int64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	_, figure, _ := strings.Cut(string(status), "RssAnon:")
	var kibibytes int64
	_, _ = fmt.Sscan(figure, &kibibytes)
	return kibibytes << 10
}

// diskBytes adds up the sizes of the files under dir.
func diskBytes(dir string) (int64, error) {
	var total int64
	err := filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
		if errors.Is(err, fs.ErrNotExist) && path != dir {
			return nil // A running indexer may remove a file at any time.
		}
		if err == nil && info.Mode().IsRegular() {
			total += info.Size()
		}
		return err
	})
	return total, err
}

// cpuTime is what some processes have run for so far, to the nanosecond. A Go process keeps its threads.
func cpuTime(pids ...int) (sum time.Duration) {
	for _, pid := range pids {
		threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", pid)) // The pattern is well formed.
		for _, thread := range threads {
			var ran time.Duration
			text, _ := os.ReadFile(thread)
			_, _ = fmt.Sscan(string(text), &ran)
			sum += ran
		}
	}
	return sum
}

// percentile returns the least of the times that a share of them do not exceed.
func percentile(times []time.Duration, share float64) time.Duration {
	if len(times) == 0 {
		return 0
	}
	slices.Sort(times)
	return times[int(math.Ceil(share*float64(len(times))))-1]
}

func millis(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }
