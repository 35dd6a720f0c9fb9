package mapping

import (
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

// pathProperty is a path or a directory as a client writes it.
func pathProperty(field string, s spelling) property {
	equal := onEquality(func(v View, text string) client.Query {
		place, err := v.Resolve(text, true)
		same := client.Query{Op: client.OpEq, Field: field, Value: client.Value(place.Path()), IgnoreCase: true}
		return when(err == nil && place.Share.Name != "", allOf(place.Share.query(), same))
	})
	return property{
		field: field, of: wire.LPWSTR, sort: field, inShare: true, exists: everything,
		value: func(v View, f *File) wire.Variant {
			if virtual := v.virtual(f.text(field)); virtual != "" {
				return wire.String(v.spell(s, virtual))
			}
			return wire.Variant{}
		},
		compare: func(v View, r wire.Relation, value wire.Variant) (client.Query, error) {
			if r != wire.Matches || !value.Type.IsText() {
				return equal(v, r, value)
			}
			return v.matchPath(field, s, value.Text)
		},
		content: func(v View, phrase string, prefix bool) client.Query {
			return v.wordsInPath(field, wordsOf(phrase), prefix)
		},
	}
}

// matchPath matches the start of a pattern against each share's name, and leaves the rest to the indexer.
func (v View) matchPath(field string, s spelling, text string) (client.Query, error) {
	slashes := strings.NewReplacer(`\`, "/")
	p, err := parseWildcard(slashes.Replace(text))
	if err != nil {
		return nothing, err
	}
	var parts []client.Query
	for _, share := range v.Shares {
		for _, rest := range p.after(slashes.Replace(v.spell(s, "/"+share.Name))) {
			whole := append(literal(share.root()), rest...)
			parts = append(parts, allOf(share.query(), whole.query(client.Query{Field: field, IgnoreCase: true})))
		}
		if len(parts) > maxClauses {
			return nothing, errTooManyClauses
		}
	}
	return anyOf(parts...), nil
}

// wordsInPath finds a phrase in \\host\share\path. Its first words may be the last of the share's name.
func (v View) wordsInPath(field string, words []string, prefix bool) client.Query {
	holdsAll, endsWith := matcher(wordsIn("", words, prefix)), make([]func(string) bool, len(words))
	var parts []client.Query
	for _, share := range v.Shares {
		named, root := v.Host+"/"+share.Name, regexp.QuoteMeta(share.root())
		if holdsAll(named) {
			parts = append(parts, share.query())
			continue
		}
		parts = append(parts, matching(field, wordsIn(root+"/", words, prefix)))
		for n := range min(len(words), len(wordsOf(named))+1) {
			if endsWith[n] == nil {
				endsWith[n] = matcher(anyStart + phraseOf(words[:n], prefix))
			}
			if n > 0 && endsWith[n](named) {
				parts = append(parts, matching(field, root+separator+"+"+phraseOf(words[n:], prefix)+anyEnd))
			}
		}
	}
	return when(len(words) > 0, anyOf(parts...))
}

// folderNameProperty is the name of a file's directory, or at the top, of its share.
func folderNameProperty() property {
	const field = client.FileDirectory
	named := func(v View, name string) client.Query {
		var parts []client.Query
		isName := matcher(name)
		for _, share := range v.Shares {
			parts = append(parts, matching(field, regexp.QuoteMeta(share.root())+"(?:/.*)?/"+name),
				when(isName(share.Name), Place{Share: share, Shallow: true}.query()))
		}
		return anyOf(parts...)
	}
	return property{
		field: field, of: wire.LPWSTR, exists: everything,
		value: func(v View, f *File) wire.Variant { return wire.String(path.Base(v.virtual(f.text(field)))) },
		compare: onEquality(func(v View, text string) client.Query {
			return when(!strings.Contains(text, "/"), named(v, regexp.QuoteMeta(text)))
		}),
		content: func(v View, phrase string, prefix bool) client.Query {
			withinName := strings.NewReplacer(".*", "[^/]*", separator, "["+marks+"]")
			return named(v, withinName.Replace(wordsIn("", wordsOf(phrase), prefix)))
		},
	}
}

// The index has no words of a keyword or a path, so a regular expression finds them.
const (
	// marks separate words, as a slash does: the spaces and punctuation of ASCII, Latin-1, General Punctuation and CJK.
	marks     = ` -.:-@\[-\x60{-~\xA0\xA1\xAB\xB7\xBB\xBF\x{2000}-\x{200A}\x{2010}-\x{205F}\x{3000}-\x{3003}\x{3008}-\x{3011}`
	separator = `[/` + marks + `]`
	letters   = `[^/` + marks + `]*`
	anyStart  = `(?:.*` + separator + `)?`
	anyEnd    = `(?:` + separator + `.*)?`
	noText    = `[^\x00-\x{10FFFF}]`
)

// maxPathWords bounds the words of a phrase that a regular expression has to find.
const maxPathWords = 16

var separators = regexp.MustCompile(`[\x00-\x1F/` + marks + `]+`)

func wordsOf(phrase string) []string {
	return slices.DeleteFunc(separators.Split(phrase, -1), func(word string) bool { return word == "" })
}

func isAlphanumeric(r rune) bool { return r >= '0' && r <= '9' || r|0x20 >= 'a' && r|0x20 <= 'z' }

func phraseOf(words []string, prefix bool) string {
	if prefix {
		return strings.Join(words, letters+separator+"+") + letters
	}
	return strings.Join(words, separator+"+")
}

// wordsIn is the expression for a value that has a phrase somewhere after its start.
func wordsIn(start string, words []string, prefix bool) string {
	if len(words) == 0 {
		return noText
	}
	return start + anyStart + phraseOf(words, prefix) + anyEnd
}

func matching(field, expression string) client.Query {
	return client.Query{Op: client.OpRegexp, Field: field, Value: client.Value(expression), IgnoreCase: true}
}

func matchesWhole(expression, text string) bool { return matcher(expression)(text) }

// matcher ignores case. An expression that does not compile matches nothing.
func matcher(expression string) func(text string) bool {
	compiled, err := regexp.Compile(`(?is)^(?:` + expression + `)$`)
	return func(text string) bool { return err == nil && compiled.MatchString(text) }
}
