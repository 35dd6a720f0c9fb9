package pattern

import (
	"bytes"
	"slices"
	"strings"
	"unicode"

	"github.com/blevesearch/snowballstem"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/analysis"
)

// A word may have lost maxAccents accents that matter, all among its last endingLength letters.
const (
	maxAccents   = 2
	endingLength = 6
)

// Inflections matches the words that share a stem with a folded word.
//
// The index holds no stems, so each word that starts much as the stem does is stemmed at the time of the query.
func (l *Language) Inflections(word string) *Pattern {
	var stems []string
	l.newStemmer().anyStem([]rune(word), 0, func(stem []byte) bool {
		if !slices.Contains(stems, string(stem)) {
			stems = append(stems, string(stem))
		}
		return false
	})
	core := l.core(word, stems)
	p := &Pattern{Judge: func() Judge {
		s, needed := l.newStemmer(), []byte(string(core))
		wanted := func(stem []byte) bool { return slices.Contains(stems, string(stem)) }
		return func(key []byte) Verdict {
			fits := bytes.HasPrefix(key, needed) || l.prefixed && bytes.Contains(key, needed)
			return Verdict{Match: string(key) == word || fits && s.anyStem([]rune(string(key)), len(core), wanted)}
		}
	}}
	if !l.prefixed {
		p.Prefix = []byte(string(core))
	}
	return p
}

// core returns what all forms hold. A stemmer may rewrite the end of a stem, as in "happy" and "happi".
func (l *Language) core(word string, stems []string) []rune {
	core := []rune(stems[0])
	if !l.prefixed {
		core = []rune(word)
	}
	for _, stem := range stems {
		runes, shared := []rune(strings.TrimRightFunc(stem, unicode.IsMark)), 0
		settled := len(runes) - min(len(runes)/3, 2)
		for shared < min(len(core), settled) && core[shared] == runes[shared] {
			shared++
		}
		core = core[:shared]
	}
	if l.prefixed && len(core) > 1 {
		return core[1:]
	}
	return core
}

type stemmer struct {
	*Language
	env      *snowballstem.Env
	analyzer analysis.Analyzer
	folded   []byte
	// unfolded lists the accented letters that each plain one may have been.
	unfolded map[rune][]rune
}

func (l *Language) newStemmer() *stemmer {
	s := &stemmer{Language: l, env: snowballstem.NewEnv(""), unfolded: map[rune][]rune{}}
	for _, accented := range l.accented {
		plain := []rune(string(s.analyzer.AppendFolded(nil, []byte(string(accented)))))[0]
		s.unfolded[plain] = append(s.unfolded[plain], accented)
	}
	return s
}

// anyStem offers the folded stem of each way in which the word may have been written, until one is wanted.
// The first fixed letters are taken as they are.
func (s *stemmer) anyStem(word []rune, fixed int, wanted func(stem []byte) bool) bool {
	return s.restoring(word, max(fixed, len(word)-endingLength), maxAccents, wanted)
}

func (s *stemmer) restoring(word []rune, from, accents int, wanted func(stem []byte) bool) bool {
	s.env.SetCurrent(string(word))
	s.stem(s.env)
	s.folded = s.analyzer.AppendFolded(s.folded[:0], []byte(s.env.Current()))
	if wanted(s.folded) {
		return true
	}
	for i := from; i < len(word) && accents > 0; i++ {
		plain := word[i]
		for _, word[i] = range s.unfolded[plain] {
			if s.restoring(word, i+1, accents-1, wanted) {
				return true
			}
		}
		word[i] = plain
	}
	return false
}
