// Package sensor measures the machine and the process: I/O pressure, power, memory and CPU time.
package sensor

import (
	"io/fs"
	"os"
	"path"
	"runtime"
	"runtime/metrics"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// Machine is where the measurements come from.
type Machine struct {
	// Root holds the kernel's proc and sys. What it lacks reads as no pressure and no battery.
	Root fs.FS
	Now  func() time.Time
	// Busy returns the CPU time that the process has used, divided by the cores that it may use.
	Busy func() time.Duration
}

// Real is the machine that the process runs on.
func Real() Machine {
	return Machine{Root: os.DirFS("/"), Now: time.Now, Busy: func() time.Duration {
		var usage syscall.Rusage
		_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // It fails only for bad arguments.
		return time.Duration(usage.Utime.Nano()+usage.Stime.Nano()) / time.Duration(runtime.GOMAXPROCS(0))
	}}
}

func (m Machine) read(name string) string {
	data, _ := fs.ReadFile(m.Root, name)
	return strings.TrimSpace(string(data))
}

// IOPressure returns the percent of the last ten seconds in which some task stalled on I/O.
func (m Machine) IOPressure() float64 {
	rest, found := strings.CutPrefix(m.read("proc/pressure/io"), "some avg10=")
	figure, _, _ := strings.Cut(rest, " ")
	percent, err := strconv.ParseFloat(figure, 64)
	if !found || err != nil {
		return 0
	}
	return percent
}

// OnBattery reports whether the machine runs on a battery or a UPS.
func (m Machine) OnBattery() bool {
	const supplies = "sys/class/power_supply"
	entries, _ := fs.ReadDir(m.Root, supplies)
	discharging := false
	for _, entry := range entries {
		attribute := func(name string) string { return m.read(path.Join(supplies, entry.Name(), name)) }
		switch kind := attribute("type"); {
		case attribute("scope") == "Device": // That of a mouse, say.
		case kind == "Battery" || kind == "UPS":
			discharging = discharging || attribute("status") == "Discharging"
		case attribute("online") == "1":
			return false
		}
	}
	return discharging
}

// Memory returns the bytes that the Go runtime holds. Mapped files are not among them: the kernel can take those back.
func Memory() int64 {
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	return int64(samples[0].Value.Uint64() - samples[1].Value.Uint64())
}
