package sensor

import (
	"runtime/debug"
	"time"
)

// loadWindow is the time over which searches are counted.
const loadWindow = 2 * time.Second

// Thresholds turn measurements into Readings.
type Thresholds struct {
	// MemoryLimit is 0 for none.
	MemoryLimit      int64
	IOPressure       float64
	QueriesPerSecond float64
	// An IdleInterval is idle if IdlePercent of the CPU time was not used.
	IdleInterval time.Duration
	IdlePercent  float64
	// Nightly is the time after midnight UTC at which Nights rises, or negative for never.
	Nightly time.Duration
}

// Readings is the state of the machine. A flag falls only well below where it rose, so that it does not flutter.
type Readings struct {
	LowMemory, HighIO, Battery, UserActive bool
	// Idle is about the last IdleInterval that has ended.
	Idle bool
	// Nights counts how often the nightly time has passed.
	Nights uint64
}

// Watch keeps Readings up to date. One goroutine uses it.
type Watch struct {
	machine  Machine
	readings Readings
	last     time.Time

	loadFrom, idleFrom time.Time
	queriesThen        int64
	busyThen           time.Duration
}

// NewWatch starts to measure.
func NewWatch(machine Machine) *Watch {
	now := machine.Now()
	return &Watch{machine: machine, last: now, loadFrom: now, idleFrom: now, busyThen: machine.Busy()}
}

func above(value, threshold float64, raised bool) bool {
	if raised {
		threshold *= 0.9
	}
	return value > threshold
}

// Sample measures again. queries counts all searches so far.
func (w *Watch) Sample(t Thresholds, queries int64) Readings {
	r, now := &w.readings, w.machine.Now()
	r.HighIO, r.Battery = above(w.machine.IOPressure(), t.IOPressure, r.HighIO), w.machine.OnBattery()

	const nearLimit = 0.9
	low := func() bool {
		return t.MemoryLimit > 0 && above(float64(Memory()), nearLimit*float64(t.MemoryLimit), r.LowMemory)
	}
	// Garbage does not count, and with all work paused nothing else would collect it.
	if low() {
		debug.FreeOSMemory()
	}
	r.LowMemory = low()

	if elapsed := now.Sub(w.loadFrom); elapsed >= loadWindow {
		r.UserActive = above(float64(queries-w.queriesThen)/elapsed.Seconds(), t.QueriesPerSecond, r.UserActive)
		w.loadFrom, w.queriesThen = now, queries
	}
	if elapsed := now.Sub(w.idleFrom); elapsed >= t.IdleInterval {
		busy := w.machine.Busy()
		r.Idle = 100*(1-float64(busy-w.busyThen)/float64(elapsed)) >= t.IdlePercent
		w.idleFrom, w.busyThen = now, busy
	}
	const day = 24 * time.Hour
	if t.Nightly >= 0 && now.Add(-t.Nightly).Truncate(day).After(w.last.Add(-t.Nightly).Truncate(day)) {
		r.Nights++
	}
	w.last = now
	return *r
}
