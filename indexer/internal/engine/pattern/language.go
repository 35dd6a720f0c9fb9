package pattern

import (
	"fmt"
	"slices"
	"strings"

	"github.com/blevesearch/snowballstem"
	"github.com/blevesearch/snowballstem/arabic"
	"github.com/blevesearch/snowballstem/danish"
	"github.com/blevesearch/snowballstem/dutch"
	"github.com/blevesearch/snowballstem/english"
	"github.com/blevesearch/snowballstem/finnish"
	"github.com/blevesearch/snowballstem/french"
	"github.com/blevesearch/snowballstem/german"
	"github.com/blevesearch/snowballstem/hungarian"
	"github.com/blevesearch/snowballstem/irish"
	"github.com/blevesearch/snowballstem/italian"
	"github.com/blevesearch/snowballstem/norwegian"
	"github.com/blevesearch/snowballstem/portuguese"
	"github.com/blevesearch/snowballstem/romanian"
	"github.com/blevesearch/snowballstem/russian"
	"github.com/blevesearch/snowballstem/spanish"
	"github.com/blevesearch/snowballstem/swedish"
	"github.com/blevesearch/snowballstem/tamil"
	"github.com/blevesearch/snowballstem/turkish"
)

// Language is one that Snowball has a stemmer for.
type Language struct {
	name, code string
	stem       func(*snowballstem.Env) bool
	// accented holds the letters by which the stemmer knows some endings, and which analysis has folded.
	accented string
	// prefixed is true if inflection also changes the start of a word.
	prefixed bool
}

var languages = []Language{
	{name: "arabic", code: "ar", stem: arabic.Stem, prefixed: true},
	{name: "danish", code: "da", stem: danish.Stem},
	{name: "dutch", code: "nl", stem: dutch.Stem},
	{name: "english", code: "en", stem: english.Stem},
	{name: "finnish", code: "fi", stem: finnish.Stem, accented: "äö"},
	{name: "french", code: "fr", stem: french.Stem, accented: "éèâî"},
	{name: "german", code: "de", stem: german.Stem},
	{name: "hungarian", code: "hu", stem: hungarian.Stem, accented: "áéóöőúüű"},
	{name: "irish", code: "ga", stem: irish.Stem, accented: "áéíóú", prefixed: true},
	{name: "italian", code: "it", stem: italian.Stem, accented: "àò"},
	{name: "norwegian", code: "no", stem: norwegian.Stem},
	{name: "portuguese", code: "pt", stem: portuguese.Stem, accented: "áâãçéêíõ"},
	{name: "romanian", code: "ro", stem: romanian.Stem, accented: "ăâîşţ"},
	{name: "russian", code: "ru", stem: russian.Stem, accented: "й"},
	{name: "spanish", code: "es", stem: spanish.Stem, accented: "áéíó"},
	{name: "swedish", code: "sv", stem: swedish.Stem},
	{name: "tamil", code: "ta", stem: tamil.Stem},
	{name: "turkish", code: "tr", stem: turkish.Stem, accented: "ıüşçğ"},
}

var defaultLanguage = &languages[slices.IndexFunc(languages, func(l Language) bool { return l.code == "en" })]

// LanguageNamed takes an English name or a two-letter code, in any case and perhaps with a region. No name is English.
func LanguageNamed(name string) (*Language, error) {
	if name == "" {
		return defaultLanguage, nil
	}
	wanted, _, _ := strings.Cut(strings.ReplaceAll(strings.ToLower(name), "_", "-"), "-")
	if wanted == "nb" || wanted == "nn" {
		wanted = "no"
	}
	for i, l := range languages {
		if wanted == l.name || wanted == l.code {
			return &languages[i], nil
		}
	}
	var names []string
	for _, l := range languages {
		names = append(names, l.name)
	}
	return nil, fmt.Errorf("there is no inflection for the language %.40q; there is for %s", name, strings.Join(names, ", "))
}
