//go:build e2e

package dist

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

const module = "github.com/colonnade-search/colonnade"

// Go takes the module as it would from a server: only what git has, with no nested module and no replace.
func TestGoInstallFromAGitURL(t *testing.T) {
	t.Parallel()
	repository, bin, source := t.TempDir(), t.TempDir(), checkout(t)
	tag := fmt.Sprint("v0.0.0-test.", time.Now().UnixNano())
	source.env = []string{"GIT_CONFIG_GLOBAL=" + os.DevNull, "GIT_DIR=" + repository, "GIT_WORK_TREE=" + source.dir}
	shell{T: t, dir: repository}.run("git", "init", "--bare")
	source.run("git", "add", "--all")
	source.run("git", "-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "--message", "The working tree")
	source.run("git", "tag", tag)

	user := shell{t, bin, []string{
		"GOBIN=" + bin, "CGO_ENABLED=0", "GOPRIVATE=" + module, "GONOSUMDB=*", "GIT_ALLOW_PROTOCOL=file",
		"GIT_CONFIG_COUNT=1", "GIT_CONFIG_KEY_0=url.file://" + repository + ".insteadOf", "GIT_CONFIG_VALUE_0=https://" + module,
	}}
	defer forget(user, tag)
	user.run("go", "install", "-ldflags=-s -w", module+"/cmd/colonnade@"+tag)
	wantWorking(t, filepath.Join(bin, "colonnade"), tag)
}

// forget takes the made-up version out of the module cache. In a cache of the test's own, every library would compile anew.
func forget(s shell, tag string) {
	cache := s.run("go", "env", "GOMODCACHE")
	downloads := filepath.Join(cache, "cache", "download", module, "@v")
	paths, err := filepath.Glob(filepath.Join(downloads, tag+".*"))
	must(s.T, err)
	clones, err := filepath.Glob(filepath.Join(cache, "cache", "vcs", "*.info"))
	must(s.T, err)
	for _, info := range clones {
		if origin, _ := os.ReadFile(info); strings.HasSuffix(string(origin), ":https://"+module) {
			paths = append(paths, info, strings.TrimSuffix(info, ".info"))
		}
	}
	unpacked := filepath.Join(cache, module+"@"+tag)
	_, _ = s.try("chmod", "-R", "u+w", unpacked) // It is missing if the download failed.
	for _, path := range append(paths, unpacked, filepath.Join(downloads, "list")) {
		must(s.T, os.RemoveAll(path))
	}
}
