package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"
)

const (
	// stagger is the head start that each probe of a search for a row gets over the next. It grows
	// with each that is unanswered, since it may be the way to all rows that is slow.
	stagger = 100 * time.Millisecond
	// settle is how long a search goes on for a fit row, when it has one that is not.
	settle = 300 * time.Millisecond
	// A search sends up to maxProbes, and ends after maxUnfit answers. Behind a Service, each is a throw of the dice.
	maxProbes, maxUnfit = 24, 8
	// rest is how long a search that found no fit row stands for the next, and listRest how long a list of rows does.
	rest, listRest = 200 * time.Millisecond, time.Second
)

var errNoRows = errors.New("there is no other row to ask")

// rows is what a client knows of its cluster's rows.
type rows struct {
	// home is the URL that was given to New. Pinned requests go nowhere else.
	home     string
	discover func(context.Context) ([]string, error)
	// secure is true if the caller has asked for TLS in any way, and then all URLs must have it.
	secure bool
	// pulsing holds the URLs from which pulses are known to get through.
	pulsing sync.Map

	mu   sync.Mutex
	urls []string
	// current takes the next request, unless another is known to be better. It is empty until a row has answered.
	current    string
	conditions map[string]condition
	listed     time.Time
	// fruitless is when a search last found no fit row.
	fruitless time.Time
}

// single reports whether one URL is all that there will be. Any number of rows may stand behind it.
func (r *rows) single() bool { return r.discover == nil && len(r.urls) == 1 }

// ranked returns the URLs but for some, best first.
func (r *rows) ranked(except []string) []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	at := max(0, slices.Index(r.urls, r.current))
	urls := slices.DeleteFunc(slices.Concat(r.urls[at:], r.urls[:at]), func(u string) bool { return slices.Contains(except, u) })
	slices.SortStableFunc(urls, func(a, b string) int { return cmp.Compare(r.conditions[a], r.conditions[b]) })
	return urls
}

// trusted reports whether the row has answered, and was fit when it last did.
func (r *rows) trusted(base string) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	c, heard := r.conditions[base]
	return heard && c == fit
}

func (r *rows) note(base string, c condition) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.conditions[base] = c
}

func (r *rows) prefer(base string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.current = base
}

// resting reports whether a search has just found no fit row.
func (r *rows) resting() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return time.Since(r.fruitless) < rest
}

// refresh lists the rows anew, if they can change.
func (r *rows) refresh(ctx context.Context) error {
	r.mu.Lock()
	fresh := r.discover == nil || len(r.urls) > 0 && time.Since(r.listed) < listRest
	if !fresh {
		r.listed = time.Now()
	}
	r.mu.Unlock()
	if fresh {
		return nil
	}
	urls, err := r.discover(ctx)
	if err == nil {
		urls, err = r.clean(urls)
	}
	if err == nil && len(urls) == 0 {
		err = errNoRows
	}
	if err != nil {
		return &url.Error{Op: "List", URL: "rows", Err: err}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.urls = urls
	maps.DeleteFunc(r.conditions, func(u string, _ condition) bool { return !slices.Contains(urls, u) })
	return nil
}

// findRow probes the rows but for some. It returns the first that is fit, or else the best.
func (c *Client) findRow(ctx context.Context, except []string) finding {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	listed := make(chan error, 1)
	go func() {
		ctx, cancel := context.WithTimeout(ctx, dialTimeout)
		defer cancel()
		listed <- c.rows.refresh(ctx)
	}()

	var (
		findings               = make(chan finding, maxProbes)
		best                   = finding{condition: down}
		started, ended, unwell int
		settled                <-chan time.Time
	)
	for except = slices.Clone(except); unwell < maxUnfit; {
		var next <-chan time.Time
		if urls := c.rows.ranked(except); len(urls) > 0 && started < maxProbes {
			go func() { findings <- c.scout(ctx, urls[0]) }()
			if started++; !c.rows.single() {
				except = append(except, urls[0])
			}
			next = time.After(stagger * time.Duration(started-ended))
		} else if ended == started && listed == nil {
			break
		}
	wait:
		select {
		case <-next:
		case err := <-listed:
			if listed, best.err = nil, cmp.Or(err, best.err); next != nil {
				goto wait
			}
		case f := <-findings:
			if ctx.Err() != nil {
				goto wait // The probe was cut short, which says nothing of its row.
			}
			ended++
			c.rows.note(f.url, f.condition)
			if f.pulsed {
				c.rows.pulsing.Store(f.url, true)
			}
			if f.condition == fit {
				c.rows.prefer(f.url)
				return f
			}
			if f.condition < best.condition || best.condition == down && best.err == nil {
				best = f
			}
			if f.condition != down {
				if unwell++; settled == nil {
					settled = time.After(settle)
				}
			}
		case <-settled:
			unwell = maxUnfit
		case <-ctx.Done():
			return finding{condition: down, err: &url.Error{Op: "Get", URL: "/healthz", Err: ctx.Err()}}
		}
	}
	if best.condition == down && best.err == nil {
		best.err = errNoRows
	}
	c.rows.mu.Lock()
	defer c.rows.mu.Unlock()
	c.rows.fruitless = time.Now()
	return best
}

func isSecure(base string) bool { return strings.HasPrefix(strings.ToLower(base), "https:") }

func (r *rows) clean(urls []string) ([]string, error) {
	var clean []string
	for _, base := range urls {
		if err := checkURL(base); err != nil {
			return nil, err
		}
		if r.secure && !isSecure(base) {
			return nil, fmt.Errorf("%q must start with https://, since the client has a TLS configuration or another URL that does", base)
		}
		if base = strings.TrimRight(base, "/"); !slices.Contains(clean, base) {
			clean = append(clean, base)
		}
	}
	return clean, nil
}

func checkURL(base string) error {
	u, err := url.Parse(base)
	if err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Host == "" || strings.ContainsAny(base, "?#") {
		return fmt.Errorf("%q is not the URL of an indexer, which looks like http://127.0.0.1:%d", base, Port)
	}
	return nil
}
