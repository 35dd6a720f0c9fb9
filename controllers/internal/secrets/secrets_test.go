package secrets

import (
	"crypto/x509"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"
)

var (
	names = []string{"demo.ns.svc", "demo"}
	start = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// accepts says why the holder of one version of the Secret would refuse that of another.
func accepts(holder, peer Certificate, now time.Time) error {
	return Identity{must(ParseIdentity(peer.Data)).pair, must(ParseIdentity(holder.Data)).trusted}.Check(names[0], now)
}

func TestPodsThatLagHalfADayAreAcceptedThroughEveryRenewal(t *testing.T) {
	var ca map[string][]byte
	var c Certificate
	steps := map[string]int{}
	for now := start; now.Before(start.Add(caLife + 100*day)); now = now.Add(spread/2 + time.Second) {
		if now.Sub(start)/day == 100 {
			ca = nil // Its Secret is deleted, twice in a row.
		}
		ca = must(CA(ca, now))
		next, step, err := c.Next(ca, names, now)
		if err != nil {
			t.Fatal(err)
		}
		if step != "" && c.Data != nil {
			for _, err := range []error{accepts(c, next, now), accepts(next, c, now.Add(spread/2))} {
				if err != nil {
					t.Fatalf("on %v, after it %s: %v", now, step, err)
				}
			}
		}
		if step == "" && len(must(ParseIdentity(c.Data)).trusted) == 1 {
			now = now.Add(min(9*day, (start.Add(100*day).Sub(now) - spread/2).Abs()))
		}
		c = next
		steps[strings.Split(step, " ")[0]]++
	}
	if steps["added"] < 2 || steps["dropped"] != 2 || steps["issued"] < 50 || steps["issued"] > 70 {
		t.Errorf("the steps were %v", steps)
	}
}

func TestCertificateThatCannotWaitIsReplacedAtOnce(t *testing.T) {
	first, _, _ := Certificate{}.Next(must(CA(nil, start)), names, start)
	for now, want := range map[time.Time][]string{
		start.Add(certificateLife - 2*skew): {"added", ""},
		start.Add(certificateLife - skew/2): {"added", "issued"},
		start.Add(certificateLife + day):    {"issued", ""},
	} {
		ca := must(CA(nil, now))
		second, one, _ := first.Next(ca, names, now)
		third, two, _ := second.Next(ca, names, now)
		if got := []string{strings.Split(one, " ")[0], strings.Split(two, " ")[0]}; !slices.Equal(got, want) || accepts(third, third, now) != nil {
			t.Errorf("on %v the steps were %q, want %q", now, got, want)
		}
	}
}

func TestUsersCertificateIsRefusedWithItsCause(t *testing.T) {
	caData := must(CA(nil, start))
	ca := must(keyPair(caData))
	good, _, _ := Certificate{}.Next(caData, names, start)
	leaf := func(name string, life time.Duration, usages ...x509.ExtKeyUsage) map[string][]byte {
		return must(issue(&x509.Certificate{DNSNames: []string{name}, NotBefore: start.Add(-day), NotAfter: start.Add(life), ExtKeyUsage: usages}, &ca))
	}
	for want, change := range map[string]map[string][]byte{
		"and its key":          {"tls.key": caData["tls.key"]},
		"ca.crt must hold":     {KeyCA: nil},
		"DNS name demo.ns.svc": leaf("other.ns.svc", day),
		"valid only from":      leaf(names[0], -time.Hour),
		"client auth":          leaf(names[0], day, x509.ExtKeyUsageServerAuth),
		"not signed by":        {KeyCA: must(CA(nil, start))["tls.crt"]},
	} {
		data := maps.Clone(good.Data)
		maps.Copy(data, change)
		id, err := ParseIdentity(data)
		if err == nil {
			err = id.Check(names[0], start)
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}

	good.Data[KeyCA] = []byte(strings.ReplaceAll(string(caData["tls.key"])+string(caData["tls.crt"]), "\n", "\r\n"))
	if bundle := must(ParseIdentity(good.Data)).Bundle(); bundle != string(caData["tls.crt"]) {
		t.Error("the bundle is not just the certificate in ca.crt")
	}
}

func TestABundleOfCAsMayHave64KiB(t *testing.T) {
	data := must(CA(nil, start))
	for size, taken := range map[int]bool{64 << 10: true, 64<<10 + 1: false} {
		data[KeyCA] = []byte(string(data["tls.crt"]) + strings.Repeat("\n", size-len(data["tls.crt"])))
		if _, err := ParseIdentity(data); (err == nil) != taken {
			t.Errorf("%d bytes: %v", size, err)
		}
	}
}

func TestOperatorPicksAnUnlimitedAdminToken(t *testing.T) {
	data := map[string][]byte{"admin": []byte("limited-to-one-collection\nbooks\n"), "administrator": []byte("under-a-stray-key"), "read": []byte("too-weak-for-the-operator")}
	if _, err := AdminToken(data); err == nil {
		t.Error("a token was picked")
	}
	data["admin.b"] = []byte("\ufeffthe-one-that-is-right\r\n\r\n")
	if token, _ := AdminToken(data); token != "the-one-that-is-right" {
		t.Errorf("picked %q", token)
	}
}

// FuzzUsersSecret wants a Secret either refused, or read with a bundle that holds certificates and no key.
func FuzzUsersSecret(f *testing.F) {
	c, _, err := Certificate{}.Next(must(CA(nil, start)), names, start)
	if err != nil {
		f.Fatal(err)
	}
	f.Add(c.Data["tls.crt"], c.Data["tls.key"], slices.Concat(c.Data[KeyCA], c.Data["tls.key"]))
	f.Add([]byte("token\nbooks\n"), []byte{}, []byte("-----BEGIN CERTIFICATE-----\n-----END CERTIFICATE-----\n"))
	f.Fuzz(func(t *testing.T, certificate, key, ca []byte) {
		_ = CheckTokens(map[string][]byte{"admin": certificate, "read.a": key})
		identity, err := ParseIdentity(map[string][]byte{"tls.crt": certificate, "tls.key": key, KeyCA: ca})
		if err != nil {
			return
		}
		_ = identity.Check(names[0], start)
		if bundle := identity.Bundle(); bundle == "" || strings.Contains(bundle, "PRIVATE KEY") {
			t.Errorf("the bundle is %q", bundle)
		}
	})
}
