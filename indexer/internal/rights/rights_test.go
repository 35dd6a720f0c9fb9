package rights

import (
	"testing"

	"github.com/colonnade-search/colonnade/client"
)

func TestOnlyTheFirstClassThatFitsCounts(t *testing.T) {
	users := map[rune]client.User{
		'r': {}, 'o': {UID: 7, GIDs: []uint32{20}}, 'g': {UID: 8, GIDs: []uint32{1, 20}}, 'x': {UID: 9, GIDs: []uint32{0, 7}},
	}
	// The letters are root, the owner, a member of the group, and anyone else.
	for text, want := range map[string]string{
		"f:7:20:644": "rogx", "f:7:20:640": "rog", "f:7:20:600": "ro", "f:7:20:000": "r", "f:7:20:333": "r",
		"f:7:20:604": "rox", "f:7:20:044": "rgx", "f:7:20:644+": "ro", "f:7:20:044+": "r",
		"d:7:20:755": "rogx", "d:7:20:711": "rogx", "d:7:20:744": "ro", "d:7:20:750": "rog", "d:7:20:705": "rox", "d:7:20:666": "r",
		"d:7:20:777+": "ro", "f:4294967295:4294967295:660": "r",
	} {
		gate, ok := Parse(text)
		if !ok || gate.String() != text {
			t.Errorf("%s is read as %s, %v", text, gate, ok)
		}
		got := ""
		for _, letter := range "rogx" {
			if gate.Admits(users[letter]) {
				got += string(letter)
			}
		}
		if got != want {
			t.Errorf("%s admits %s, want %s", text, got, want)
		}
	}
}

func TestWhatIsNoGateIsNotReadAsOne(t *testing.T) {
	for _, text := range []string{"", "f:1:2", "l:1:2:777", "f:1:2:648", "f:1:2:1777", "f:-1:2:644", "f:1:4294967296:644", "f:1:2:644++", "f:1:2:644:"} {
		if gate, ok := Parse(text); ok {
			t.Errorf("%q is read as %s", text, gate)
		}
	}
}
