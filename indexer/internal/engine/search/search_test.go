package search_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/panics"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/search"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
)

func examples(t failer) []segment.Source {
	return index(t,
		doc("a", "title=Café Wi-Fi", "body=the quick brown fox", "tag=New York", "size=-5", "price=1.5", "new=true", "day=2024-01-31"),
		doc("b", "title=banana", "body=quick", "body=brown", "tag=new", "tag=Zoo", "size=9007199254740993", "price=-2", "new=false", "day=2024-01-31T09:30:00Z"),
		doc("c", "title=Éclair", "body=brown quick don't 3.14", "size=9223372036854775807", "size=0"),
		doc("d/1", "title=東京タワー", "body=fi wi 京東 "+strings.Repeat("z", 300), "size=9007199254740992"),
		doc("d/2", "title="),
	)
}

func find(t *testing.T, sources []segment.Source, q, sort string) Result {
	t.Helper()
	prepared, err := prepare(q, Options{Limit: 10, Sort: by(sort), Count: true})
	check(t, err)
	return gather(t, prepared, sources)
}

func TestQueriesMatchAsDocumented(t *testing.T) {
	sources := examples(t)
	for q, want := range map[string]string{
		"":                                 "a b c d/1 d/2",
		"CAFE eclair":                      "a c",
		"title:quick":                      "",
		"quick AND NOT fox":                "b c",
		"-quick":                           "d/1 d/2",
		"quick AND (NOT fox)":              "b c",
		"+quick +... +fox":                 "a",
		"...":                              "",
		"nowhere:quick":                    "",
		"nowhere:quick -fox":               "",
		"+(nowhere:a nowhere:b) +quick":    "",
		`"quick brown"`:                    "a",
		`"quick brown"~1`:                  "a",
		`"quick brown"~2`:                  "a c",
		`"quick brown"~1000`:               "a c",
		`"quick quick"~5`:                  "",
		"wi-fi":                            "a",
		"東京":                               "d/1",
		"タ*":                               "d/1",
		"ÉCL*":                             "c",
		"don'*":                            "c",
		"3.*":                              "c",
		"quick-f*":                         "",
		"quick-b*":                         "a",
		strings.Repeat("z", 400):           "d/1",
		strings.Repeat("z", 400) + "*":     "d/1",
		`tag:"New York"`:                   "a",
		"tag:New":                          "",
		"tag:New*":                         "a",
		"tag:[Z TO n]":                     "b",
		"title:*":                          "a b c d/1",
		"title:[B TO D]":                   "a b",
		"id:d/1 id:d":                      "d/1",
		"id:d/*":                           "d/1 d/2",
		"id:{a TO c]":                      "b c",
		"size:-5":                          "a",
		"size:9007199254740993":            "b",
		"size:[-5.5 TO 0.5]":               "a c",
		"size:0.5":                         "",
		"size:{9223372036854775807 TO *]":  "",
		"size:[* TO -9223372036854775808}": "",
		"size:[-1e30 TO 1e30]":             "a b c d/1",
		"size:[9 TO 1]":                    "",
		"price:{-2 TO *]":                  "a",
		"new:TRUE":                         "a",
		"day:2024-01-31T10:30:00+01:00":    "b",
		"day:[* TO 2024-01-31]":            "a",
	} {
		result := find(t, sources, q, "id")
		if got := strings.Join(ids(result.Hits), " "); got != want || int(result.Total) != len(result.Hits) {
			t.Errorf("%.40s finds %q and counts %d, want %q", q, got, result.Total, want)
		}
	}
}

func TestSortsPutDocumentsWithoutTheFieldLast(t *testing.T) {
	sources := examples(t)
	for sort, want := range map[string]string{
		"": "a b c d/1 d/2", "-id": "d/2 d/1 c b a",
		"title": "d/2 b a c d/1", "-title": "d/1 c a b d/2",
		"tag": "a b c d/1 d/2", "-tag": "b a c d/1 d/2",
		"size": "a c d/1 b d/2", "-size": "c b d/1 a d/2",
		"price": "b a c d/1 d/2", "new": "b a c d/1 d/2", "-day": "b a c d/1 d/2",
	} {
		if got := strings.Join(ids(find(t, sources, "*", sort).Hits), " "); got != want {
			t.Errorf("sort=%s gives %q, want %q", sort, got, want)
		}
	}
}

func TestASearchThatBeganBeforeAFieldWidenedSeesItsFloats(t *testing.T) {
	float := func(id string, f float64) *document {
		return &document{id: id, values: []mapping.Value{{Field: "size", Type: mapping.Float, Float: f}}}
	}
	sources := index(t, float("a", 1e300), doc("b", "size=2"), float("c", 1.5), float("d", -1e300))
	if got := strings.Join(ids(find(t, sources, "size:[1 TO *] id:d", "size").Hits), " "); got != "d c b a" {
		t.Errorf("got %q", got)
	}
}

