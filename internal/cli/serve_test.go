package cli

import (
	"context"
	"math"
	"net/http"
	"runtime/debug"
	"strings"
	"testing"
)

func TestTheMemoryLimitSetsTheRuntimesUnlessTheUserHas(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(-1))
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for env, want := range map[string]int64{"": 4 << 30, "1TiB": math.MaxInt64} {
		t.Setenv("GOMEMLIMIT", env)
		debug.SetMemoryLimit(math.MaxInt64)
		runWith(ended, nil, "serve", "--data", t.TempDir(), "--listen", "127.0.0.1:0", "--memory-limit", "5Gi")
		if got := debug.SetMemoryLimit(-1); got != want {
			t.Errorf("with GOMEMLIMIT=%s the limit is %d, want %d", env, got, want)
		}
	}
}

func TestServeRefusesAnAddressInUse(t *testing.T) {
	taken := strings.TrimPrefix(mock(t, http.NotFound), "--url=http://")
	colonnade(t, "serve", "--data", t.TempDir(), "--listen", taken).expect(t, exitFailed, "address already in use", "--listen")
}
