package extract

import (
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
