// Package pipetest opens a pipe as Samba does, for tests.
package pipetest

import (
	"encoding/binary"

	"github.com/colonnade-search/colonnade/internal/gateway/pipe"
)

// SessionKey is in every [Handover].
const SessionKey = "0123456789abcdef"

type ndr []byte

func (w *ndr) align(n int) { *w = append(*w, make([]byte, -len(*w)&(n-1))...) }

func (w *ndr) words(all ...uint32) {
	for _, word := range all {
		w.align(4)
		*w = binary.LittleEndian.AppendUint32(*w, word)
	}
}

func (w *ndr) id(id uint32) {
	w.align(8)
	w.words(id, 0)
}

// Handover returns the opening message for a caller, at level 7 or 8.
func Handover(level uint32, caller pipe.Caller) []byte {
	const pointer = 0x20000
	w := ndr("\x00\x00\x00\x00NPAM")
	w.words(level, level, 1, pointer, pointer, 50000, pointer, pointer, 445, pointer)
	for _, text := range []string{"client", "127.0.0.1", caller.Server, "127.0.0.1"} {
		w.words(uint32(len(text)+1), 0, uint32(len(text)+1))
		w = append(w, text+"\x00"...)
	}
	w.words(pointer, 0, pointer, pointer, 0, 0, 0, uint32(len(SessionKey)))
	w = append(w, SessionKey...)
	w.words(0, 0, 0, 0, 0, 0)

	// The token has one SID: S-1-5-11 or S-1-5-7.
	rid := uint32(11)
	if caller.Anonymous {
		rid = 7
	}
	w.align(8)
	w.words(1, 1, 0x0101, 5<<24, rid)
	w.align(8)
	if w.words(0, 0, 0); level == 8 {
		w.words(0, 0, 0, 0, 0, 0, 0, 0, 0)
	}

	groups := uint32(len(caller.GIDs) - 1)
	w.words(groups)
	w.id(caller.UID)
	w.id(caller.GIDs[0])
	w.words(groups)
	for _, gid := range caller.GIDs[1:] {
		w.id(gid)
	}
	binary.BigEndian.PutUint32(w, uint32(len(w)-4))
	return w
}
