package wire

import (
	"errors"
	"testing"
)

func TestBadBindingsAreRefused(t *testing.T) {
	for name, columns := range map[string][]Column{
		"none":      nil,
		"no part":   {{Type: I4}},
		"overlap":   {{Type: I4, Value: Slot{true, 0, 4}, Status: Slot{true, 3, 1}}},
		"past row":  {{Type: I4, Value: Slot{true, 30, 4}}},
		"wraps":     {{Type: I4, Value: Slot{true, 0xFFFE, 4}}},
		"narrow":    {{Type: Any, Value: Slot{true, 0, 12}}},
		"bad type":  {{Type: 0x99, Value: Slot{true, 0, 16}}},
		"two parts": {{Type: I4, Value: Slot{true, 0, 4}}, {Type: I4, Length: Slot{true, 2, 4}}},
	} {
		if err := (Layout{RowSize: 32, Columns: columns, Wide: true}).Check(); !errors.Is(err, BadBindings) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
