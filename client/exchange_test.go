package client_test

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/colonnade-search/colonnade/client"
)

type action func(context.Context, *client.Client) error

func search(ctx context.Context, c *client.Client) error {
	reply, err := c.Search(ctx, "c", "q", client.SearchOptions{})
	if reply.Stale {
		return errors.New("stale")
	}
	return err
}

func ordered(ctx context.Context, c *client.Client) error {
	return second(c.Feed(ctx, "c", []byte("{}"), client.FeedOptions{Feed: "f", Sequence: 1, WaitVisible: true}))
}

func unordered(ctx context.Context, c *client.Client) error {
	return second(c.Feed(ctx, "c", []byte("{}"), client.FeedOptions{}))
}

func recoverColumn(ctx context.Context, c *client.Client) error {
	return second(c.Recover(ctx, client.Recovery{}))
}

// outcomeOf checks which rows get a request, by a regular expression, how soon it ends, and with what error.
func outcomeOf(t *testing.T, n *network, c *client.Client, act action, rows string, within time.Duration, failure string) {
	t.Helper()
	start := time.Now()
	err := act(t.Context(), c)
	took, got := time.Since(start), n.requests()
	if !regexp.MustCompile("^"+rows+"$").MatchString(got) || took > within || (err == nil) != (failure == "") || !strings.Contains(fmt.Sprint(err), failure) {
		t.Errorf("went to %q and ended after %s with %v; want %q, at most %s and %q", got, took, err, rows, within, failure)
	}
}

const ms = time.Millisecond

func TestARequestGoesToAsManyRowsAsItShould(t *testing.T) {
	for _, tc := range []struct {
		act     action
		health  []health
		rows    string
		within  time.Duration
		failure string
		// service is true if the same goes for one URL, and proxied if it does with no pulses.
		service, proxied bool
	}{
		{search, []health{frozen, well}, "ab", 700 * ms, "", true, false},
		{search, []health{frozen, frozen, well}, "ac", 800 * ms, "", false, false},
		// Of two connections that are made at once, a request may get either. Behind a Service, that is either row.
		{search, []health{frozen, frozen, well}, "a[ab]?c", 1600 * ms, "", true, false},
		{search, []health{allergic, allergic, allergic, allergic}, "a[b-d]{2}", 0, "dropped", true, false},
		{ordered, []health{allergic, allergic, allergic, allergic}, "a[b-d]{2}", 0, "EOF", true, false},
		{search, []health{crashing, well}, "ab", 0, "", true, true},
		{search, []health{tunnelled, tunnelled, tunnelled, tunnelled, well}, "ae", 0, "", true, true},
		{search, []health{gatewayed, gatewayed, gatewayed, gatewayed, well}, "ae", 0, "", false, true},
		{search, []health{allergic, allergic, allergic, well}, "abc", 0, "dropped", false, true},
		{ordered, []health{allergic, allergic, allergic, well}, "abc", 0, "EOF", false, true},
		{search, []health{stunned, stunned, stunned, well}, "abc", 7 * time.Second, "stopped answering", false, true},
		{search, []health{cutOff, well}, "ab", 0, "", true, true},
		{search, []health{cutOff, cutOff}, "ab", 0, "stale", false, true},
		{search, []health{cutOff, frozen}, "ab", 700 * ms, "stale", false, true},
		{search, []health{frozen, cutOff}, "ab", 800 * ms, "stale", false, true},
		{search, []health{cutOff, frozen, well}, "abc", 700 * ms, "", false, true},
		{search, []health{frozen}, "a", 5200 * ms, "stopped answering", false, true},
		{search, []health{busy, well}, "ab", 0, "", true, true},
		{search, []health{busy, busy, busy, busy, busy}, "abc", 0, "a", false, true},
		{ordered, []health{frozen, well}, "ab", 700 * ms, "", false, true},
		{ordered, []health{cutOff, well}, "ab", 400 * ms, "", true, false},
		{ordered, []health{cutOff, cutOff, well}, "ac", 500 * ms, "", false, true},
		{ordered, []health{slow, well}, "a", time.Minute, "", true, true},
		{ordered, []health{lagging, lagging}, "a", time.Minute, "", false, true},
		{unordered, []health{slow, well}, "a", time.Minute, "", true, true},
		{unordered, []health{lagging, well}, "a", time.Minute, "", true, true},
		{unordered, []health{frozen, well}, "a", 1600 * ms, "stopped answering", true, false},
		{unordered, []health{cutOff, well}, "a", 1800 * ms, "cut off", true, false},
		{unordered, []health{cutOff, cutOff}, "a", 8 * time.Second, "a", true, true},
		{unordered, []health{crashing, well}, "a", 0, "EOF", true, true},
		{unordered, []health{busy, well}, "a", 0, "a", true, true},
		{recoverColumn, []health{cutOff, well}, "a", 8 * time.Second, "a", true, true},
	} {
		for way, applies := range map[string]bool{"direct": true, "service": tc.service, "proxied": tc.proxied} {
			if !applies {
				continue
			}
			t.Run(fmt.Sprint(way, tc.health), func(t *testing.T) {
				withRows(t, slices.Repeat([]health{well}, len(tc.health)), func(t *testing.T, n *network) {
					n.proxied = way == "proxied"
					c := n.client(t, map[string]string{"service": "http://service"}[way])
					outcomeOf(t, n, c, tc.act, "a", 0, "")
					for i, h := range tc.health {
						n.set(n.names[i], h)
					}
					outcomeOf(t, n, c, tc.act, tc.rows, tc.within, tc.failure)
				})
			})
		}
	}
}

