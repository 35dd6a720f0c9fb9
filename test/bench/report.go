package main

import (
	"fmt"
	"slices"
	"strings"
)

// measure is one figure of both engines. Its target is the highest ratio that is aimed at, or 0.
type measure struct {
	name                 string
	ours, lucene, target float64
}

func measures(queries []string, ours, lucene result) (all []measure) {
	add := func(name string, target float64, of func(result) float64) {
		all = append(all, measure{name, of(ours), of(lucene), target})
	}
	add("Indexing until searchable, s", 0.67, func(r result) float64 { return r.indexed.Seconds() })
	add("Indexing and merging to one index, s", 0, func(r result) float64 { return r.merged.Seconds() })
	add("Peak anonymous memory, MB", 0.1, func(r result) float64 { return float64(r.peakAnonymous) / 1e6 })
	add("On disk after the merge, MB", 1, func(r result) float64 { return float64(r.diskBytes) / 1e6 })

	times := func(name string, targets map[string]float64, micros func(answer) float64) {
		of := func(r result, kind string) (chosen []float64) {
			for i, query := range queries {
				if kind == "all" || kindOf(query) == kind {
					chosen = append(chosen, micros(r.answers[i]))
				}
			}
			return chosen
		}
		for _, kind := range append([]string{"all"}, kinds...) {
			if n := len(of(ours, kind)); n > 0 {
				add(fmt.Sprintf("Mean %s time, %s (%d), µs", name, kind, n), targets[kind], func(r result) float64 { return mean(of(r, kind)) })
			}
		}
		slowest := (len(queries) + 99) / 100
		add(fmt.Sprintf("Mean %s time, slowest 1%% (%d), µs", name, slowest), 1, func(r result) float64 {
			return mean(slices.Sorted(slices.Values(of(r, "all")))[len(queries)-slowest:])
		})
	}
	times("top-10", map[string]float64{"OR": 0.5, "AND": 0.5, "phrase": 0.5}, func(a answer) float64 { return a.topMicros })
	times("count", map[string]float64{"all": 0.5}, func(a answer) float64 { return a.countMicros })
	return all
}

func mean(values []float64) (sum float64) {
	for _, value := range values {
		sum += value
	}
	return sum / float64(len(values))
}

// formatTable returns Markdown, which reads well in a terminal and goes into the docs as it is.
func formatTable(queries []string, ours, lucene result) string {
	var table strings.Builder
	const layout = "| %-42s | %9s | %9s | %5s | %6s |\n"
	fmt.Fprintf(&table, layout, "Measure", "Colonnade", "Lucene", "Ratio", "Target")
	fmt.Fprintf(&table, layout, strings.Repeat("-", 42), "--------:", "--------:", "----:", "-----:")
	for _, m := range measures(queries, ours, lucene) {
		target := ""
		if m.target > 0 {
			target = fmt.Sprintf("%.2f", m.target)
		}
		fmt.Fprintf(&table, layout, m.name, fmt.Sprintf("%.1f", m.ours), fmt.Sprintf("%.1f", m.lucene), fmt.Sprintf("%.2f", m.ours/m.lucene), target)
	}
	return table.String()
}

// formatChart returns an SVG with a bar for each measure that has a target.
func formatChart(all []measure) string {
	const left, unit, step, top = 270, 360.0, 26, 44
	all = slices.DeleteFunc(all, func(m measure) bool { return m.target == 0 })
	var svg strings.Builder
	bottom := top + step*len(all)
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 720 %d" font-family="sans-serif" font-size="13">`+"\n"+`<rect width="720" height="%[1]d" fill="#fff"/>`+"\n", bottom+10)
	fmt.Fprintf(&svg, `<text x="%d" y="20">Colonnade over Lucene 8.7. Shorter is better; a tick marks the target.</text>`+"\n", left-130)
	fmt.Fprintf(&svg, `<path d="M%g %dV%d" stroke="#999"/><text x="%[1]g" y="%[4]d" text-anchor="middle" fill="#555">Lucene</text>`+"\n", left+unit, top-4, bottom, top-7)
	for i, m := range all {
		name, y, ratio := m.name[:strings.LastIndex(m.name, ",")], top+step*i, m.ours/m.lucene
		fmt.Fprintf(&svg, `<text x="%d" y="%d" text-anchor="end">%s</text><rect x="%d" y="%d" width="%.0f" height="16" fill="#2b6cb0"/>`, left-8, y+13, name, left, y, min(ratio, 1.1)*unit)
		fmt.Fprintf(&svg, `<path d="M%.0f %dv22" stroke="#c53030" stroke-width="2"/><text x="%.0f" y="%d">%.2f</text>`+"\n", left+m.target*unit, y-3, left+min(max(ratio, m.target), 1.1)*unit+8, y+13, ratio)
	}
	return svg.String() + "</svg>\n"
}

// compare fails unless got has the counts of counts, and the top tens of tops.
func compare(queries []string, who string, got, counts, tops []answer) error {
	const listed = 10
	var faults []string
	for i, query := range queries {
		switch a := got[i]; {
		case a.count != counts[i].count:
			faults = append(faults, fmt.Sprintf("%s: the count is %d, and Lucene's is %d", query, a.count, counts[i].count))
		case len(a.top) != len(counts[i].top):
			faults = append(faults, fmt.Sprintf("%s: there are %d hits, and Lucene has %d", query, len(a.top), len(counts[i].top)))
		case !slices.Equal(a.top, tops[i].top):
			faults = append(faults, fmt.Sprintf("%s: the top ten are %v, and the standalone's are %v", query, a.top, tops[i].top))
		}
	}
	if len(faults) == 0 {
		return nil
	}
	return fmt.Errorf("%s answers %d of %d queries wrongly:\n  %s", who, len(faults), len(queries), strings.Join(faults[:min(listed, len(faults))], "\n  "))
}

// overlap is the share of Lucene's hits that are ours too. Lucene breaks ties
// by the order of indexing, which its threads make random, so it is below 1.
func overlap(ours, lucene []answer) float64 {
	shared, all := 0, 0
	for i, theirs := range lucene {
		for _, id := range theirs.top {
			if all++; slices.Contains(ours[i].top, id) {
				shared++
			}
		}
	}
	return float64(shared) / float64(max(all, 1))
}
