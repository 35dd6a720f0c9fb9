package gateway_test

import (
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/gateway"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

func TestAnAdministratorManagesTheCatalog(t *testing.T) {
	t.Parallel()
	w := newWorld(t, map[string]string{"docs/a.txt": "word"})
	user, admin := w.connect(t, wire.MCIS, colleague), w.open(t, wire.MCIS, administrator)
	state := func(n uint32) *wire.SetCatalogStateIn {
		return &wire.SetCatalogStateIn{Partition: 1, State: n, Catalog: "SYSTEM"}
	}
	set := func(n, old uint32) {
		t.Helper()
		equal(t, "the old state", admin.ask(wire.SetCatalogState, state(n)).words(), []uint32{old})
	}
	user.refused(wire.StatusAccessDenied, wire.SetCatalogState, state(wire.CatalogStopped))
	user.refused(wire.StatusAccessDenied, wire.ForceMerge, &wire.Word{Value: 1})
	user.refused(wire.StatusAccessDenied, wire.UpdateDocuments, &wire.UpdateDocumentsIn{})
	admin.refused(wire.InvalidParameter, wire.ForceMerge, &wire.Word{Value: 1})
	admin.refused(wire.InvalidParameter, wire.SetCatalogState, state(3))
	admin.refused(wire.InvalidParameter, wire.SetCatalogState, &wire.SetCatalogStateIn{Partition: 1, State: 1, Catalog: "web"})

	set(wire.CatalogNoQuery, wire.CatalogWritable)
	user.refused(wire.NoQuery, wire.CreateQuery, &wire.CreateQueryIn{})
	set(wire.CatalogStopped, wire.CatalogWritable|wire.CatalogNoQuery)
	set(wire.CatalogAllOpened, 0)
	equal(t, "the state, from a gateway that starts now",
		w.serve(t, gateway.Config{}).open(t, wire.MCIS, administrator).ask(wire.SetCatalogState, state(wire.CatalogGetState)).words(), []uint32{wire.CatalogStopped})
	admin.refused(wire.NoCatalog, wire.Connect, admin.hello("system"))
	set(wire.CatalogReadOnly, wire.CatalogStopped)
	set(wire.CatalogGetState, wire.CatalogReadOnly)
	equal(t, "a search while it is read-only", user.find(word("word")), "a.txt")
	set(wire.CatalogWritable, wire.CatalogReadOnly)
	set(wire.CatalogAllOpened, 1)

	figures := func() []uint32 { return admin.ask(wire.CIState, &wire.State{Size: wire.StateSize}).words() }
	admin.connect()
	before := figures()
	equal(t, "the documents outside the master index", before[5], 1)
	admin.ask(wire.ForceMerge, &wire.Word{Value: 1})
	eventually(t, "the merge is done", func() bool { return figures()[5] == 0 })
	admin.refused(wire.InvalidParameter, wire.UpdateDocuments, &wire.UpdateDocumentsIn{HasPath: true, Path: `\\host\unshared`})
	admin.ask(wire.UpdateDocuments, &wire.UpdateDocumentsIn{Mode: 1, HasPath: true, Path: `\\host\docs`})
	eventually(t, "the file is read again", func() bool { return figures()[8] > before[8] })

	must(w.client.Declare(t.Context(), client.Collection{Name: client.FilesCollection, Locations: []client.Location{{Path: w.path("docs")}}}))(t)
	w.write(t, "spare/b.txt", "word", 0o644)
	admin.ask(wire.UpdateDocuments, &wire.UpdateDocumentsIn{HasPath: true, Path: `\\host\spare`})
	eventually(t, "the new location is indexed", func() bool { return user.find(word("word")) == "a.txt b.txt" })
}
