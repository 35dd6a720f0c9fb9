package sensor

import (
	"testing"
	"testing/fstest"
	"time"
)

func files(contents map[string]string) fstest.MapFS {
	root := fstest.MapFS{}
	for name, content := range contents {
		root["sys/class/power_supply/"+name] = &fstest.MapFile{Data: []byte(content + "\n")}
	}
	return root
}

func TestOnlyASystemBatteryThatDischargesWithNoMainsCounts(t *testing.T) {
	for name, c := range map[string]struct {
		supplies map[string]string
		want     bool
	}{
		"a server":           {nil, false},
		"a laptop unplugged": {map[string]string{"BAT0/type": "Battery", "BAT0/status": "Discharging", "AC/type": "Mains", "AC/online": "0"}, true},
		"a weak charger":     {map[string]string{"BAT0/type": "Battery", "BAT0/status": "Discharging", "ucsi/type": "USB", "ucsi/online": "1"}, false},
		"charging":           {map[string]string{"BAT0/type": "Battery", "BAT0/status": "Charging"}, false},
		"a UPS in a cut":     {map[string]string{"ups/type": "UPS", "ups/status": "Discharging", "ups/online": "1"}, true},
		"a mouse":            {map[string]string{"hid/type": "Battery", "hid/status": "Discharging", "hid/scope": "Device"}, false},
	} {
		if got := (Machine{Root: files(c.supplies)}).OnBattery(); got != c.want {
			t.Errorf("%s: %v", name, got)
		}
	}
}

func TestAWatchTurnsMeasurementsIntoReadings(t *testing.T) {
	root, now, busy := fstest.MapFS{}, time.Date(2026, 1, 1, 2, 0, 0, 0, time.FixedZone("", 3600)), time.Duration(0)
	w := NewWatch(Machine{Root: root, Now: func() time.Time { return now }, Busy: func() time.Duration { return busy }})
	thresholds := Thresholds{IOPressure: 60, QueriesPerSecond: 10, IdleInterval: 10 * time.Minute, IdlePercent: 90, Nightly: 90 * time.Minute}
	var queries int64
	for i, step := range []struct {
		wait, busy time.Duration
		queries    int64
		pressure   string
		want       Readings
	}{
		{time.Minute, 0, 601, "60.01", Readings{HighIO: true, UserActive: true}},
		{time.Minute, 0, 560, "55.00", Readings{HighIO: true, UserActive: true}},
		{time.Minute, 0, 500, "53.00", Readings{}},
		{7 * time.Minute, 59 * time.Second, 0, "59.00", Readings{Idle: true}},
		{19 * time.Minute, 5 * time.Minute, 0, "junk", Readings{}},
		{time.Minute, 0, 0, "0", Readings{Nights: 1}},
		{23 * time.Hour, 0, 0, "0", Readings{Nights: 1, Idle: true}},
		{2 * time.Hour, 0, 0, "0", Readings{Nights: 2, Idle: true}},
	} {
		now, busy, queries = now.Add(step.wait), busy+step.busy, queries+step.queries
		root["proc/pressure/io"] = &fstest.MapFile{Data: []byte("some avg10=" + step.pressure + " avg60=99.00 avg300=0.00 total=1\nfull avg10=99.00\n")}
		if got := w.Sample(thresholds, queries); got != step.want {
			t.Errorf("step %d: %+v", i, got)
		}
	}
	now, thresholds.Nightly = now.Add(48*time.Hour), -time.Minute
	if got := w.Sample(thresholds, queries); got.Nights != 2 {
		t.Errorf("with no nightly time: %+v", got)
	}
}
