//go:build integration

package chaos

import (
	"context"
	"fmt"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

// The same few documents are replaced until twice a volume has been written, so a master that kept all that a backup lacks would run out of disk.
func TestAnAbsentOrSlowBackupNeitherStallsTheMasterNorFillsItsDisk(t *testing.T) {
	t.Parallel()
	const batches = 2 * volumeBytes / (ballastIDs * ballastBytes)
	for name, inject := range map[string]func(*fault) (func() error, error){"absent": (*fault).kill, "slow": (*fault).stutter} {
		t.Run(name, func(t *testing.T) {
			r := newRound(t, localcluster.Binary(t), 1, 1, 3, new(tally))
			defer r.report(t)
			master, err := r.cluster.Master(r.ctx, 0)
			must(t, err)
			// A backup that lags drops dead documents late, and only the master's disk is on trial.
			for _, row := range r.cluster.Rows() {
				if row != master {
					must(t, r.network.Enlarge(row, 8*volumeBytes))
				}
			}
			c, random := newNemesis(r, nil, 1).columns[0], r.random(1)
			heal, err := inject(&fault{column: c, victim: r.cluster.Row(0, (master.Row+1)%3), random: random})
			must(t, err)
			for n := range batches {
				body := ballast(random, ballastIDs)
				r.insist(live, fmt.Sprint("batch ", n), func(ctx context.Context) error {
					_, err := master.Client.Feed(ctx, ballastCollection, body, client.FeedOptions{})
					return err
				})
			}
			must(t, heal())
			c.mend()
		})
	}
}
