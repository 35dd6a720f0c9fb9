package cli

import "testing"

func TestTheGatewayRefusesBadSharesAndCatalogs(t *testing.T) {
	for want, args := range map[string][]string{
		`"share" not set`:         {},
		"is not NAME=PATH":        {"--share", "/srv/docs"},
		"must start with a slash": {"--share", "docs=srv"},
		"is given twice":          {"--share", "docs=/a", "--share", "DOCS=/b"},
		"not the name of a share": {"--share", `\\host\docs=/a`},
		"is not NAME=COLLECTION":  {"--share", "docs=/a", "--catalog", "web"},
	} {
		colonnade(t, append([]string{"gateway", "--socket-dir", t.TempDir()}, args...)...).expect(t, exitUsage, want)
	}
}
