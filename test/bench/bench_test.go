package main

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestAWrongAnswerFailsTheRun(t *testing.T) {
	queries := []string{"a b", "+c +d"}
	right, err := parseAnswers("a b\t7\t1.5\t2.5\tx,y\n+c +d\t0\t3.5\t4.5\t\n", queries)
	if err != nil {
		t.Fatal(err)
	}
	if err := compare(queries, "row", right, right, right); err != nil {
		t.Error(err)
	}
	for want, wrong := range map[string]answer{
		"the count is 8, and Lucene's is 7":                     {count: 8, top: []string{"x", "y"}},
		"there are 1 hits, and Lucene has 2":                    {count: 7, top: []string{"x"}},
		"the top ten are [y x], and the standalone's are [x y]": {count: 7, top: []string{"y", "x"}},
	} {
		if err := compare(queries, "row", []answer{wrong, right[1]}, right, right); err == nil || !strings.HasSuffix(err.Error(), "a b: "+want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := parseAnswers("a b\t7\t1.5\t2.5\tx,y\n", queries); err == nil {
		t.Error("a missing answer went unnoticed")
	}
}

func TestMeansAreTakenByKind(t *testing.T) {
	queries := []string{"a", "a b", "+a +b", `"a b"`, "+a -b", "+a b", "a AND b"}
	var ours, lucene result
	for i := range queries {
		ours.answers = append(ours.answers, answer{topMicros: float64(i + 1), countMicros: 30})
		lucene.answers = append(lucene.answers, answer{topMicros: 2, countMicros: 10})
	}
	table := strings.Join(strings.Fields(formatTable(queries, ours, lucene)), " ")
	for _, want := range []string{
		"top-10 time, all (7), µs | 4.0 | 2.0 | 2.00", "top-10 time, OR (2), µs | 1.5 | 2.0 | 0.75", "top-10 time, AND (1), µs | 3.0",
		"top-10 time, slowest 1% (1), µs | 7.0 | 2.0 | 3.50 | 1.00", "top-10 time, phrase (1), µs | 4.0", "top-10 time, mixed (3), µs | 6.0", "count time, all (7), µs | 30.0 | 10.0 | 3.00",
	} {
		if !strings.Contains(table, want) {
			t.Errorf("%q is not in %s", want, table)
		}
	}
}

func TestDrawnQueriesAreTheSameEachTimeAndOfEveryKind(t *testing.T) {
	var texts []string
	for n := range 500 {
		texts = append(texts, fmt.Sprintf("the w%[1]da w%[1]db w%[1]dc w%[1]dd", n))
	}
	queries := drawQueries(texts)
	if !slices.Equal(queries, drawQueries(texts)) {
		t.Error("two draws differ")
	}
	got := map[string]int{}
	for _, query := range queries {
		got[kindOf(query)]++
	}
	if fmt.Sprint(got) != "map[AND:150 OR:151 mixed:30 phrase:150]" {
		t.Errorf("drew %v", got)
	}
}
