// Package pattern owns what can stand for many keys of a dictionary: wildcards,
// regular expressions, directories, misspellings and inflections.
package pattern

import (
	"bytes"
	"unicode"
	"unicode/utf8"
)

// Pattern is immutable and safe for concurrent use.
type Pattern struct {
	// Prefix starts every key that matches.
	Prefix []byte
	// Judge returns a judge for one goroutine. It is fastest for keys in their order.
	Judge func() Judge
}

// Judge looks at one key.
type Judge func(key []byte) Verdict

// Verdict is what a Judge finds.
type Verdict struct {
	Match bool
	// Edits is how far a match of Fuzzy is from its word.
	Edits int
	// Dead, unless it is 0, is the length of a start of the key that no match has.
	Dead int
}

// headed matches the keys that start with head, and whose rest the judge tail accepts.
func headed(head string, ignoreCase bool, tail Judge) *Pattern {
	judge := func(key []byte) Verdict {
		at := 0
		for _, wanted := range head {
			r, size := utf8.DecodeRune(key[at:])
			at += size
			if size == 0 {
				return Verdict{}
			} else if r != wanted && (!ignoreCase || !sameLetter(r, wanted)) {
				return Verdict{Dead: at}
			}
		}
		verdict := tail(key[at:])
		if verdict.Dead > 0 {
			verdict.Dead += at
		}
		return verdict
	}
	p := &Pattern{Judge: func() Judge { return judge }}
	if !ignoreCase {
		p.Prefix = []byte(head)
	}
	return p
}

func sameLetter(a, b rune) bool {
	for other := unicode.SimpleFold(a); other != a; other = unicode.SimpleFold(other) {
		if other == b {
			return true
		}
	}
	return false
}

// Equal matches text itself.
func Equal(text string, ignoreCase bool) *Pattern {
	return headed(text, ignoreCase, func(rest []byte) Verdict {
		_, size := utf8.DecodeRune(rest)
		return Verdict{Match: size == 0, Dead: size}
	})
}

// Starting matches the keys that start with text.
func Starting(text string, ignoreCase bool) *Pattern {
	return headed(text, ignoreCase, func([]byte) Verdict { return Verdict{Match: true} })
}

// Below matches the paths in a directory, which is empty or ends in a slash: at any depth, or if shallow, directly in it.
func Below(directory string, shallow, ignoreCase bool) *Pattern {
	return headed(directory, ignoreCase, func(rest []byte) Verdict {
		if slash := bytes.IndexByte(rest, '/'); shallow && slash >= 0 {
			return Verdict{Dead: slash + 1}
		}
		return Verdict{Match: len(rest) > 0}
	})
}

// Not matches the keys that p does not.
func Not(p *Pattern) *Pattern {
	return &Pattern{Judge: func() Judge {
		judge := p.Judge()
		return func(key []byte) Verdict { return Verdict{Match: !judge(key).Match} }
	}}
}
