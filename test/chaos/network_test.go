//go:build integration

package chaos

import (
	"context"
	"errors"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/test/localcluster"
)

func TestTheNetworkLosesJustWhatItIsToldTo(t *testing.T) {
	r := newRound(t, localcluster.Binary(t), 1, 1, 1, new(tally))
	m := r.cluster.Row(0, 0)
	here, there := []string{localcluster.ClientIP}, localcluster.IPs(m)
	expect := func(name, address string, open bool) {
		limit := map[bool]time.Duration{true: patience, false: 100 * time.Millisecond}[open]
		conn, err := net.DialTimeout("tcp", address, limit)
		if err == nil {
			must(t, conn.Close())
		}
		if silent := errors.Is(err, context.DeadlineExceeded) || os.IsTimeout(err); open && err != nil || !open && !silent {
			t.Errorf("with %s lost, dialling %s gave %v", name, address, err)
		}
	}
	for name, c := range map[string]struct {
		loss      localcluster.Loss
		api, peer bool
	}{
		"packets out":     {loss: localcluster.Loss{From: here, To: there}},
		"packets back":    {loss: localcluster.Loss{From: there, To: here}},
		"calls out":       {loss: localcluster.Loss{From: here, To: there, Calls: true}, api: true},
		"calls back":      {loss: localcluster.Loss{From: there, To: here, Calls: true}, api: true, peer: true},
		"a share of 100%": {loss: localcluster.Loss{From: here, To: there, Percent: 100}},
	} {
		heal, err := r.network.Lose(c.loss)
		must(t, err)
		expect(name, strings.TrimPrefix(m.URL, "http://"), c.api)
		expect(name, m.PeerAddr, c.peer)
		must(t, heal())
	}
}
