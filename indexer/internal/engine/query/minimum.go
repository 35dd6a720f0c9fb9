package query

import (
	"strconv"
	"strings"
)

// maxMinimumBytes bounds the spelling of a Minimum.
const maxMinimumBytes = 256

// Minimum says how many optional clauses must match, as OpenSearch's minimum_should_match does:
//
//	2            two of them
//	-1           all but one
//	75%          three quarters, rounded down
//	-25%         all but a quarter, which is rounded down
//	2<-1 5<80%   all of up to 2 clauses, all but one of up to 5, and 80% of more
//
// The empty Minimum asks for none.
type Minimum string

// Check returns an *Error if the minimum is misspelt.
func (m Minimum) Check() error {
	_, err := m.Of(0)
	return err
}

// Of returns how many of so many optional clauses must match. That may be more than there are.
func (m Minimum) Of(clauses int) (int, error) {
	if m == "" {
		return 0, nil
	}
	needed, ok := 0, len(m) <= maxMinimumBytes
	if ok && strings.Contains(string(m), "<") {
		needed, ok = conditionalShare(string(m), clauses)
	} else if ok {
		needed, ok = share(strings.TrimSpace(string(m)), clauses)
	}
	if !ok {
		return 0, Errorf(0, "%.40q is no minimum of clauses to match; write one such as 2, -1, 75%%, -25%% or 3<90%%, in at most %d bytes", m, maxMinimumBytes)
	}
	return needed, nil
}

// conditionalShare applies the last of the rules "N<SHARE" before the first whose N is not below the clauses.
func conditionalShare(rules string, clauses int) (needed int, ok bool) {
	needed = clauses
	decided := false
	for rest := strings.Fields(strings.ReplaceAll(rules, "<", " < ")); len(rest) > 0; rest = rest[3:] {
		if len(rest) < 3 || rest[1] != "<" {
			return 0, false
		}
		above, err := strconv.ParseUint(rest[0], 10, 31)
		part, ok := share(rest[2], clauses)
		if err != nil || !ok {
			return 0, false
		}
		decided = decided || clauses <= int(above)
		if !decided {
			needed = part
		}
	}
	return needed, true
}

func share(text string, clauses int) (needed int, ok bool) {
	text, percent := strings.CutSuffix(text, "%")
	number, err := strconv.ParseInt(text, 10, 32)
	if err != nil {
		return 0, false
	}
	needed = int(number)
	if percent {
		needed = needed * clauses / 100
	}
	if number < 0 {
		needed += clauses
	}
	return max(needed, 0), true
}
