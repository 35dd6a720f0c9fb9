package catalog

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/collect"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/search"
)

// redefine changes the field "text" at the next log index, and returns the mapping.
func (r *row) redefine(field mapping.Field) mapping.Mapping {
	r.index++
	field.Name, field.Declared = "text", true
	m, _, err := r.look().fields.Declare(r.index, mapping.Declaration{Changes: []mapping.Field{must(field.Resolve())}})
	must(0, err)
	r.change(func(w *world) { w.fields = m })
	return m
}

func (r *row) rebuilt() {
	r.t.Helper()
	r.until("end to the rebuild", func(Stats) bool { return !r.leader.Rebuild().Due })
}

func (r *row) switchFields() mapping.Mapping {
	r.index++
	m := r.look().fields
	m, _ = m.Switch(r.index, m.TargetGeneration())
	r.change(func(w *world) { w.fields = m })
	return m
}

// ids returns those of the hits, with spaces between, or the error.
func (r *row) ids(m mapping.Mapping, text string, sort ...string) string {
	view := r.View()
	defer view.Release()
	if !view.Serves(m) {
		return "not served"
	}
	request := collect.Request{Limit: 10}
	for _, spelling := range sort {
		name, descending := strings.CutPrefix(spelling, "-")
		request.Sort = append(request.Sort, collect.SortField{Field: name, Descending: descending})
	}
	prepared := must(search.Prepare(m, must(query.Parse(text)), search.Options{}))
	result, err := must(collect.NewPlan(m, request)).Run(r.t.Context(), prepared, view.Sources, nil)
	if err != nil {
		return err.Error()
	}
	var ids []string
	for _, hit := range result.Hits {
		ids = append(ids, hit.ID)
	}
	return strings.Join(ids, " ")
}

func (r *row) finds(want string, m mapping.Mapping, text string, sort ...string) {
	r.t.Helper()
	if got := r.ids(m, text, sort...); got != want {
		r.t.Errorf("%s sorted by %v: got %q, want %q", text, sort, got, want)
	}
}

func (r *row) suspend(on bool) {
	r.change(func(w *world) {
		if w.conditions.SuspendedAt = 0; on {
			w.conditions.SuspendedAt = r.index
		}
	})
}

func TestARebuildAddsTheNextDefinitionAndAMergeDropsTheOldOne(t *testing.T) {
	r := newRow(t, Settings{}).lead()
	r.put("a", "10", "b", "9", "c", "many", "d", "few")
	r.flush()
	r.put("e", "100")
	r.visible()
	pending := r.redefine(mapping.Field{Type: mapping.Integer})
	r.rebuilt()
	r.finds("a e b d c", pending, "*:*", "text")

	switched := r.switchFields()
	r.finds("b a e c d", switched, "*:*", "text")
	r.finds("c", pending, "many")
	r.put("c", "")
	r.visible()
	r.ask(merge)
	r.served()
	r.finds("not served", pending, "few")
	r.finds("a e", switched, "text:[10 TO *]", "id")

	view := r.View()
	defer view.Release()
	field := switched.Fields[0]
	if names := slices.Collect(view.Sources[0].Segment.FieldNames); len(view.Sources) != 1 || !slices.Equal(names, []string{field.IndexName(), field.MisfitsName()}) {
		t.Errorf("%d segments are left, the first with %q", len(view.Sources), names)
	}
	want := []Misfits{{Field: "text", Values: 1, ID: "d", Reason: `field "text" has type integer, but "few" is not a whole number of at most 64 bits`}}
	if got := must(r.Misfits(view.Sources, switched.Fields)); !slices.Equal(got, want) {
		t.Errorf("the misfits are %+v", got)
	}
}

func TestAChangeBackNeedsNoRebuildAndASecondChangeNeedsOne(t *testing.T) {
	r := newRow(t, Settings{}).lead()
	r.put("a", "Running dogs")
	r.flush()
	r.suspend(true)
	r.redefine(mapping.Field{Type: mapping.Keyword})
	r.until("reason", func(Stats) bool { return r.leader.Rebuild() == Rebuild{Due: true, Waiting: suspended} })
	if r.redefine(mapping.Field{Type: mapping.Text}); r.leader.Rebuild().Due {
		t.Error("a rebuild is due after the change back")
	}
	r.redefine(mapping.Field{Type: mapping.Keyword})
	r.redefine(mapping.Field{Type: mapping.Text, Language: "en"})
	r.suspend(false)
	r.rebuilt()
	r.finds("a", r.switchFields(), `"runs dog"`)
}