func TestASearchThatKillsRowsDoesNotGoThroughAllIdleConnections(t *testing.T) {
	withRows(t, slices.Repeat([]health{slow}, 8), func(t *testing.T, n *network) {
		c := newClient(t, "http://service", client.WithHTTPClient(&http.Client{Transport: &http.Transport{DialContext: n.dial, MaxIdleConnsPerHost: 8}}))
		var searches sync.WaitGroup
		for range n.names {
			searches.Go(func() { _ = search(t.Context(), c) })
		}
		searches.Wait()
		n.requests()
		for _, row := range n.names {
			n.set(row, allergic)
		}
		if err, rows := search(t.Context(), c), n.requests(); err == nil || len(rows) != 3 {
			t.Errorf("went to %q and ended with %v", rows, err)
		}
	})
}

func TestAFeedEndsAtABatchThatKillsRowsAndNotAtRowsThatAreDead(t *testing.T) {
	for fault, want := range map[health]string{allergic: "may be what stops the rows", tunnelled: "<nil>"} {
		withRows(t, []health{fault, fault}, func(t *testing.T, n *network) {
			for second := range 60 {
				time.AfterFunc(time.Duration(second)*time.Second, func() { n.set("a", fault) })
			}
			time.AfterFunc(time.Minute, func() { n.set("a", well) })
			if err := n.client(t, "").NewFeeder(t.Context(), "c", client.FeederOptions{}).Close(); !strings.Contains(fmt.Sprint(err), want) {
				t.Errorf("with %s rows: got %v, want %s", fault, err, want)
			}
		})
	}
}

func TestARowThatIsKnownToBeBadIsAvoided(t *testing.T) {
	for _, fault := range []health{frozen, crashing, cutOff, leaving} {
		for _, url := range []string{"", "http://service"} {
			withRows(t, []health{fault, well}, func(t *testing.T, n *network) {
				c := n.client(t, url)
				must(t, search(t.Context(), c))
				n.requests()
				outcomeOf(t, n, c, unordered, "b", 0, "")
				outcomeOf(t, n, c, search, "b", 0, "")
			})
		}
	}
}

func TestAWriteThatHasNotLeftGoesToAnotherRow(t *testing.T) {
	for _, fault := range []health{frozen, refusing, handshaking, cutOff} {
		withRows(t, []health{fault, well}, func(t *testing.T, n *network) {
			outcomeOf(t, n, n.client(t, ""), unordered, "b", 100*ms, "")
		})
	}
	for _, fault := range []health{refusing, handshaking} {
		withRows(t, []health{fault, fault, well}, func(t *testing.T, n *network) {
			outcomeOf(t, n, n.client(t, "http://service"), unordered, "c", time.Second, "")
		})
	}
}

func TestBehindAServiceAStaleAnswerBeatsADeadRow(t *testing.T) {
	withRows(t, []health{refusing, cutOff}, func(t *testing.T, n *network) {
		outcomeOf(t, n, n.client(t, "http://service"), search, "b", 0, "stale")
	})
}

func TestASlowWayToAllRowsCausesNoStormOfConnections(t *testing.T) {
	withRows(t, slices.Repeat([]health{well}, 20), func(t *testing.T, n *network) {
		n.dialTime = 3 * time.Second
		outcomeOf(t, n, n.client(t, ""), search, "a", n.dialTime, "")
		if dials := n.dials.Load(); dials > 8 {
			t.Errorf("%d connections for one search", dials)
		}
	})
}

func TestProbesDoNotGrowWithTheNumberOfRequests(t *testing.T) {
	withRows(t, []health{frozen, frozen, frozen}, func(t *testing.T, n *network) {
		c := n.client(t, "")
		var searches sync.WaitGroup
		for range 100 {
			searches.Go(func() { _ = search(t.Context(), c) })
			time.Sleep(10 * ms)
		}
		if searches.Wait(); n.probes.Load() > 9 {
			t.Errorf("%d probes of three rows", n.probes.Load())
		}
	})
}

