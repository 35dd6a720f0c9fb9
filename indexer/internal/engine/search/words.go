package search

import (
	"bytes"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/analysis"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/pattern"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
)

// inflectionCost is how many words an inflected one counts as, since it takes a walk through a dictionary.
const inflectionCost = 16

// Word is a word of a query, as analysis leaves it.
type Word struct {
	key []byte
	// forms, unless it is nil, matches the terms that the word stands for.
	forms *pattern.Pattern
}

// Matcher returns a test of a document's terms, for one goroutine.
func (w Word) Matcher() func(term []byte) bool {
	if w.forms == nil {
		return func(term []byte) bool { return bytes.Equal(term, w.key) }
	}
	judge := w.forms.Judge()
	return func(term []byte) bool { return bytes.HasPrefix(term, w.forms.Prefix) && judge(term).Match }
}

// Mark is words that a query seeks in a row, in one text field.
type Mark struct {
	Field string
	Words []Word
}

// Marks returns what a highlight of the query's matches shows.
func Marks(s mapping.Mapping, node query.Node) (marks []Mark, err error) {
	_, err = (&planner{schema: s, query: &Query{}, marks: &marks}).plan(node, 1)
	return marks, err
}

func (p *planner) mark(field mapping.Field, words []Word, inARow bool) {
	switch {
	case p.marks == nil:
	case inARow:
		*p.marks = append(*p.marks, Mark{field.Name, words})
	default:
		for i := range words {
			p.mark(field, words[i:i+1], true)
		}
	}
}

func (p *planner) split(analyzer mapping.Analyzer, text string) (words []Word) {
	p.analyzer.SplitWith(analyzer, []byte(text), func(term []byte) { words = append(words, Word{key: bytes.Clone(term)}) })
	return words
}

// spellings returns the words of a text as it spells them.
func (p *planner) spellings(analyzer mapping.Analyzer, text string) (words []string) {
	p.analyzer.SpansWith(analyzer, []byte(text), func(_ []byte, start, end int) { words = append(words, text[start:end]) })
	return words
}

// formsIn returns the forms that a phrase's words stand for. A stem is all its inflections already.
func formsIn(analyzer mapping.Analyzer, n query.Phrase) query.Phrase {
	if n.Forms == query.Inflected && analysis.Stems(analyzer) {
		n.Forms = query.Exact
	}
	return n
}

// words returns those of a phrase, charged for so many fields. A word that analysis splits, such as wi-fi, is a phrase too.
func (p *planner) words(analyzer mapping.Analyzer, n query.Phrase, fields int) ([]Word, error) {
	words, cost, expansions := p.split(analyzer, n.Text), 1, 0
	last := len(words) - 1
	switch {
	case last < 0:
		return nil, nil
	case last >= maxPhraseWords:
		return nil, query.Errorf(n.Position, "the phrase has more than %d words", maxPhraseWords)
	case n.Forms == query.Inflected:
		cost, expansions = inflectionCost, min(last, 1)*len(words)
	case n.Forms != query.Exact && analysis.Stems(analyzer):
		// The start of a word has no ending to take off.
		for i, spelling := range p.spellings(analyzer, n.Text) {
			if n.Forms == query.Prefixes || i == last {
				words[i].key = p.analyzer.AppendNormalized(analyzer, nil, []byte(spelling))
			}
		}
		expansions = len(words)
	case n.Forms != query.Exact:
		words[last].key, expansions = p.unfinished(analyzer, n.Text, words), len(words)
	}
	if err := p.charge(n.Target, cost*len(words)*fields, expansions); err != nil {
		return nil, err
	}
	for i, word := range words {
		if n.Forms == query.Inflected {
			words[i].forms = n.Language.Inflections(string(word.key))
		} else if n.Forms == query.Prefixes || n.Forms == query.LastPrefix && i == last {
			words[i].forms = pattern.Starting(string(word.key), false)
		}
	}
	return words, nil
}

// unfinished returns the last word of a prefix. What ends the text may go on inside a longer word, as in don'* and 3.*.
func (p *planner) unfinished(analyzer mapping.Analyzer, text string, words []Word) []byte {
	last := words[len(words)-1].key
	for _, next := range []string{"x", "0"} {
		if longer := p.split(analyzer, text+next); len(longer) == len(words) {
			if word, ok := bytes.CutSuffix(longer[len(words)-1].key, []byte(next)); ok && len(word) > len(last) {
				last = word
			}
		}
	}
	return last
}

func (p *planner) phrase(n query.Phrase, boost float32) (plan, error) {
	typ, fields := p.resolve(n.Target)
	switch {
	case typ == mapping.Text:
	case n.Forms == query.Prefixes || n.Forms == query.LastPrefix:
		return p.prefix(query.Prefix{Target: n.Target, Text: n.Text}, boost)
	case typ == mapping.Keyword:
		return keywordPlan{p.termIndex(fields[0], Word{key: []byte(asFed(fields[0], n.Text))}), boost}, p.charge(n.Target, 1, 0)
	default:
		value := query.Bound{Text: n.Text}
		return p.interval(query.Range{Target: n.Target, Lower: value, Upper: value}, boost)
	}
	join := sumOf
	if n.Forms == query.Prefixes || n.Forms == query.LastPrefix {
		join = bestOf
	}
	return eachAnalyzer(fields, func(fields []mapping.Field) (plan, error) { return p.phraseIn(n, fields, boost) }, join)
}

