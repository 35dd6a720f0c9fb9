package state

import (
	"fmt"
	"testing"
)

func TestIdleSessionsAreForgottenAndTheTableIsBounded(t *testing.T) {
	s := sessions{"just in time": {At: 1}, "too late": {At: 0}}
	for n := range sweepEvery {
		s.record(fmt.Sprint("early ", n), session{At: sessionLife + 1})
	}
	if _, late := s["too late"]; late || s["just in time"].At != 1 {
		t.Error("a session is not remembered for exactly its life")
	}
	clear(s)
	s.record("idle", session{At: 0})
	for n := range 2 * maxSessions {
		if s.record(fmt.Sprint(n), session{At: sessionLife + 1 + int64(n/maxSessions)}); len(s) > maxSessions {
			t.Fatalf("%d sessions", len(s))
		}
	}
	if _, known := s["idle"]; known || s[fmt.Sprint(maxSessions+maxSessions/2)].At == 0 {
		t.Error("the wrong sessions were forgotten")
	}
}