func TestADeadlineTooShortToSeeAFreezeStillMovesTheClient(t *testing.T) {
	withRows(t, []health{frozen, well}, func(t *testing.T, n *network) {
		c := n.client(t, "")
		ctx, cancel := context.WithTimeout(t.Context(), 50*ms)
		defer cancel()
		if err := search(ctx, c); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v", err)
		}
		outcomeOf(t, n, c, search, "ab", 0, "")
	})
}

func TestRetryAfterIsKeptOnlyWhenEveryRowAsksForIt(t *testing.T) {
	feed := func(ctx context.Context, c *client.Client) error {
		return c.NewFeeder(ctx, "c", client.FeederOptions{}).Close()
	}
	withRows(t, []health{busy, well}, func(t *testing.T, n *network) { outcomeOf(t, n, n.client(t, ""), feed, "ab", 0, "") })
	withRows(t, []health{busy, busy}, func(t *testing.T, n *network) {
		time.AfterFunc(time.Second, func() { n.set("a", well) })
		start := time.Now()
		if outcomeOf(t, n, n.client(t, ""), feed, "aba", 7*time.Second, ""); time.Since(start) < 7*time.Second {
			t.Errorf("tried again after %s", time.Since(start))
		}
	})
}

func TestDiscoveryFindsNewRowsAndIsNotNeededForOldOnes(t *testing.T) {
	withRows(t, []health{frozen, well}, func(t *testing.T, n *network) {
		var hangs atomic.Bool
		c := n.client(t, "http://cluster", client.WithDiscovery(func(ctx context.Context) ([]string, error) {
			if hangs.Load() {
				<-ctx.Done()
				return nil, ctx.Err()
			}
			return n.urls(ctx)
		}))
		outcomeOf(t, n, c, search, "b", 100*ms, "")
		time.Sleep(time.Second)
		n.set("b", frozen)
		n.set("c", well)
		outcomeOf(t, n, c, search, "bc", 800*ms, "")
		time.Sleep(time.Second)
		hangs.Store(true)
		n.set("a", well)
		n.set("c", frozen)
		outcomeOf(t, n, c, search, "ca", 800*ms, "")
	})
}

func TestAStreamMayBeSilentUntilItsRowFreezes(t *testing.T) {
	withRows(t, []health{well, well}, func(t *testing.T, n *network) {
		start, lines := time.Now(), 0
		outcomeOf(t, n, n.client(t, ""), func(ctx context.Context, c *client.Client) error {
			return c.Callbacks(ctx, selfCheck, func(client.Callback) error { lines++; return nil })
		}, "a", time.Minute+2*time.Second, "stopped answering")
		if lines != 1 || time.Since(start) < time.Minute {
			t.Errorf("ended after %d callbacks and %s", lines, time.Since(start))
		}
	})
}

func TestARedirectIsNotFollowed(t *testing.T) {
	c := newClient(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodDelete {
			http.Redirect(w, r, "/elsewhere", http.StatusFound)
		}
	}))
	if err := c.DeleteCollection(t.Context(), "c"); err == nil || !strings.Contains(err.Error(), "points to /elsewhere") {
		t.Errorf("got %v", err)
	}
}

func TestAClientThatAsksForTLSTakesNoURLWithout(t *testing.T) {
	for name, err := range map[string]error{
		"a fallback":      second(client.New("https://a", client.WithFallbackURLs("http://b"))),
		"the first URL":   second(client.New("http://a", client.WithFallbackURLs("https://b"))),
		"a configuration": second(client.New("http://a", client.WithTLSConfig(&tls.Config{}))),
		"a listed row": search(t.Context(), newClient(t, "https://a", client.WithDiscovery(func(context.Context) ([]string, error) {
			return []string{serve(t, func(http.ResponseWriter, *http.Request) {})}, nil
		}))),
	} {
		if !strings.Contains(fmt.Sprint(err), "must start with https://") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestAProxysRefusalIsTriedAgain(t *testing.T) {
	var requests atomic.Int32
	must(t, search(t.Context(), newClient(t, serve(t, func(w http.ResponseWriter, _ *http.Request) {
		if requests.Add(1) < 3 {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
		_, _ = io.WriteString(w, "{}")
	}))))
}

func TestAStaleAnswerOutlastsAnotherRowsError(t *testing.T) {
	stale := serve(t, func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, `{"stale":true}`) })
	broken := serve(t, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusInternalServerError) })
	if err := search(t.Context(), newClient(t, stale, client.WithFallbackURLs(broken))); fmt.Sprint(err) != "stale" {
		t.Errorf("got %v", err)
	}
}

