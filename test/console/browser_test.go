//go:build integration

// Package console_test uses the console in headless Chromium, against real indexers.
package console_test

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

var screenshots = flag.String("screenshots", "", "save screenshots in this directory")

const patience = time.Minute

func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

// tab is a page in a browser of its own.
type tab struct {
	*testing.T
	ctx context.Context
}

// newTab fails the test if a script throws, or the page breaks its own security policy. The browser can reach only 127.0.0.1.
func newTab(t *testing.T) tab {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath("chromium"), chromedp.NoSandbox, chromedp.DisableGPU,
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.Flag("no-proxy-server", true))
	ctx, stopBrowser := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	var listening sync.WaitGroup
	t.Cleanup(func() { closeTab(); stopBrowser(); listening.Wait() })
	b := tab{t, ctx}
	b.do(chromedp.EmulateViewport(1100, 700))
	messages := chromedp.Console(ctx)
	listening.Go(func() {
		for m, err := range messages {
			if err != nil {
				return
			}
			// The browser logs each call that is refused, and each load from a server that has stopped. Tests bring about both.
			refused := strings.HasPrefix(m.Text, "Failed to load resource") && (strings.Contains(m.URL, "/v1/") || strings.Contains(m.Text, "ERR_CONNECTION"))
			if !refused && (m.Type == "error" || m.Type == chromedp.ConsoleException) {
				t.Errorf("the browser reports, of %s: %s", m.URL, m.Text)
			}
		}
	})
	return b
}

func (b tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.Fatal(err)
	}
}

func (b tab) run(script string) { b.Helper(); b.do(chromedp.Evaluate[chromedp.Void](script)) }

func (b tab) press(keys string) { b.Helper(); b.do(chromedp.KeyEvent(keys)) }

// until waits for an expression's text to meet a condition.
func (b tab) until(expression, want string, met func(got string) bool) {
	b.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(20 * time.Millisecond) {
		got, err := chromedp.Run(b.ctx, chromedp.Evaluate[string]("String("+expression+")"))
		if err == nil && met(got) {
			return
		}
		if time.Now().After(deadline) {
			page, _ := chromedp.Run(b.ctx, chromedp.Evaluate[string]("document.body.innerText"))
			b.Fatalf("%s is %q (%v), want %q, on the page:\n%s", expression, got, err, want, page)
		}
	}
}

func (b tab) is(expression, want string) {
	b.Helper()
	b.until(expression, want, func(got string) bool { return got == want })
}

// shows waits until the visible elements of a selector hold the parts in order. A bar stands between the elements, and one space for any.
func (b tab) shows(selector string, parts ...string) {
	b.Helper()
	text := fmt.Sprintf(`[...document.querySelectorAll(%q)].filter(e => e.checkVisibility()).map(e => e.innerText).join("|").replace(/\s+/g, " ")`, selector)
	b.until(text, strings.Join(parts, "…"), func(rest string) (found bool) {
		for _, part := range parts {
			if _, rest, found = strings.Cut(rest, part); !found {
				break
			}
		}
		return found
	})
}

// tabTo presses Tab until the focus is on the element whose label or text starts so.
func (b tab) tabTo(label string) {
	b.Helper()
	focused := chromedp.Evaluate[string](`(e => e === document.body ? "" : e.ariaLabel ?? e.textContent)(document.activeElement)`)
	for range 100 {
		if b.press(kb.Tab); strings.HasPrefix(must(chromedp.Run(b.ctx, focused)), label) {
			return
		}
	}
	b.Fatalf("the keyboard does not reach %q", label)
}

func (b tab) follow(label string) { b.Helper(); b.tabTo(label); b.press(kb.Enter) }

func (b tab) search(query string) {
	b.Helper()
	b.run("document.activeElement.blur()")
	b.press("/" + kb.Backspace + query + kb.Enter)
}

func (b tab) screenshot(name string) {
	if *screenshots != "" {
		check(os.WriteFile(filepath.Join(*screenshots, name+".png"), must(chromedp.Run(b.ctx, chromedp.CaptureScreenshot())), 0o600))
	}
}
