package fsiadm

import (
	"bytes"
	"encoding/json"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
)

func FuzzArguments(f *testing.F) {
	for _, text := range []string{"", `{"partition":1}`, `{"doc_id":{"id":"a"},"collection":"c"}`, `{"doc_id":"a","collection":"c","callback":0}`, `{"batch_size":null}`} {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, known := range interfaces {
			for name, m := range known.methods {
				err := new(call).parse(Request{Method: name, Arguments: data}, m.arguments)
				if err != nil && (errcode.AsError(err).Exception != invalidArguments || len(err.Error()) > 2000) {
					t.Errorf("%s: %v", name, err)
				}
				if err == nil && !json.Valid(data) && (len(m.arguments) > 0 || len(bytes.TrimSpace(data)) > 0) {
					t.Errorf("%s takes it", name)
				}
			}
		}
	})
}
