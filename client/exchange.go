package client

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"time"
)

// An exchange counts time in ticks.
const (
	tickTime = 100 * time.Millisecond
	// After each vouchTicks of silence, a probe checks whether pulses can come at all.
	vouchTicks = 3
	// After silentTicks, which is three pulses, a request that is safe to repeat goes to another row too.
	silentTicks = 6
	// Any other request ends when its row has been silent or cut off for abandonTicks, if a better
	// row has been known for graceTicks. The grace lets a row that has just come back say so.
	abandonTicks, graceTicks = 15, 4
	// After hopelessTicks of silence on a connection, any request ends.
	hopelessTicks = 50
)

const (
	// maxRefusals bounds the fit rows that are asked, so that a busy cluster gets no busier with its size.
	maxRefusals = 3
	// maxLosses bounds the rows that take a request and never reply, since the request may be the cause.
	maxLosses = 3
	// maxLive bounds a request's attempts at one time, and maxAttempts in all.
	maxLive, maxAttempts = 3, 16
)

var (
	errSilent  = errors.New("the row has stopped answering")
	errDropped = errors.New("the row dropped the connection")
	errCutOff  = errors.New("the row is cut off from its column")
)

// exchange is one request on its way through as many rows as it takes.
type exchange struct {
	*Client
	request
	ctx context.Context

	live     []*attempt
	attempts int
	// tried holds the URLs that have had the request, and answered those that have replied.
	tried, answered []string
	ended           chan *attempt
	// best is the outcome to return if no better comes.
	best             *attempt
	refusals, losses int

	// found is nil unless a search for a row is under way.
	found chan finding
	// betterFor counts the ticks since a search found a row that is better than that of an unrepeatable request.
	betterFor int
	// idleFor counts the ticks with no attempt under way.
	idleFor int
}

func (c *Client) exchange(ctx context.Context, r request) ([]byte, error) {
	first, err := c.firstRow(ctx, r)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	x := &exchange{Client: c, request: r, ctx: ctx, ended: make(chan *attempt, maxAttempts)}
	x.start(first)
	ticker := time.NewTicker(tickTime)
	defer ticker.Stop()
	// Every attempt and search ends with ctx.
	for over := false; !over && (len(x.live) > 0 || x.found != nil); {
		select {
		case a := <-x.ended:
			over = x.onEnd(a)
		case f := <-x.found:
			x.onFinding(f)
		case <-ticker.C:
			over = x.onTick()
		}
	}
	// Behind one URL, a row that is not fit has closed its connection, and its pause is not that of the next.
	if r.retryAfter != nil && (x.best.state() == fit || !c.rows.single()) {
		*r.retryAfter = x.best.retryAfter
	}
	if r.replyHeader != nil {
		*r.replyHeader = x.best.header
	}
	if x.best.err != nil && ctx.Err() != nil && !errors.Is(x.best.err, ctx.Err()) && unanswered(x.best.err) {
		return nil, &url.Error{Op: r.method, URL: r.path, Err: ctx.Err()}
	}
	return x.best.body, x.best.err
}

// firstRow probes before it risks a request that cannot be repeated on a row that is not known to be fit.
// A request that has been dropped goes only to rows that answer a probe, so that dead rows do not count against it.
func (c *Client) firstRow(ctx context.Context, r request) (string, error) {
	if r.pinned {
		return c.rows.home, nil
	}
	urls := c.rows.ranked(nil)
	if len(urls) > 0 && *r.drops == 0 && (r.safe() || c.rows.trusted(urls[0]) || c.rows.single()) {
		return urls[0], nil
	}
	f := c.findRow(ctx, nil)
	if f.condition == down {
		return "", f.err
	}
	return f.url, nil
}

// spent reports whether the request may go to no further row.
func (x *exchange) spent() bool {
	losses := x.losses
	for _, a := range x.live {
		if a.state() == down && !a.unsent.Load() {
			losses++
		}
	}
	return x.attempts == maxAttempts || x.refusals >= maxRefusals || losses >= maxLosses
}

