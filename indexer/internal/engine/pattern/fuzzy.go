package pattern

import (
	"slices"
	"unicode/utf8"
)

// MaxEdits bounds the edits of Fuzzy.
const MaxEdits = 2

// Fuzzy matches the keys that so many edits make of a word: a character added, dropped, changed, or swapped with the next.
// A word of n characters gets n-1 edits at most, or it would match any short key.
func Fuzzy(word string, edits int) *Pattern {
	runes := []rune(word)
	return &Pattern{Judge: func() Judge {
		first := make([]int, len(runes)+1)
		for j := range first {
			first[j] = j
		}
		return (&distances{word: runes, most: max(0, min(edits, len(runes)-1)), rows: [][]int{first}}).judge
	}}
}

// distances is the table of the optimal string alignment distance. It keeps the rows of the start that a key shares with the last.
type distances struct {
	word []rune
	most int
	key  []rune
	// rows[i][j] is the distance of key[:i] from word[:j].
	rows [][]int
}

func (d *distances) judge(key []byte) Verdict {
	i := 0
	for at := 0; at < len(key); {
		r, size := utf8.DecodeRune(key[at:])
		at += size
		if i == len(d.key) || d.key[i] != r {
			d.key = append(d.key[:i], r)
			d.fill(i + 1)
		}
		i++
		if slices.Min(d.rows[i]) > d.most {
			return Verdict{Dead: at}
		}
	}
	edits := d.rows[i][len(d.word)]
	return Verdict{Match: edits <= d.most, Edits: edits}
}

func (d *distances) fill(i int) {
	if i == len(d.rows) {
		d.rows = append(d.rows, make([]int, len(d.word)+1))
	}
	row, above := d.rows[i], d.rows[i-1]
	row[0] = i
	for j := 1; j < len(row); j++ {
		change := above[j-1]
		if d.key[i-1] != d.word[j-1] {
			change++
		}
		row[j] = min(change, above[j]+1, row[j-1]+1)
		if i > 1 && j > 1 && d.key[i-1] == d.word[j-2] && d.key[i-2] == d.word[j-1] {
			row[j] = min(row[j], d.rows[i-2][j-2]+1)
		}
	}
}
