package disk_test

import (
	"bytes"
	"encoding/json"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
)

func FuzzRecord(f *testing.F) {
	f.Add([]byte(`{"a":[1,"b"]}`))
	f.Add(disktest.Record("note", []byte(`"x"`)))
	f.Add([]byte("colonnade note 2 00000000\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		read := func(file []byte) (value json.RawMessage, err error) {
			memory := disktest.New()
			memory.Put(memory.Dir().Join("note"), file)
			err = memory.Dir().ReadRecord("note", 1, &value)
			return value, err
		}
		if value, err := read(data); err == nil && !bytes.Contains(data, value) {
			t.Errorf("the file gave %q", value)
		}
		value, err := read(disktest.Record("note", data))
		if (err == nil) != json.Valid(data) || err == nil && !bytes.Equal(value, bytes.TrimSpace(data)) {
			t.Errorf("behind its checksum it gave %q, %v", value, err)
		}
	})
}
