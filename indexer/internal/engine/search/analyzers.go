package search

import (
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// analyzerOf returns the analyzer of fields that share one.
func analyzerOf(fields []mapping.Field) mapping.Analyzer {
	if len(fields) == 0 {
		return ""
	}
	return fields[0].Analyzer
}

func hasOtherAnalyzer(fields []mapping.Field, than mapping.Analyzer) bool {
	for i := range fields {
		if fields[i].Analyzer != than {
			return true
		}
	}
	return false
}

// eachAnalyzer plans a clause once for each analyzer among the text fields, since each finds other words in it,
// and joins the plans if there are several.
func eachAnalyzer(fields []mapping.Field, planIn func([]mapping.Field) (plan, error), join func([]plan) plan) (plan, error) {
	if !hasOtherAnalyzer(fields, analyzerOf(fields)) {
		return planIn(fields)
	}
	var parts []plan
	for len(fields) > 0 {
		analyzer := analyzerOf(fields)
		group := slices.DeleteFunc(slices.Clone(fields), func(f mapping.Field) bool { return f.Analyzer != analyzer })
		fields = slices.DeleteFunc(slices.Clone(fields), func(f mapping.Field) bool { return f.Analyzer == analyzer })
		part, err := planIn(group)
		// A lone dash stays no word, or one field that keeps punctuation would make it required of all documents.
		if err != nil || part == nil && analyzer == "" {
			return nil, err
		}
		if part != nil {
			parts = append(parts, part)
		}
	}
	if len(parts) == 0 {
		return nil, nil
	}
	return join(parts), nil
}

// sumOf matches what any part does, with the sum of their scores.
func sumOf(parts []plan) plan {
	var flat []plan
	for _, part := range parts {
		if inner, ok := part.(*booleanPlan); ok && len(inner.must)+len(inner.not) == 0 {
			flat = append(flat, inner.should...)
		} else {
			flat = append(flat, part)
		}
	}
	return anyOf(flat)
}

// bestOf matches what any part does, with the greatest of their scores.
func bestOf(parts []plan) plan { return extremePlan{parts: parts} }