func TestScoresFollowBM25(t *testing.T) {
	sources := index(t, doc("a", "body=x y x z"), doc("b", "body=y z"), doc("c", "body=z"))
	bm25 := func(freq float64, holders ...float64) (score float64) {
		for _, n := range holders {
			score += math.Log(1+(3-n+0.5)/(n+0.5)) * freq / (freq + 1.2*(0.25+0.75*4/(7.0/3)))
		}
		return score
	}
	for q, want := range map[string]float64{
		"x": bm25(2, 1), "x^3 y": 3*bm25(2, 1) + bm25(1, 2), `"x y"`: bm25(1, 1, 2),
		`"x y"~2`: bm25(1+1.0/3, 1, 2), "x*^2": 2,
	} {
		if hit := find(t, sources, q, "").Hits[0]; hit.ID != "a" || math.Abs(float64(hit.Score)-want) > 1e-6 {
			t.Errorf("%s: %s scores %v, want a with %v", q, hit.ID, hit.Score, want)
		}
	}
}

func TestPruningKeepsASloppyPhraseThatIsMoreFrequentThanItsRarestWord(t *testing.T) {
	sources := append(index(t, doc("a", "body=x y z z z z z z z")), index(t, doc("b", "body=x y x z z z z z z z"), doc("c", "body=y z z z z z z z z z"))...)
	q, err := prepare(`"x y"~2 z^0`, Options{Limit: 1})
	check(t, err)
	if hits := gather(t, q, sources).Hits; hits[0].ID != "b" {
		t.Errorf("got %v", hits)
	}
}

func TestFaultsOfTheUserNameTheirPlace(t *testing.T) {
	sources := examples(t)
	for _, c := range []struct {
		q        string
		options  Options
		position int
		cause    string
	}{
		{"a size:big", Options{}, 8, "whole number"},
		{"day:[soon TO *]", Options{}, 5, "not a date"},
		{"new:maybe", Options{}, 5, "true nor false"},
		{"size:1*", Options{}, 6, "no prefixes"},
		{"(a^100)^100", Options{}, 3, "boosts"},
		{"a", Options{Sort: by("-nowhere")}, 0, "no such field"},
		{"a", Options{Limit: MaxLimit + 1}, 0, "limit"},
		{"a", Options{Limit: -1}, 0, "limit"},
		{strings.Repeat("a* ", search.MaxExpansions+1), Options{}, 3*search.MaxExpansions + 1, "prefixes, patterns"},
		{strings.Repeat("a-", search.MaxPhraseWords+1), Options{}, 1, "phrase has more"},
		{strings.Repeat(strings.Repeat("a-", 1000)+" ", 9), Options{}, 8*2001 + 1, "name a field"},
	} {
		q, err := prepare(c.q, c.options)
		if err == nil {
			_, err = q.Run(t.Context(), sources, nil)
		}
		if e, ok := errors.AsType[*query.Error](err); !ok || e.Position != c.position || !strings.Contains(e.Cause, c.cause) {
			t.Errorf("%.30s %+v: %v; want %q at %d", c.q, c.options, err, c.cause, c.position)
		}
	}
}

func TestStatisticsOfAnotherQueryAreRefused(t *testing.T) {
	q, err := prepare("fox", Options{Limit: 1})
	check(t, err)
	if _, err := q.Run(t.Context(), examples(t), &search.Statistics{}); err == nil {
		t.Error("no error")
	}
}

func TestStatisticsFromBeforeASegmentCameLoseNoHit(t *testing.T) {
	q, err := prepare("quick tag:new", Options{Limit: 10})
	check(t, err)
	result, err := q.Run(t.Context(), examples(t), new(q.Statistics(t.Context(), nil)))
	if err != nil || len(result.Hits) != 3 || !(result.Hits[2].Score > 0) {
		t.Errorf("got %v, %v", result, err)
	}
}

func TestADamagedSegmentFailsOnlyItsOwnSearch(t *testing.T) {
	b := segment.NewBuilder()
	for i := range 300 {
		b.Add(fmt.Append(nil, i), 0, doc("", "body=x y").values)
	}
	data := b.Seal()
	s, err := segment.Open(data)
	check(t, err)
	for i := range data {
		data[i] = 0x01
	}
	q, err := prepare("* x", Options{Limit: 10})
	check(t, err)
	damaged := []segment.Source{{Segment: s}}
	if _, err := q.Run(t.Context(), damaged, new(q.Statistics(t.Context(), damaged))); !errors.Is(err, disk.ErrDamaged) {
		t.Errorf("got %v, want damage", err)
	}
	if result := gather(t, q, examples(t)); len(result.Hits) != 5 {
		t.Errorf("the next search gives %v", result)
	}
}