func (x *exchange) start(base string) {
	if x.spent() {
		return
	}
	if len(x.live) >= maxLive {
		x.live[len(x.live)-maxLive].cancel(errSilent)
	}
	a := &attempt{url: base}
	a.ctx, a.cancel = context.WithCancelCause(x.ctx)
	x.live, x.tried, x.betterFor, x.idleFor = append(x.live, a), append(x.tried, base), 0, 0
	x.attempts++
	go func() {
		a.body, a.err = x.run(a, x.request)
		if failure, ok := errors.AsType[*url.Error](a.err); ok && x.ctx.Err() == nil {
			failure.Err = cmp.Or(context.Cause(a.ctx), failure.Err)
		}
		a.cancel(nil)
		x.ended <- a
	}()
}

// onEnd reports whether the exchange is over.
func (x *exchange) onEnd(a *attempt) bool {
	x.live = slices.DeleteFunc(x.live, func(other *attempt) bool { return other == a })
	prompt := a.quietFor < silentTicks
	a.quietFor = 0
	switch {
	case errors.Is(x.ctx.Err(), context.Canceled): // The caller's change of mind says nothing of the row.
	case unanswered(a.err):
		x.rows.note(a.url, down)
	case gatewayTrouble(a.err):
		x.rows.note(a.url, max(behind, a.state()))
	default:
		x.rows.note(a.url, a.state())
	}
	if x.settles(a) {
		x.best = a
		x.rows.prefer(a.url)
		return true
	}
	if x.best == nil || a.worth() > x.best.worth() {
		x.best = a
	}
	if a.err != nil && !unavailable(a.err) {
		// No further row is asked, but one that is at work may yet do better.
		x.answered, x.refusals = append(x.answered, a.url), maxRefusals
		return x.liveState() >= alone
	}
	switch _, untrusted := errors.AsType[*tls.CertificateVerificationError](a.err); {
	case untrusted: // A certificate will be no better the next time.
		x.refusals++
	case a.lost():
		if x.losses++; unanswered(a.err) && prompt && x.ctx.Err() == nil {
			*x.drops++
		}
	case !unanswered(a.err):
		if x.answered = append(x.answered, a.url); a.state() == fit {
			x.refusals++
		}
	}
	if !x.safe() && (x.pinned || !a.unsent.Load()) {
		x.best = a
		return true
	}
	if len(x.live) == 0 && errors.Is(a.err, errSilent) && !a.unsent.Load() {
		return true // Other rows have been looked for all along.
	}
	if x.ctx.Err() == nil && !x.spent() && x.liveState() != fit {
		x.moveOn(a, prompt)
	}
	return false
}

// settles reports whether no row could better an outcome: a whole answer, or a fit row's verdict on the request itself.
func (x *exchange) settles(a *attempt) bool {
	if a.err == nil {
		return x.wanting == nil || !x.wanting(a.body)
	}
	return !a.proxied && a.state() == fit && hasStatus(a.err,
		http.StatusBadRequest, http.StatusNotFound, http.StatusRequestTimeout, http.StatusConflict, http.StatusGone, http.StatusRequestEntityTooLarge)
}

// worth ranks the outcomes that settle nothing, by how much they give the caller to act on.
func (a *attempt) worth() int {
	switch {
	case a.err == nil:
		return 5 + int(down-a.state())
	case hasStatus(a.err, http.StatusUnauthorized): // The next token may help, whoever asks for it.
		return 4
	case unanswered(a.err):
		return 0
	case a.proxied:
		return 1
	case hasStatus(a.err, http.StatusInternalServerError):
		return 2
	case unavailable(a.err):
		return 3
	}
	return 4
}