func TestTheMostUsefulOutcomeIsReturned(t *testing.T) {
	// An outcome is a status, from a row or else from a proxy. 200 is stale, and 0 is a whole answer that takes a minute.
	type outcome struct {
		status int
		proxy  bool
	}
	for _, tc := range []struct {
		first, second outcome
		want          string
	}{
		{outcome{status: 502, proxy: true}, outcome{status: 503}, "second"},
		{outcome{status: 503}, outcome{status: 404, proxy: true}, "first"},
		{outcome{status: 429}, outcome{status: 500}, "first"},
		{outcome{status: 503}, outcome{status: 401}, "second"},
		{outcome{status: 200}, outcome{status: 401}, "stale"},
		{outcome{status: 200}, outcome{status: 404}, "second"},
		{outcome{}, outcome{status: 500}, "<nil>"},
		{outcome{}, outcome{status: 401}, "<nil>"},
		{outcome{}, outcome{status: 400}, "second"},
	} {
		synctest.Test(t, func(t *testing.T) {
			rows := roundTripper(func(r *http.Request) (*http.Response, error) {
				o, probe := map[string]outcome{"first": tc.first, "second": tc.second}[r.Host], r.URL.Path == "/healthz"
				answer := reply(http.StatusOK, struct{}{})
				switch {
				case o.status == 0 && probe:
					answer.Header.Set("Colonnade-Condition", "behind")
				case o.status == 0:
					select {
					case <-time.After(time.Minute):
					case <-r.Context().Done():
						return hang(r)
					}
				case !probe || o.status == http.StatusBadGateway:
					if answer = reply(o.status, map[string]any{"stale": true, "detail": r.Host}); !o.proxy {
						answer.Header.Set("Content-Type", "application/problem+json")
					}
				}
				return answer, nil
			})
			c := newClient(t, "http://first", client.WithFallbackURLs("http://second"), client.WithHTTPClient(&http.Client{Transport: rows}))
			if err := search(t.Context(), c); fmt.Sprint(err) != tc.want {
				t.Errorf("%+v and then %+v gave %v, want %s", tc.first, tc.second, err, tc.want)
			}
		})
	}
}

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func TestARequestForOneRowStaysWithTheFirstURL(t *testing.T) {
	for _, discovers := range []bool{false, true} {
		withRows(t, []health{busy, well}, func(t *testing.T, n *network) {
			c := n.client(t, "")
			if discovers {
				c = n.client(t, "http://a", client.WithDiscovery(n.urls))
			}
			outcomeOf(t, n, c, search, "ab", 0, "")
			outcomeOf(t, n, c, recoverColumn, "a", 0, "a")
			n.set("a", well)
			n.dialTime = 3 * time.Second
			outcomeOf(t, n, c, recoverColumn, "a", n.dialTime, "")
			n.set("a", frozen)
			outcomeOf(t, n, c, recoverColumn, "a", 1600*ms, "stopped answering")
		})
	}
}

func TestARefusedTokenIsFetchedAgain(t *testing.T) {
	var valid, issued atomic.Int32
	c := newClient(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != fmt.Sprint("Bearer ", valid.Load()) {
			w.WriteHeader(http.StatusUnauthorized)
		}
		_, _ = io.WriteString(w, "{}")
	}), client.WithTokenSource(func(context.Context) (string, error) { return fmt.Sprint(issued.Load()), nil }))
	must(t, unordered(t.Context(), c))
	valid.Add(1)
	if p, ok := errors.AsType[*client.Problem](unordered(t.Context(), c)); !ok || p.Status != http.StatusUnauthorized {
		t.Errorf("with the old token: %v", p)
	}
	issued.Add(1)
	must(t, unordered(t.Context(), c))
}

func TestEachTokenOfASourceIsTriedOnce(t *testing.T) {
	for tokens, want := range map[string]string{"abZ": "abZ", "abc": "abc", "abcdefghiZ": "abcdefgh"} {
		sent, calls := make(chan string, 2*len(tokens)), 0
		c := newClient(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path == "/healthz" {
				return
			}
			token := strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")
			if sent <- token; token != "Z" {
				w.WriteHeader(http.StatusUnauthorized)
			}
			_, _ = io.WriteString(w, "{}")
		}), client.WithTokenSource(func(context.Context) (string, error) {
			calls++
			return string(tokens[(calls-1)%len(tokens)]), nil
		}))
		err, got := unordered(t.Context(), c), ""
		for len(sent) > 0 {
			got += <-sent
		}
		if got != want || (err == nil) != strings.HasSuffix(want, "Z") {
			t.Errorf("of %s, sent %s and got %v; want %s", tokens, got, err, want)
		}
	}
}
