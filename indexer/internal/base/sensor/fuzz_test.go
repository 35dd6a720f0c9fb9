package sensor

import (
	"strings"
	"testing"
	"testing/fstest"
)

func FuzzKernelFiles(f *testing.F) {
	f.Add("some avg10=61.50 avg60=1.00 avg300=0.00 total=1\nfull avg10=0.00\n", "Battery\n", "Discharging\n")
	f.Add("some avg10=", "Mains", "")
	f.Fuzz(func(t *testing.T, pressure, kind, status string) {
		m := Machine{Root: fstest.MapFS{
			"proc/pressure/io":                {Data: []byte(pressure)},
			"sys/class/power_supply/a/type":   {Data: []byte(kind)},
			"sys/class/power_supply/a/status": {Data: []byte(status)},
		}}
		if m.IOPressure() != 0 && !strings.Contains(pressure, "some avg10=") || m.OnBattery() && !strings.Contains(status, "Discharging") {
			t.Errorf("the pressure is %v, and on battery is %t", m.IOPressure(), m.OnBattery())
		}
	})
}
