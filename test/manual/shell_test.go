package manual

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/colonnade-search/colonnade/internal/cli"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

// shell runs blocks in a copy of testdata/home, with the commands of testdata/commands.bash and no others.
type shell struct {
	*testing.T
	kube *kubernetes
}

var (
	// systemPath finds the start of a path that a block would write to or read outside its directory.
	systemPath = regexp.MustCompile(`([ =>])/(etc|srv|tmp|var)/`)
	// call finds a command that needs an indexer.
	call = regexp.MustCompile(`(?m)^(! )?(colonnade|curl) `)
	// placeholders are the words that a reader replaces.
	placeholders = strings.NewReplacer(
		"extension:pdf", "extension:txt", // The first PDF would compile its filter, which takes many seconds.
		"/ID/", "/$(last id)/",
		"=NEXT", "=$(last next)",
		"curl ROW:13390/v1/row/recover", "curl localhost:13390/v1/row >/dev/null\nrefused 'knows of a master' curl localhost:13390/v1/row/recover",
		"ITS-MEMBER-ID", `'"$(last memberID)"'`,
	)
)

// run returns the standard output of a script, all of whose commands must succeed.
func (s shell) run(script string) string {
	s.Helper()
	home, err := os.MkdirTemp("", "manual") // Short enough for a socket's path.
	must(s.T, err)
	s.Cleanup(func() { must(s.T, os.RemoveAll(home)) })
	must(s.T, os.CopyFS(home, os.DirFS("testdata/home")))
	checkout, err := filepath.Abs(root)
	must(s.T, err)

	script = systemPath.ReplaceAllString(placeholders.Replace(script), "${1}"+home+"/${2}/")
	ctx, cancel := context.WithTimeout(s.Context(), patience)
	defer cancel()
	bash := exec.CommandContext(ctx, "bash", "-c", readFile(s.T, "testdata/commands.bash")+script)
	bash.Dir, bash.SysProcAttr = home, &syscall.SysProcAttr{Setpgid: true}
	bash.Cancel = func() error { return syscall.Kill(-bash.Process.Pid, syscall.SIGKILL) }
	bash.Env = []string{
		"PATH=" + assets + ":" + os.Getenv("PATH"), "HOME=" + home, "KUBECONFIG=" + s.kube.dir + "/kubeconfig", "KUBECACHEDIR=" + s.kube.dir,
		"binary=" + localcluster.Binary(s), "checkout=" + checkout, "address=" + localcluster.ReserveAddress(s),
	}
	if call.MatchString(script) && !strings.Contains(script, "colonnade serve") {
		bash.Env = append(bash.Env, "calls=1")
	}
	var out, complaints strings.Builder
	bash.Stdout, bash.Stderr = &out, &complaints
	if err := bash.Run(); err != nil {
		s.Fatalf("%v:\n%s\n%s%s", err, script, &out, &complaints)
	}
	for line := range strings.Lines(readFile(s.T, home, ".parsed")) {
		words := strings.Split(strings.TrimSuffix(line, "\t\n"), "\t")
		s.Log("only parsed:", strings.Join(words, " "))
		if words[0] == "colonnade" {
			must(s.T, parse(words[1:]))
		}
	}
	return out.String()
}

func (s shell) post(path, body string) string {
	s.Helper()
	return s.run("curl localhost:13390" + path + " --data-binary @- <<'END'\n" + body + "\nEND\n")
}

// parse checks a command line against the real tree of commands.
func parse(args []string) error {
	cmd, rest, err := cli.Commands().Find(args)
	if err != nil {
		return err
	}
	err = cmd.ParseFlags(rest)
	return errors.Join(err, cmd.ValidateArgs(cmd.Flags().Args()), cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
}