func TestARowThatMissedARebuildServesNothingUntilItHasMadeItsOwn(t *testing.T) {
	master, backup := newRow(t, Settings{}).lead(), newRow(t, Settings{})
	master.put("a", "Ant Hill")
	master.flush()
	backup.index = master.index - 1
	backup.put("a", "Ant Hill")
	must(0, backup.copyFrom(master))
	master.redefine(mapping.Field{Type: mapping.Keyword})
	master.rebuilt()
	switched := master.switchFields()

	backup.change(func(w *world) { w.fields = switched })
	backup.finds("not served", switched, `text:"Ant Hill"`)
	backup.lead().rebuilt()
	backup.finds("a", switched, `text:"Ant Hill"`)
}

func TestALongValueTakesNothingFromTheOtherDocuments(t *testing.T) {
	r := newRow(t, Settings{}).lead()
	long := "Bee" + strings.Repeat(" z", 600)
	r.put("a", "cat", "b", long, "c", "ant", "d", long+"z")
	r.visible()
	r.finds("c b a", fields, "-id:d", "text")
	r.finds("b d", fields, "text:[b TO c]", "id")
	r.finds("b", fields, `text:["`+long+`" TO "`+long+`"]`)
}

// testdata/long-value-1 is what the first release made of these documents.
func TestAnIndexWithoutColumnsIsRebuiltOnceTheClusterIsUpgraded(t *testing.T) {
	const dir = "testdata/long-value-1"
	r, memory := newRow(t, Settings{}).lead(), disktest.New()
	r.put("a", "cat", "b", "bee"+strings.Repeat(" z", 600), "c", "ant")
	r.retire()
	for _, file := range must(os.ReadDir(dir)) {
		must(0, memory.Dir().Write(file.Name(), func(w io.Writer) error {
			_, err := w.Write(must(os.ReadFile(filepath.Join(dir, file.Name()))))
			return err
		}))
	}
	r.open(memory, r.Store)
	r.lead().visible()
	r.finds("c b a", fields, "*:*", "text")
	if cached := r.Stats().PropertyCacheBytes; cached > 0 || r.leader.Rebuild().Due {
		t.Errorf("before the upgrade: %d bytes of columns, %+v", cached, r.leader.Rebuild())
	}
	r.change(func(w *world) { w.conditions.ClusterVersion = compat.V2 })
	r.rebuilt()
	r.finds("c b a", fields, "*:*", "text")
	if r.Stats().PropertyCacheBytes == 0 {
		t.Error("the rebuilt index has no column")
	}
}

func TestMergesGoOnWhileARebuildLacksRoom(t *testing.T) {
	r, model := newRow(t, Settings{}).lead(), map[string]string{}
	for range 2 {
		r.load(model, 200)
		r.flush()
	}
	floor := r.dir.Space().Free - r.dir.Space().Room()
	r.memory.SetFree(floor + 3*r.Stats().Tiers[Shadow].Bytes/2)
	r.redefine(mapping.Field{Type: mapping.Text, Analyzer: "whitespace"})
	r.ask(merge)
	r.served()
	if rebuild := r.leader.Rebuild(); rebuild != (Rebuild{Due: true, Waiting: diskFull}) {
		t.Errorf("after the merge the rebuild is %+v", rebuild)
	}
	r.memory.SetFree(disktest.Capacity)
	r.Poke()
	r.rebuilt()
	r.check(model)
}

func TestProseSortsAndComparesWithNoColumnOnDisk(t *testing.T) {
	r := newRow(t, Settings{}).lead()
	r.change(func(w *world) { w.conditions.ClusterVersion = compat.V2 })
	var changes []string
	for n := range 300 {
		changes = append(changes, fmt.Sprint("id", n), fmt.Sprintf("Page %03d", 299-n)+strings.Repeat(" word", 30+300*(n%2)))
	}
	r.put(changes...)
	r.flush()
	r.put("id298", "", "id0", "A note", "new", "Page 002")
	r.visible()
	check := func() {
		t.Helper()
		r.finds("id0 id299 new id297 id296", fields, `text:[a TO "page 004"]`, "text")
		r.finds("id1 id2", fields, `text:["page 297" TO *]`, "-text")
	}
	check()
	// The merge drops the dead versions from the store, too.
	r.ask(merge)
	r.served()
	check()
	if cached := r.Stats().PropertyCacheBytes; cached > 0 || r.RebuildDue() {
		t.Errorf("the index has %d bytes of columns; a rebuild is due: %v", cached, r.RebuildDue())
	}
}
