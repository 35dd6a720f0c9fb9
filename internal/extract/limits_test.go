package extract

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
)

func TestTheSizeLimitIsExact(t *testing.T) {
	sized := func(n int) string { return `{"id":"` + strings.Repeat("x", n-len(`{"id":""}`)) + `"}` }
	largest, over := sized(client.MaxDocumentBytes), sized(client.MaxDocumentBytes+1)
	for name, file := range map[string]string{
		"lines": over + "\n" + largest + " \r\n" + a,
		"array": "[" + over + ",\n" + largest + ",\n" + a + "]",
	} {
		got := read(name, strings.NewReader(file), Options{})
		if len(got) != 3 || got[0] != "1! the document is larger than the limit of 16 MiB" || got[1] != "2 "+largest || got[2] != "3 "+a {
			t.Errorf("%s: got %.70q", name, got)
		}
	}
}

func TestARowAndItsDocumentHaveTheSameLimitOfSize(t *testing.T) {
	largest := strings.Repeat("x", client.MaxDocumentBytes-len(`{"id":"1","t":""}`))
	expectTable(t, "id,t\n1,"+largest+"\n2,"+largest+"x\n3,x", Options{}, `2 {"id":"1","t":"x…`, "3! "+errTooLarge.Error(), `4 {"id":"3","t":"x"}`)
}

func TestOnlySoManyLinesMayComeBeforeJSON(t *testing.T) {
	if got := read("t.json", strings.NewReader(strings.Repeat("x\n", maxPrelude)+a), Options{}); len(got) != maxPrelude+1 || got[maxPrelude] != "1001 "+a {
		t.Errorf("%d results, the last %q", len(got), got[len(got)-1])
	}
	expect(t, "t.json", strings.Repeat("x\n", maxPrelude+1)+a, Options{}, "1!! "+errNotJSON.Error())
}

func TestAHeaderFarFromTheStartMustBeNamed(t *testing.T) {
	for _, c := range []struct {
		title string
		found bool
	}{
		{strings.Repeat("A note\n", sampleRows/2-1), true},
		{strings.Repeat("A note\n", sampleRows), false},
		{strings.Repeat("x", sampleBytes-100) + "\n", true},
		{strings.Repeat("x", sampleBytes) + "\n", false},
	} {
		file, line := c.title+"id;n\n"+strings.Repeat("a;1\n", sampleRows), strings.Count(c.title, "\n")+1
		first := fmt.Sprintf(`%d {"id":"a","n":1}`, line+1)
		got := read("t.csv", strings.NewReader(file), Options{})
		if slices.Contains(got, first) != c.found || !strings.Contains(got[0], "--header-line") {
			t.Errorf("under %d bytes in %d lines: %.200q", len(c.title), line-1, got[:min(len(got), 2)])
		}
		if got := read("t.csv", strings.NewReader(file), Options{HeaderLine: line}); got[0] != first {
			t.Errorf("with --header-line %d: %.200q", line, got[0])
		}
	}
}

func TestATableIsReadUpToItsLimitsOfWidth(t *testing.T) {
	table := func(columns int) string {
		header := "id"
		for i := 1; i < columns; i++ {
			header += fmt.Sprint(",c", i)
		}
		return header + "\na" + strings.Repeat(",1", columns-1)
	}
	expectTable(t, table(maxColumns), Options{}, `2 {"id":"a",…"c1000":1}`)
	expectTable(t, table(maxColumns+1), Options{}, "1!! the table has 1002 columns, and a collection can have 1000 fields")
	widest := "a,1" + strings.Repeat(",", maxCells-2)
	expectTable(t, "id,n\n"+widest+"\n"+widest+",", Options{}, `2 {"id":"a","n":1}`, "3! the row has more than 16384 cells")
}

func TestALongerNumberIsText(t *testing.T) {
	longest := "0." + strings.Repeat("1", maxNumberBytes-2)
	expectTable(t, "id,n\na,"+longest, Options{}, `2 {"id":"a","n":`+longest+"}")
	expectTable(t, "id,n\na,"+longest+"1", Options{}, `2 {"id":"a","n":"`+longest+`1"}`)
}

func TestPastTheCountedDocumentsAMadeIDHoldsThePosition(t *testing.T) {
	var made madeIDs
	for range countedDocuments - 1 {
		made.next([32]byte{})
	}
	hash := strings.Repeat("0", 24)
	for _, want := range []string{`"` + hash + `-200000"`, `"` + hash + `-at-200001"`} {
		if got := string(made.next([32]byte{})); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
