package mapping

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// Analyzer names an analyzer and its version, as in "english/1". Package analysis implements them.
//
// The terms of a version never change. A better analyzer gets the next version, which a field takes on only
// through a rebuild. The zero value is version 1 of the standard analyzer.
type Analyzer string

// StandardAnalyzer is how a declaration asks for the default. A mapping holds the zero value in its place.
const StandardAnalyzer Analyzer = "standard/1"

// Name returns the name without the version.
func (a Analyzer) Name() string {
	name, _, _ := strings.Cut(string(a), "/")
	return name
}

// stemmingAnalyzers names the analyzer of each language.
var stemmingAnalyzers = map[string]string{
	"ar": "arabic", "da": "danish", "de": "german", "en": "english", "es": "spanish", "fi": "finnish",
	"fr": "french", "ga": "irish", "hu": "hungarian", "it": "italian", "nl": "dutch", "no": "norwegian",
	"pt": "portuguese", "ro": "romanian", "ru": "russian", "sv": "swedish", "ta": "tamil", "tr": "turkish",
}

// newestVersions holds the newest version of each analyzer.
var newestVersions = func() map[string]int {
	versions := map[string]int{"standard": 1, "simple": 1, "whitespace": 1, "keyword": 1}
	for _, name := range stemmingAnalyzers {
		versions[name] = 1
	}
	return versions
}()

// Analyzers returns every version of every analyzer, sorted.
func Analyzers() []Analyzer {
	var all []Analyzer
	for name, newest := range newestVersions {
		for version := 1; version <= newest; version++ {
			all = append(all, Analyzer(name+"/"+strconv.Itoa(version)))
		}
	}
	slices.Sort(all)
	return all
}

// resolveAnalyzer returns the analyzer that a declaration means. A name with no version means the newest.
func resolveAnalyzer(analyzer Analyzer, language string) (Analyzer, error) {
	stemming, known := stemmingAnalyzers[language]
	if language != "" && !known {
		return "", fmt.Errorf("the language %.40q is not supported; use one of %s", language, sortedKeys(stemmingAnalyzers))
	}
	if analyzer == "" {
		analyzer = Analyzer(stemming)
	}
	if newest, named := newestVersions[string(analyzer)]; named {
		return analyzer + Analyzer("/"+strconv.Itoa(newest)), nil
	}
	if analyzer != "" && !slices.Contains(Analyzers(), analyzer) {
		return "", fmt.Errorf("there is no analyzer %.40q; use one of %s", analyzer, sortedKeys(newestVersions))
	}
	return analyzer, nil
}

func sortedKeys[V any](m map[string]V) string {
	return strings.Join(slices.Sorted(maps.Keys(m)), ", ")
}