// moveOn follows a failed attempt with the next row that has not had the request, or looks for one.
func (x *exchange) moveOn(failed *attempt, prompt bool) {
	switch urls := x.rows.ranked(x.tried); {
	case x.rows.single() && failed.proxied:
		x.start(failed.url) // A proxy picks a row for each request, so a probe would say nothing of the next.
	case failed.lost(), *x.drops > 0 && (unanswered(failed.err) || !x.rows.single()):
		x.look() // Through a proxy or a tunnel, a row that was dead before fails just as one that the request kills.
	case len(urls) > 0 && x.safe():
		x.start(urls[0])
	case x.rows.single() && unanswered(failed.err) && prompt:
		x.start(failed.url)
	case x.rows.single() && x.refusals == 1 && hasStatus(failed.err, http.StatusTooManyRequests):
		x.start(failed.url) // The row has closed its connection.
	case x.rows.single() && (x.refusals > 0 || failed.err == nil && x.rows.resting()):
		// A probe could not tell another row from this one, or has just found none.
	case len(urls) > 0 || x.rows.single() || x.rows.discover != nil:
		x.look()
	}
}

// look starts a search for a row.
func (x *exchange) look() {
	// A pinned request that still waits for its connection has nothing to gain from another URL.
	if x.found != nil || x.spent() || x.pinned && !x.rows.single() && x.live[0].unsent.Load() {
		return
	}
	var except []string
	if !x.rows.single() {
		except = slices.Clone(x.answered)
		for _, a := range x.live {
			except = append(except, a.url)
		}
	} else if x.own != nil && len(x.live) > 0 {
		x.own.CloseIdleConnections() // They may lead to the same row.
	}
	found := make(chan finding, 1)
	x.found = found
	go func() { found <- x.findRow(x.ctx, except) }()
}

// liveState is the state of the best attempt under way.
func (x *exchange) liveState() condition {
	state := down
	for _, a := range x.live {
		state = min(state, a.state())
	}
	return state
}

func (x *exchange) onFinding(f finding) {
	x.found = nil
	state := x.liveState()
	anyWillDo := state == down && len(x.answered) == 0
	switch {
	case f.condition == down || state == fit || f.condition != fit && !anyWillDo:
	case x.safe() || len(x.live) == 0:
		x.start(f.url)
	case !x.live[0].unsent.Load():
		x.betterFor = 1
	case x.live[0].url != f.url: // At the same URL, the transport gives it the probe's connection.
		x.live[0].cancel(errSilent)
	}
}

// onTick reports whether the exchange is over.
func (x *exchange) onTick() bool {
	for _, a := range x.live {
		a.tick()
		if state := a.state(); state != fit {
			x.rows.note(a.url, state)
		}
		switch {
		case a.quietFor >= hopelessTicks && !a.unsent.Load(), a.quietFor >= 2*hopelessTicks:
			a.cancel(errSilent)
		case a.quietFor > 0 && a.quietFor%vouchTicks == 0:
			x.vouch(a, x.stream != nil)
		}
	}
	state := x.liveState()
	switch {
	case len(x.live) == 0:
		x.idleFor++
		return len(x.answered) > 0 && x.idleFor >= silentTicks
	case state == fit:
		x.betterFor = 0
	case state == down && len(x.answered) > 0 && !slices.ContainsFunc(x.rows.ranked(x.tried), x.mayAnswer):
		return true // What there is to say has been said.
	case x.betterFor > 0:
		x.abandon(x.live[0])
	case state == down || !x.pinned && !x.rows.resting():
		x.look()
	}
	return false
}

func (x *exchange) mayAnswer(base string) bool {
	x.rows.mu.Lock()
	defer x.rows.mu.Unlock()
	return x.rows.conditions[base] != down && !x.spent()
}

// abandon ends an unrepeatable request whose row will not finish it. A row that is only behind may.
func (x *exchange) abandon(a *attempt) {
	switch x.betterFor++; {
	case x.betterFor <= graceTicks:
	case a.quietFor >= abandonTicks:
		a.cancel(errSilent)
	case a.unfitFor >= abandonTicks && a.state() == alone && !x.pinned:
		a.cancel(errCutOff)
	}
}
