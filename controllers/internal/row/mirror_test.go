package row

import (
	"encoding/json"
	"reflect"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
)

// fill gives every field below v a value that is not zero.
func fill(v reflect.Value) {
	switch v.Kind() {
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem())
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		fill(v.Index(0))
	case reflect.Struct:
		if v.Type() == reflect.TypeFor[time.Time]() {
			v.Set(reflect.ValueOf(time.Unix(1e9, 0).UTC()))
			return
		}
		for i := range v.NumField() {
			fill(v.Field(i))
		}
	case reflect.String:
		v.SetString("x")
	case reflect.Bool:
		v.SetBool(true)
	case reflect.Uint64:
		v.SetUint(7)
	default:
		v.SetInt(7)
	}
}

func fields(t *testing.T, value any) (decoded map[string]any) {
	t.Helper()
	encoded, err := json.Marshal(value)
	if err == nil {
		err = json.Unmarshal(encoded, &decoded)
	}
	if err != nil {
		t.Fatal(err)
	}
	return decoded
}

func mirror(t *testing.T, row *v1alpha1.IndexRow, report *client.RowStatus) {
	t.Helper()
	var err error
	if row.Status, err = Mirror(row, report, nil); err != nil {
		t.Fatal(err)
	}
}

func TestEveryFieldButTheAgeIsMirrored(t *testing.T) {
	var report client.RowStatus
	var row v1alpha1.IndexRow
	fill(reflect.ValueOf(&report).Elem())
	mirror(t, &row, &report)
	want, got := fields(t, report), fields(t, row.Status)
	delete(want["indexer"].(map[string]any), "timeSinceLastIndex")
	for _, name := range []string{"indexer", "contentIndex", "collections", "role", "memberID", "traceMode", "debugLogging"} {
		if diff := cmp.Diff(want[name], got[name]); diff != "" || want[name] == nil {
			t.Errorf("%s differs from the report (-):\n%s", name, diff)
		}
	}
}

func TestRatesAreRefreshedOnlyWithTheirCounter(t *testing.T) {
	var row v1alpha1.IndexRow
	for _, c := range []struct{ operations, rate, want int64 }{{10, 5, 5}, {10, 4, 5}, {11, 3, 3}} {
		api := client.DocumentAPI{Frequence: c.rate, Load: int(c.rate), OperationsProcessed: client.OperationsProcessed{API: c.operations}}
		mirror(t, &row, &client.RowStatus{Indexer: &client.IndexerStatus{DocumentAPI: api}})
		if got := row.Status.Indexer.DocumentAPI; got.Frequence != c.want || int64(got.Load) != c.want {
			t.Errorf("after %+v the mirror is %+v", c, got)
		}
	}
}

func TestAStatusListsAHundredCollections(t *testing.T) {
	var row v1alpha1.IndexRow
	for reported, want := range map[int]int{99: 99, 100: 100, 101: 100} {
		if mirror(t, &row, &client.RowStatus{Collections: make([]client.CollectionStatus, reported)}); len(row.Status.Collections) != want {
			t.Errorf("of %d collections, %d are listed", reported, len(row.Status.Collections))
		}
	}
}
