package child

import (
	"context"
	"fmt"
	"html"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"syscall"
	"testing"
	"time"
)

// sample returns a file that LibreOffice has written from a source in testdata.
func sample(t testing.TB, name string) string {
	t.Helper()
	if err := writeSamples(); err != nil {
		t.Fatalf("these tests need LibreOffice Writer, Calc and Impress: %v", err)
	}
	content, err := os.ReadFile(filepath.Join(scratch, name))
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

// writeSamples runs testdata/samples.bas in a profile of its own. A macro needs only one start of LibreOffice, and can set a password.
var writeSamples = sync.OnceValue(func() error {
	macro, err := os.ReadFile("testdata/samples.bas")
	if err != nil {
		return err
	}
	const library = `xmlns:library="http://openoffice.org/2000/library"`
	profile := filepath.Join(scratch, "profile")
	for name, content := range map[string]string{
		"basic/script.xlc":          `<library:libraries ` + library + `><library:library library:name="Standard" library:link="false"/></library:libraries>`,
		"basic/Standard/script.xlb": `<library:library ` + library + ` library:name="Standard"><library:element library:name="Samples"/></library:library>`,
		"basic/Standard/Samples.xba": `<script:module xmlns:script="http://openoffice.org/2000/script" script:name="Samples" script:language="StarBasic">` +
			html.EscapeString(string(macro)) + `</script:module>`,
		// Without this, the first start replaces the macros with its presets.
		"registrymodifications.xcu": `<oor:items xmlns:oor="http://openoffice.org/2001/registry"><item oor:path="/org.openoffice.Setup/Office">
			<prop oor:name="ooSetupInstCompleted"><value>true</value></prop></item></oor:items>`,
	} {
		path := filepath.Join(profile, "user", name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			return err
		}
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			return err
		}
	}
	sources, err := filepath.Abs("testdata")
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Minute)
	defer cancel()
	office := exec.CommandContext(ctx, "soffice", "-env:UserInstallation=file://"+profile, "--headless", "macro:///Standard.Samples.Main")
	office.Env = append(os.Environ(), "SOURCES="+sources, "SAMPLES="+scratch, "TZ=UTC", "LC_ALL=C.UTF-8")
	// soffice only starts the program that does the work.
	office.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	office.Cancel = func() error { return syscall.Kill(-office.Process.Pid, syscall.SIGKILL) }
	if said, err := office.CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, said)
	}
	return nil
})