// phraseIn plans a phrase in text fields that share an analyzer.
func (p *planner) phraseIn(n query.Phrase, fields []mapping.Field, boost float32) (plan, error) {
	analyzer := analyzerOf(fields)
	n = formsIn(analyzer, n)
	words, err := p.words(analyzer, n, len(fields))
	if len(words) == 0 {
		return nil, err
	}
	if len(fields) == 1 {
		return p.inField(n, words, fields[0], boost), nil
	}
	alternatives := make([]plan, len(fields))
	for i, field := range fields {
		alternatives[i] = p.inField(n, words, field, boost)
	}
	if n.Forms == query.Prefixes || n.Forms == query.LastPrefix {
		if len(words) == 1 {
			return termsPlan{fields, keysWithPrefix(words[0].key), toPoints(boost)}, nil
		}
		return constantPlan{anyOf(alternatives), toPoints(boost)}, nil
	}
	return anyOf(alternatives), nil
}

func (p *planner) inField(n query.Phrase, words []Word, field mapping.Field, boost float32) plan {
	p.mark(field, words, n.Slop == 0)
	switch {
	case n.Forms == query.Exact && len(words) == 1:
		return termPlan{p.termIndex(field, words[0]), boost}
	case n.Forms == query.Inflected && len(words) == 1:
		return formsPlan{p.termIndex(field, words[0]), boost}
	case n.Forms == query.Inflected:
		return sequencePlan{p.termIndexes(field, words), boost}
	case n.Forms != query.Exact && len(words) == 1:
		return termsPlan{[]mapping.Field{field}, keysWithPrefix(words[0].key), toPoints(boost)}
	case n.Forms != query.Exact:
		return constantPlan{sequencePlan{p.termIndexes(field, words), 0}, toPoints(boost)}
	}
	phrase := &phrasePlan{words: make([]int, len(words)), slop: n.Slop, boost: boost}
	for j, word := range words {
		if first := slices.IndexFunc(words, func(w Word) bool { return bytes.Equal(w.key, word.key) }); first < j {
			phrase.words[j] = phrase.words[first]
		} else {
			phrase.words[j], phrase.terms = len(phrase.terms), append(phrase.terms, p.termIndex(field, word))
		}
	}
	return phrase
}

func (p *planner) termIndexes(field mapping.Field, words []Word) (indexes []int) {
	for _, word := range words {
		indexes = append(indexes, p.termIndex(field, word))
	}
	return indexes
}

func (p *planner) prefix(n query.Prefix, boost float32) (plan, error) {
	typ, fields := p.resolve(n.Target)
	switch typ {
	case mapping.Text:
		return p.phrase(query.Phrase{Target: n.Target, Text: n.Text, Forms: query.LastPrefix}, boost)
	case idField.Type:
		return idPlan{keysWithPrefix([]byte(n.Text)), toPoints(boost)}, p.charge(n.Target, 1, 1)
	case mapping.Keyword:
		return termsPlan{fields, keysWithPrefix([]byte(n.Text)), toPoints(boost)}, p.charge(n.Target, 1, 1)
	}
	return nil, query.Errorf(n.Position, "field %q has type %s, which has no prefixes; use a range", n.Field, typ)
}

func (p *planner) textFields(target query.Target, purpose string) ([]mapping.Field, error) {
	typ, fields := p.resolve(target)
	if typ != mapping.Text {
		return nil, query.Errorf(target.Position, "%s needs a text field, which %q is not", purpose, target.Field)
	}
	return fields, nil
}

func (p *planner) about(n query.About, boost float32) (plan, error) {
	fields, err := p.textFields(n.Target, "about")
	if err != nil {
		return nil, err
	}
	var words query.Boolean
	seen := map[string]bool{}
	for _, text := range p.topics(fields, n.Text) {
		if !seen[text] {
			seen[text] = true
			words.Clauses = append(words.Clauses, query.Clause{Node: query.Phrase{Target: n.Target, Text: text, Forms: query.Inflected, Language: n.Language}})
		}
	}
	if len(seen) > query.MaxClauses {
		return nil, query.Errorf(n.Position, "the text has more than %d different words", query.MaxClauses)
	}
	return p.boolean(words, boost)
}

// topics returns the words of a text in a form that each of the fields can analyze again.
func (p *planner) topics(fields []mapping.Field, text string) (words []string) {
	analyzer := analyzerOf(fields)
	if hasOtherAnalyzer(fields, analyzer) {
		return p.spellings("", text)
	}
	if analyzer != "" {
		return p.spellings(analyzer, text)
	}
	for _, word := range p.split(analyzer, text) {
		words = append(words, string(word.key))
	}
	return words
}

// near scores as its parts do together, in each field where they are close enough.
func (p *planner) near(n query.Near, boost float32) (plan, error) {
	fields, err := p.textFields(n.Target, "near")
	if err != nil {
		return nil, err
	}
	return eachAnalyzer(fields, func(fields []mapping.Field) (plan, error) { return p.nearIn(n, fields, boost) }, sumOf)
}

// nearIn plans a proximity in text fields that share an analyzer.
func (p *planner) nearIn(n query.Near, fields []mapping.Field, boost float32) (plan, error) {
	analyzer := analyzerOf(fields)
	alls, windows := make([]booleanPlan, len(fields)), make([]nearPlan, len(fields))
	empty := true
	for _, part := range n.Parts {
		part = formsIn(analyzer, part)
		words, err := p.words(analyzer, part, 2*len(fields))
		if err != nil {
			return nil, err
		}
		for i := 0; i < len(fields) && len(words) > 0; i++ {
			alls[i].must = append(alls[i].must, p.inField(part, words, fields[i], boost))
			windows[i] = nearPlan{append(windows[i].parts, p.termIndexes(fields[i], words)), n.Distance}
		}
		empty = empty && len(words) == 0
	}
	if empty {
		return nil, nil
	}
	alternatives := make([]plan, len(fields))
	for i := range alls {
		alternatives[i] = &booleanPlan{must: append(alls[i].must, windows[i])}
	}
	return anyOf(alternatives), p.charge(n.Target, 0, 1)
}
