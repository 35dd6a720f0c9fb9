package gateway_test

import (
	"strconv"
	"testing"

	"github.com/colonnade-search/colonnade/internal/gateway"
	"github.com/colonnade-search/colonnade/internal/gateway/mapping"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

func TestAsManySharesAsTheLimitCanBeSearchedAndCounted(t *testing.T) {
	t.Parallel()
	w := newTree(t, map[string]string{"0/a.txt": "word", "9/b.txt": "word"}).index(t, 2)
	var shares []mapping.Share
	for i := range mapping.MaxShares {
		shares = append(shares, w.share(strconv.Itoa(i), strconv.Itoa(i))...)
	}
	p := w.serve(t, gateway.Config{Shares: shares}).connect(t, wire.WSP, stranger)
	p.start(sortedBy(content(all, "wor", wire.Prefix), itemURL), itemURL)
	equal(t, "the rows", p.rest(0), []string{"file://host/0/a.txt", "file://host/9/b.txt"})
	equal(t, "the indexed files", p.ask(wire.GetQueryStatusEx, &wire.QueryStatusExIn{Cursor: p.cursor}).words()[1], 2)
}
