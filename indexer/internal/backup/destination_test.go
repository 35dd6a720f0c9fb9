package backup

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/backup/s3test"
)

func TestABucketsFaultsNameCauseAndRemedyAndNoKey(t *testing.T) {
	service := s3test.Start(t, true)
	answering := func(status int, body string) string {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { http.Error(w, body, status) }))
		t.Cleanup(server.Close)
		return server.URL
	}
	for _, c := range []struct {
		change       func(*client.S3)
		reason, text string
	}{
		{func(s *client.S3) { s.AccessKeyID = "OTHER" + s.AccessKeyID }, reasonDenied, "(InvalidAccessKeyId): correct them"},
		{func(s *client.S3) { s.SecretAccessKey += "x" }, reasonDenied, "(SignatureDoesNotMatch): correct them"},
		{func(s *client.S3) { s.SecretAccessKey = "" }, reasonDenied, "is empty"},
		{func(s *client.S3) { s.AccessKeyID += "\nX: y" }, reasonDenied, "visible ASCII"},
		{func(s *client.S3) { s.Bucket = "other" }, reasonNoBucket, "create it"},
		{func(s *client.S3) { s.CA = "" }, reasonUntrusted, "unknown CA"},
		{func(s *client.S3) { s.CA = "words" }, reasonUntrusted, "PEM"},
		{func(s *client.S3) {
			s.Endpoint = answering(400, "<Error><Code>XMinioAdminBucketQuotaExceeded</Code></Error>")
		}, reasonFull, "make room"},
		{func(s *client.S3) { s.Endpoint = answering(400, "<Error><Code>"+s.AccessKeyID+"</Code></Error>") }, reasonRefused, "(Bad Request)"},
		{func(s *client.S3) { s.Endpoint = answering(302, s.AccessKeyID) }, reasonRefused, "check the endpoint"},
	} {
		t.Run(c.reason, func(t *testing.T) {
			t.Parallel()
			where := service.Destination("")
			c.change(where.S3)
			d, err := open(where, "")
			if err == nil {
				defer d.close()
				err = d.put(t.Context(), "key", []byte("data"))
			}
			wantFailure(t, err, c.reason, c.text)
			if said := fmt.Sprintf("%v %+v", err, where); strings.Contains(said, s3test.AccessKeyID) || strings.Contains(said, s3test.SecretAccessKey) {
				t.Errorf("a key shows in %q", said)
			}
		})
	}
}

func TestKeysWorkAsAnEditorSavesThem(t *testing.T) {
	where := s3test.Start(t, true).Destination("")
	where.S3.AccessKeyID, where.S3.SecretAccessKey = "\uFEFF"+where.S3.AccessKeyID+"\r\n", where.S3.SecretAccessKey+"\n"
	where.S3.CA = "\uFEFF" + strings.ReplaceAll(where.S3.CA, "\n", "\r\n")
	d := must(open(where, ""))
	defer d.close()
	ok(t, d.put(t.Context(), "key", []byte("data")))
}

// This calls the check alone, and dials nothing.
func TestMetadataAddressesAreTold(t *testing.T) {
	for address, refused := range map[string]bool{
		"169.254.0.1:80": true, "[::ffff:169.254.0.1]:80": true, "[fe80::1%eth0]:80": true, "[" + metadataAddresses[0].String() + "]:80": true,
		"127.0.0.1:9000": false, "10.0.0.1:443": false, "[2001:db8::1]:443": false,
	} {
		if err := refuseMetadata("tcp", address, nil); errors.Is(err, errMetadata) != refused || !refused && err != nil {
			t.Errorf("%s gives %v", address, err)
		}
	}
}

func TestNamesThatCouldLeadElsewhereAreRefused(t *testing.T) {
	valid := func() client.Backup {
		return client.Backup{Name: "a.b-1", ID: "A-1", Destination: client.Destination{Prefix: "a/b.c/", S3: &client.S3{Endpoint: "https://s3.example.com:9000/", Bucket: "abc"}}}
	}
	ok(t, check(valid(), true))
	ok(t, check(client.Backup{Name: strings.Repeat("a", 128), ID: strings.Repeat("a", 64), Destination: client.Destination{Prefix: strings.Repeat("a", 255)}}, true))
	for i, change := range []func(*client.Backup){
		func(b *client.Backup) { b.Name = "../a" },
		func(b *client.Backup) { b.Name = "a_b" },
		func(b *client.Backup) { b.Name = strings.Repeat("a", 129) },
		func(b *client.Backup) { b.ID = "" },
		func(b *client.Backup) { b.ID = "a/b" },
		func(b *client.Backup) { b.ID = strings.Repeat("a", 65) },
		func(b *client.Backup) { b.Destination.Prefix = strings.Repeat("a", 256) },
		func(b *client.Backup) { b.Destination.Prefix = "a/../.." },
		func(b *client.Backup) { b.Destination.Prefix = "/etc" },
		func(b *client.Backup) { b.Destination.S3.Endpoint = "" },
		func(b *client.Backup) { b.Destination.S3.Endpoint = "s3.example.com" },
		func(b *client.Backup) { b.Destination.S3.Endpoint = "https://user:password@s3.example.com" },
		func(b *client.Backup) { b.Destination.S3.Endpoint = "https://s3.example.com/bucket" },
		func(b *client.Backup) { b.Destination.S3.Bucket = "a/b" },
		func(b *client.Backup) { b.Destination.S3.Region = "a\nb" },
	} {
		b := valid()
		change(&b)
		if err := check(b, true); err == nil || strings.Contains(err.Error(), "password") {
			t.Errorf("change %d gives %v", i, err)
		}
	}
}

func TestTheLongestNamesFitADirectory(t *testing.T) {
	ctx, s := t.Context(), newSource(t).put(0, 1, 1)
	d := must(open(client.Destination{Prefix: strings.Repeat("p", 255)}, t.TempDir()))
	defer d.close()
	r := &record{Name: strings.Repeat("n", 128), ID: strings.Repeat("i", 64), ClusterID: strings.Repeat("c", 64)}
	r.Manifests = []string{must(must(newUpload(ctx, objectsOf(d, r.ClusterID), 0, r.ID, false, s.capture())).run(ctx, func(int) {}))}
	ok(t, r.complete(ctx, d))
	wantDocuments(t, d, r.Name, s.documents)
}

func TestADirectoryIsUsedOnlyWhereItWasGiven(t *testing.T) {
	_, err := open(client.Destination{}, "")
	wantFailure(t, err, reasonNoDirectory, "--backup-dir")
	dir, outside := t.TempDir(), t.TempDir()
	_, err = open(client.Destination{}, filepath.Join(dir, "unmounted"))
	wantFailure(t, err, reasonNoDirectory, "mount a volume")

	ok(t, os.Symlink(outside, filepath.Join(dir, "link")))
	d := must(open(client.Destination{Prefix: "link"}, dir))
	defer d.close()
	wantFailure(t, d.put(t.Context(), "backups/a", nil), reasonRefused, `"link"`)
	if written := must(os.ReadDir(outside)); len(written) > 0 {
		t.Errorf("%v was written outside", written)
	}
}
