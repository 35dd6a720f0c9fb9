package analysis

import (
	"unicode"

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

	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// language is an analyzer that splits as the standard one does, and then stems each word with Snowball.
type language struct {
	stem func(*snowballstem.Env) bool
	// letters are those of its alphabet that look accented. They tell words apart, so they are not folded.
	letters string
	casing  unicode.SpecialCase
}

var languages = map[mapping.Analyzer]*language{
	"arabic/1":     {stem: arabic.Stem},
	"danish/1":     {stem: danish.Stem, letters: "æøå"},
	"dutch/1":      {stem: dutch.Stem},
	"english/1":    {stem: english.Stem},
	"finnish/1":    {stem: finnish.Stem, letters: "åäö"},
	"french/1":     {stem: french.Stem},
	"german/1":     {stem: german.Stem},
	"hungarian/1":  {stem: hungarian.Stem, letters: "öőüű"},
	"irish/1":      {stem: irish.Stem},
	"italian/1":    {stem: italian.Stem},
	"norwegian/1":  {stem: norwegian.Stem, letters: "æøå"},
	"portuguese/1": {stem: portuguese.Stem},
	"romanian/1":   {stem: romanian.Stem, letters: "ăâî"},
	"russian/1":    {stem: russian.Stem, letters: "й"},
	"spanish/1":    {stem: spanish.Stem, letters: "ñ"},
	"swedish/1":    {stem: swedish.Stem, letters: "åäö"},
	"tamil/1":      {stem: tamil.Stem},
	"turkish/1":    {stem: turkish.Stem, letters: "çğıöşü", casing: unicode.TurkishCase},
}
