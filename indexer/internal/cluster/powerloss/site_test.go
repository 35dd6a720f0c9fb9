package powerloss

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/base/sensor"
	"github.com/colonnade-search/colonnade/indexer/internal/cluster"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/transport"
)

const patience = 3 * time.Minute

// seating is the seats that a story may use, and their addresses in its plans. An address accepts
// a connection and no more: each site swaps that for one to its own member. So many copies of one cluster can run at once.
type seating struct {
	seats     []state.Seat
	addresses []string
}

func newSeating(t *testing.T, columns, rows int) *seating {
	s := &seating{}
	for number := range columns {
		for row := range rows + 1 - rows%2 {
			listener, err := net.Listen("tcp", "127.0.0.1:0")
			if err != nil {
				t.Fatal(err)
			}
			t.Cleanup(func() { _ = listener.Close() })
			go func() {
				for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
					_ = conn.Close()
				}
			}()
			seat := state.Seat{Cluster: "test", Column: number, Place: state.Place{Row: row % rows, Witness: row == rows}}
			s.seats, s.addresses = append(s.seats, seat), append(s.addresses, listener.Addr().String())
		}
	}
	return s
}

// plan has the first columns and rows of the seating, of which the last columns retire.
func (s *seating) plan(columns, rows, retiring int) client.Plan {
	// Every few batches cause a shadow merge, and a checkpoint of the witness.
	settings := client.Settings{MaxWordLists: 1, MaxIndexes: 2, WitnessLogBytes: 64 << 10, MasterMergeTime: client.NoNightlyMerge}
	plan := client.Plan{Columns: make([]client.ColumnPlan, columns), Settings: settings}
	for i, seat := range s.seats {
		if seat.Column >= columns {
			break
		}
		switch places := &plan.Columns[seat.Column]; {
		case seat.Witness && rows%2 == 0:
			places.Witness = s.addresses[i]
		case !seat.Witness && seat.Row < rows:
			places.Rows, places.Retiring = append(places.Rows, s.addresses[i]), seat.Column >= columns-retiring
		}
	}
	return plan
}

// site is a running cluster: a member in every seat, on the given disks.
type site struct {
	*seating
	// ctx ends, with the cause, when a member fails or patience runs out.
	ctx     context.Context
	disks   []disk.FS
	rows    []*column.Row
	routers []*cluster.Router
	close   func()
}

func (s *seating) start(ctx context.Context, disks []disk.FS) (*site, error) {
	ctx, expire := context.WithTimeout(ctx, patience)
	ctx, cancel := context.WithCancelCause(ctx)
	running := &site{seating: s, ctx: ctx, disks: disks}
	var (
		servers   []*http.Server
		listeners []net.Listener
		serving   sync.WaitGroup
	)
	running.close = sync.OnceFunc(func() {
		cancel(nil)
		expire()
		// The rows stop first, so that none calls a port that has passed to another copy.
		for _, row := range running.rows {
			row.Close()
		}
		for i, listener := range listeners {
			_, _ = servers[i].Close(), listener.Close()
		}
		serving.Wait()
	})
	redirect := func(ctx context.Context, conn net.Conn) (net.Conn, error) {
		_ = conn.Close()
		own := listeners[slices.Index(s.addresses, conn.RemoteAddr().String())]
		return new(net.Dialer).DialContext(ctx, "tcp", own.Addr().String())
	}
	machine := sensor.Real()
	machine.Root = fstest.MapFS{}
	for i, seat := range s.seats {
		row, err := column.New(column.Config{
			Dir: disk.Dir{FS: disks[i], Path: disktest.Root}, Seat: seat, Machine: machine, Logger: slog.New(slog.DiscardHandler), Network: transport.NewClient(redirect),
		})
		if err != nil {
			return running, err
		}
		running.rows, running.routers = append(running.rows, row), append(running.routers, cluster.NewRouter(row))
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return running, err
		}
		listeners, servers = append(listeners, listener), append(servers, &http.Server{Handler: transport.NewServer(row.Endpoint)})
	}
	for i, row := range running.rows {
		serving.Go(func() { _ = servers[i].Serve(listeners[i]) })
		serving.Go(func() {
			for notify.Pause(ctx, 200*time.Millisecond) {
				if err := soundness(row); err != nil {
					cancel(err)
				}
			}
		})
		if err := row.Open(); err != nil {
			return running, fmt.Errorf("%s does not start: %w", row.Seat(), err)
		}
	}
	return running, nil
}

// soundness also refuses a volume that looks damaged, which its column would mend and so hide.
func soundness(row *column.Row) error {
	select {
	case err := <-row.Failed():
		return fmt.Errorf("%s failed: %w", row.Seat(), err)
	default:
	}
	if status := row.Status(); status.Damaged {
		return fmt.Errorf("%s is damaged: %v", row.Seat(), status.Troubles)
	}
	return nil
}

func (s *site) sound() error {
	err := context.Cause(s.ctx)
	for _, row := range s.rows {
		err = errors.Join(err, soundness(row))
	}
	return err
}

// insist repeats an attempt until it succeeds, or finds that the cluster is wrong.
func (s *site) insist(attempt func() error) error {
	for {
		err := attempt()
		if err == nil || errors.Is(err, errWrong) {
			return err
		}
		if !notify.Pause(s.ctx, 50*time.Millisecond) {
			return fmt.Errorf("%w; the last attempt gave: %w", context.Cause(s.ctx), err)
		}
	}
}

func (s *site) firstOf(number int) int {
	return slices.IndexFunc(s.seats, func(seat state.Seat) bool { return seat.Column == number })
}

// settled reports what keeps the cluster from having the plan's members and slots.
func (s *site) settled(plan client.Plan) error {
	for _, row := range s.rows {
		if seat := row.Seat(); seat.Target(plan).Address != "" {
			status := row.Status()
			voters := slices.DeleteFunc(slices.Clone(status.Members), func(m client.Member) bool { return !m.Voter })
			if !status.Ready || !status.Settled() || status.PlanDigest != plan.Digest() || len(voters) != len(state.Places(plan.Columns[seat.Column])) {
				status.Indexer, status.ContentIndex, status.Collections = nil, nil, nil
				return fmt.Errorf("%s has not settled: %+v, moving %+v", seat, status, status.Move)
			}
		}
	}
	return nil
}
