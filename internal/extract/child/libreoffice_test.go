//go:build integration

package child

import (
	"context"
	"fmt"
	"html"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/internal/filter"
)

func TestWhatLibreOfficeWroteIsReadUnderAnyName(t *testing.T) {
	const (
		oasis, ecma = "application/vnd.oasis.opendocument.", "application/vnd.openxmlformats-officedocument."
		opening     = "Soundings\nThe breakwater shelters Größe причал\nLighthouse keeper\n"
		talk        = "Soundings\nbreakwater причал\nRemark\ndredger"
	)
	for name, want := range map[string]filter.Result{
		"report.odt":  {ContentType: oasis + "text", Text: opening + "Remark\nTide tables\nFootnote\nMoorings\nSidebar\nnorth\nsouth\nMasthead"},
		"report.docx": {ContentType: ecma + "wordprocessingml.document", Text: opening + "Tide tables\nMoorings\nSidebar\nnorth\nsouth\nMasthead\nFootnote\nRemark"},
		"berths.ods":  {ContentType: oasis + "spreadsheet", Text: "Berths\nbreakwater\nпричал\n12.5\n25\n2020-02-29\n01067\nAnnex\nRemark\ndredger"},
		"berths.xlsx": {ContentType: ecma + "spreadsheetml.sheet", Text: "Berths\nbreakwater причал\n12.5 25 2020-02-29 01067\nAnnex\ndredger\nRemark"},
		"talk.odp":    {ContentType: oasis + "presentation", Text: talk},
		"talk.pptx":   {ContentType: ecma + "presentationml.presentation", Text: talk},
	} {
		want.Title, want.Abstract, want.Authors = "Harbour survey", "Depths of the basin", []string{"Survey Büro"}
		want.Created = time.Date(2021, 3, 4, 5, 6, 7, 0, time.UTC)
		content := sample(t, name)
		expect(t, name, content, want)
		expect(t, name+".txt", content, want)
		expectBad(t, strings.ToUpper(name), content[:len(content)/2], "it is damaged or cut short")
	}
}

func TestAPDFFromLibreOfficeGivesItsTextAndProperties(t *testing.T) {
	got := read(t, "no extension", sample(t, "report.pdf"))
	const text = "Masthead Soundings The breakwater shelters Größe причал Lighthouse keeper Tide 1 tables retracted Moorings north south 1 Footnote Sidebar Remark"
	if strings.ReplaceAll(got.Text, "\n", " ") != text || got.Title != "Harbour survey" || got.Abstract != "Depths of the basin" || got.ContentType != pdfType {
		t.Errorf("got %+v", got)
	}
	if restricted := read(t, "a.pdf", sample(t, "restricted.pdf")); restricted.Text != got.Text {
		t.Errorf("a file that opens with no password gave %+v", restricted)
	}
}

func TestALockedOldOrDamagedFileFromLibreOfficeNamesItsFault(t *testing.T) {
	sound := sample(t, "report.docx")
	at := strings.Index(sound, "word/document.xml") + 200
	for reason, content := range map[string]string{
		`its part "word/document.xml" cannot be read`: sound[:at] + "damage" + sound[at+6:],
		"it is encrypted":                      sample(t, "locked.odt"),
		"without its password":                 sample(t, "locked.docx"),
		"a binary format of Office 97 to 2003": sample(t, "report.doc"),
	} {
		expectBad(t, "a.docx", content, reason)
	}
	for reason, content := range map[string]string{
		"it is encrypted":      sample(t, "locked.pdf"),
		"damaged or cut short": sample(t, "report.pdf")[:9000],
	} {
		expectBad(t, "a.pdf", content, reason)
		expectWords(t, "a.pdf", map[string]string{pdfOf("BT /F 9 Tf 9 9 Td (sound) Tj ET", ""): "sound"})
	}
}

func TestAnAttachmentFromLibreOfficeGivesItsWordsUnlessItIsLocked(t *testing.T) {
	expectWords(t, "a.eml", map[string]string{
		mixed(attachment("a.pptx", sample(t, "talk.pptx"))): "a.pptx Harbour survey Soundings breakwater причал Remark dredger",
	})
	got := read(t, "a.eml", mixed("\nbody", attachment("a.docx", sample(t, "locked.docx")), "\nmore"))
	if got.Text != "body\na.docx\nmore" || !strings.HasPrefix(got.Omitted, `its attachment "a.docx" cannot be read: it is encrypted`) {
		t.Errorf("a message with a locked attachment gave %+v", got)
	}
}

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
