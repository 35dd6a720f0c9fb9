package native

import (
	"encoding/json"
	"maps"
	"net/http"
	"sync"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/transport"
)

// pulseInterval is how often a client that asks for it hears that its request is still in hand.
const pulseInterval = 200 * time.Millisecond

// conditionHeader is on every reply and pulse of a row that clients should avoid.
const (
	conditionHeader = "Colonnade-Condition"
	behind          = "behind"
	alone           = "alone"
	leaving         = "leaving"
)

func (a *api) condition() string {
	switch {
	case a.Leaving.Load():
		return leaving
	case a.row.InTouch():
		return ""
	case a.row.Knowledge().Master >= 0:
		return behind
	}
	return alone
}

// replyWriter sends pulses, which are interim replies, until the real one begins, and adds the row's condition to both.
// It gives up on a client that has stopped reading.
type replyWriter struct {
	http.ResponseWriter
	api   *api
	probe bool
	// header is the handler's, which a pulse must not see.
	header http.Header

	mu    sync.Mutex
	begun bool
	timer *time.Timer
}

func (a *api) newReplyWriter(w http.ResponseWriter, r *http.Request) *replyWriter {
	reply := &replyWriter{ResponseWriter: w, api: a, probe: r.URL.Path == "/healthz", header: http.Header{}}
	// The server answers Expect by itself, and that must not cross a pulse.
	if r.Header.Get("Keep-Alive") != "pulse" || !r.ProtoAtLeast(1, 1) || r.Header.Get("Expect") != "" {
		return reply
	}
	if reply.probe {
		reply.limitPause()
		w.WriteHeader(http.StatusProcessing) // This shows that pulses get through.
		return reply
	}
	reply.mu.Lock()
	defer reply.mu.Unlock()
	reply.timer = time.AfterFunc(pulseInterval, reply.pulse)
	return reply
}

func (w *replyWriter) pulse() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.begun {
		w.setCondition()
		w.limitPause()
		w.ResponseWriter.WriteHeader(http.StatusProcessing)
		w.timer.Reset(pulseInterval)
	}
}

func (w *replyWriter) setCondition() string {
	condition := w.api.condition()
	w.ResponseWriter.Header().Del(conditionHeader)
	if condition != "" {
		w.ResponseWriter.Header().Set(conditionHeader, condition)
	}
	return condition
}

// begin starts the real reply. A row that should be avoided closes the
// connection, so that the client's next one can lead elsewhere through a Service.
func (w *replyWriter) begin(status int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.begun {
		return
	}
	w.begun = true
	if w.timer != nil {
		w.timer.Stop()
	}
	maps.Copy(w.ResponseWriter.Header(), w.header)
	condition := w.setCondition()
	refused := status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable
	if refused || condition == alone || condition == leaving || condition == behind && w.probe {
		w.ResponseWriter.Header().Set("Connection", "close")
	}
	w.ResponseWriter.WriteHeader(status)
}

// end is for when the handler has returned. The server then sends what is left in its buffer, which for a short reply is all of it.
func (w *replyWriter) end() {
	w.begin(http.StatusOK)
	w.limitPause()
}

// limitPause must come before each step that may write to the connection. The server lifts the deadline after a reply.
func (w *replyWriter) limitPause() {
	_ = http.NewResponseController(w.ResponseWriter).SetWriteDeadline(time.Now().Add(maxPause)) // Its own writers cannot fail to.
}

func (w *replyWriter) Header() http.Header { return w.header }

func (w *replyWriter) WriteHeader(status int) { w.begin(status) }

func (w *replyWriter) Write(data []byte) (int, error) {
	w.begin(http.StatusOK)
	return transport.StallGuard{Writer: w.ResponseWriter, Controller: http.NewResponseController(w.ResponseWriter), Limit: maxPause}.Write(data)
}

// FlushError and Unwrap serve [http.ResponseController].
func (w *replyWriter) FlushError() error {
	w.begin(http.StatusOK)
	w.limitPause()
	return http.NewResponseController(w.ResponseWriter).Flush()
}

func (w *replyWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

const (
	jsonType    = "application/json"
	problemType = "application/problem+json"
)

func writeJSON(w http.ResponseWriter, status int, contentType string, value any) {
	w.Header().Set("Content-Type", contentType)
	w.WriteHeader(status)
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false) // Documents come back as they were fed, and no browser is allowed to take them for HTML.
	_ = encoder.Encode(value)    // The client has gone if this fails.
}