func TestAPanicOverSoundSegmentsIsABugAndNoDamage(t *testing.T) {
	defer panics.LogTo(slog.New(slog.DiscardHandler))()
	q, err := prepare("x", Options{Limit: 10})
	check(t, err)
	b := segment.NewBuilder()
	b.Add([]byte("1"), 0, doc("", "body=x y").values)
	s, err := segment.Open(b.Seal())
	check(t, err)
	sources := []segment.Source{{Segment: s}}
	err = q.Each(t.Context(), sources, nil, func(i int, m search.Matches) { m.Fail(sources[i+1].Segment.Recheck()) })
	if !errors.Is(err, panics.ErrBug) || errors.Is(err, disk.ErrDamaged) {
		t.Errorf("got %v, want a bug", err)
	}
}

// endsSoon is called off when it is asked for the second time, which is after a search has begun.
type endsSoon struct {
	context.Context
	asked int
}

func (c *endsSoon) Err() error {
	if c.asked++; c.asked > 1 {
		return context.Canceled
	}
	return nil
}

func TestALongSearchStopsWhenCalledOff(t *testing.T) {
	docs := []*document{doc("long", "body="+strings.Repeat("p q ", 100_000))}
	for i := range 70_000 {
		docs = append(docs, doc(fmt.Sprint(i), "body=x y", "size=1"))
	}
	sources := index(t, docs...)
	for _, text := range []string{"+x +y", `"p q"`, `"p q p"~3`, "x*", "size:1", "id:*", "body:*"} {
		q, err := prepare(text, Options{Limit: 1, Count: true})
		check(t, err)
		ctx := &endsSoon{Context: t.Context()}
		if _, err := q.Run(ctx, sources, nil); !errors.Is(err, context.Canceled) || ctx.asked > 3 {
			t.Errorf("%s: %v after asking %d times", text, err, ctx.asked)
		}
	}
}

var workload = map[string]string{
	"term": "w1", "or": "w1 w123 w3210", "and": "+w2 +w123", "mixed": "+w12 w3210 -w33", "phrase": `"w1 w2"`, "sloppy": `"w1 w2 w1"~3`,
	"prefix": "w12*", "range": "price:[1 TO 5]", "all": "*", "wide": "w1 w2 w3 w10 w11 w12 w13 w20 w21 w22 w23 w30 w31 w32 w33",
}

func generated(t failer, docs int) []segment.Source {
	return index(t, generator{rand.New(rand.NewPCG(1, 1)), 2000}.documents(docs, 0)...)
}

func TestASearchAllocatesOnlyItsAnswer(t *testing.T) {
	sources := generated(t, 5000)
	for name, text := range workload {
		q, err := prepare(text, Options{Limit: 10, Count: true})
		check(t, err)
		// A pool may drop what it is given, and under the race detector it often does. So the best of many runs counts.
		least := math.Inf(1)
		for range 30 {
			least = min(least, testing.AllocsPerRun(1, func() {
				_, err = q.Run(t.Context(), sources, nil)
			}))
		}
		// One for each id, and one for the list.
		if err != nil || least > 11 {
			t.Errorf("%s: %v allocations, %v", name, least, err)
		}
	}
}

func TestPruningPassesOverMostDocuments(t *testing.T) {
	sources := generated(t, 30_000)
	for _, text := range []string{"body:w10", "body:(w1 w3210)"} {
		q, err := prepare(text, Options{Limit: 1})
		check(t, err)
		matches, work := find(t, sources, text, "").Total, q.WatchWork()
		gather(t, q, sources)
		if work() == 0 || int64(work()) > matches/3 {
			t.Errorf("%s: looked at %d of %d matches", text, work(), matches)
		}
	}
}

func TestSearchesShareQueriesAndSegments(t *testing.T) {
	sources := generated(t, 2000)
	var group sync.WaitGroup
	for name, text := range workload {
		q, err := prepare(text, Options{Limit: 10, Count: true})
		check(t, err)
		want := fmt.Sprint(gather(t, q, sources))
		for range 4 {
			group.Go(func() {
				if got, err := q.Run(t.Context(), sources, nil); err != nil || fmt.Sprint(got) != want {
					t.Errorf("%s: %v, %v; want %s", name, got, err, want)
				}
			})
		}
	}
	group.Wait()
}

func BenchmarkSearch(b *testing.B) {
	sources := generated(b, 200_000)
	for name, text := range workload {
		for mode, options := range map[string]Options{"top": {Limit: 10}, "count": {Count: true}, "sort": {Limit: 10, Sort: by("-size")}} {
			b.Run(name+"/"+mode, func(b *testing.B) {
				for b.Loop() {
					q, err := prepare(text, options)
					check(b, err)
					gather(b, q, sources)
				}
			})
		}
	}
}
