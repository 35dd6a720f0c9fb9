package mapping

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

func TestACostlyRestrictionIsRefusedBeforeItIsBuilt(t *testing.T) {
	view := View{Host: strings.Repeat("a", MaxHost)}
	for i := range MaxShares {
		view.Shares = append(view.Shares, Share{fmt.Sprint(i), fmt.Sprint("/srv/", i)})
	}
	url, kind := querySet(9), inSet("1E3EE840-BC2B-476C-8237-2ACD1A839B22")(3)
	like := func(p wire.Property, patterns ...string) wire.Restriction {
		return wire.Restriction{Type: wire.Comparison, Property: p, Relation: wire.Matches | wire.ForAny, Value: wire.Strings(patterns...)}
	}
	for want, r := range map[string]wire.Restriction{
		"more than 4 periods":    like(url, strings.Repeat("*", 1000)+strings.Repeat(".", 1000)),
		"repetitions":            like(kind, "|("+strings.Repeat("?", 200)+"|)|{1000|}"),
		"more than 16 words":     {Type: wire.Content, Property: url, Text: strings.Repeat("a ", 1000)},
		"more than 1024 clauses": like(url, "*"+strings.Repeat("?", 1000)),
		"has more than 1024":     like(url, slices.Repeat([]string{"*a"}, 1500)...),
		"query has more than 1":  {Type: wire.Or, Children: slices.Repeat([]wire.Restriction{like(url, "*a")}, 900)},
		"2048 restrictions":      like(kind, slices.Repeat([]string{strings.Repeat("a", 2000)}, 70)...),
	} {
		_, err := NewPlan(Context{View: view}, &wire.CreateQueryIn{Restriction: &r})
		if !errors.Is(err, wire.TooComplex) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := view.Resolve("file://a"+view.Host+"/1", false); !errors.Is(err, wire.InvalidRestriction) {
		t.Errorf("a long host gave %v", err)
	}
}
