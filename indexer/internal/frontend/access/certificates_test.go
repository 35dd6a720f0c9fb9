package access

import (
	"strings"
	"testing"
)

func FuzzCertificates(f *testing.F) {
	block := "-----BEGIN CERTIFICATE-----\nMAA=\n-----END CERTIFICATE-----\n"
	for _, seed := range []string{"", block, block[:40], "\xff\xfe-\x00", strings.ReplaceAll(block, "CERTIFICATE", "PRIVATE KEY")} {
		f.Add([]byte(seed), []byte(seed), []byte(seed))
	}
	f.Fuzz(func(t *testing.T, certificate, key, ca []byte) {
		c := &Certificates{name: "demo.default.svc"}
		if err := c.take(snapshot{"tls.crt": {data: certificate}, "tls.key": {data: key}, "ca.crt": {data: ca}}); err == nil || c.current.Load() != nil {
			t.Error("made-up files were taken")
		}
	})
}
