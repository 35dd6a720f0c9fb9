package child

import (
	"compress/zlib"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/internal/filter"
)

// pdfOf returns a file of one page. It has no table of offsets, which readers rebuild.
func pdfOf(content, info string) string {
	var packed strings.Builder
	w, _ := zlib.NewWriterLevel(&packed, zlib.BestSpeed)
	_, _ = io.WriteString(w, content)
	_ = w.Close()
	return fmt.Sprintf(`%%PDF-1.4
1 0 obj <</Type/Catalog/Pages 2 0 R>> endobj
2 0 obj <</Type/Pages/Count 1/Kids[3 0 R]>> endobj
3 0 obj <</Type/Page/Parent 2 0 R/MediaBox[0 0 500 500]/Contents 4 0 R/Resources<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>>> endobj
4 0 obj <</Length %d/Filter/FlateDecode>> stream
%s
endstream endobj
5 0 obj <<%s>> endobj
trailer <</Root 1 0 R/Info 5 0 R>>
%%%%EOF`, packed.Len(), packed.String(), info)
}

func TestAPDFGivesItsTextAndProperties(t *testing.T) {
	content := pdfOf("BT /F 9 Tf 9 99 Td (break-) Tj 0 -11 Td (water ext4) Tj ET", "/Author(Pilots; Survey Office)/CreationDate(D:20210304060607+01'00')")
	content = strings.Replace(content, "/MediaBox", "/Annots[<</Subtype/Text/Contents(remark)>><</Subtype/Widget/FT/Tx/V(typed)>>]/MediaBox", 1)
	expect(t, "a.Pdf", "bytes before the header\n"+content, filter.Result{ContentType: pdfType, Text: "breakwater ext4\nbreak-water\nremark\ntyped", Abstract: "breakwater ext4 break-water remark typed",
		Authors: []string{"Pilots", "Survey Office"}, Created: time.Date(2021, 3, 4, 5, 6, 7, 0, time.UTC)})
}

func TestAPDFThatCannotBeReadNamesItsFaultAndCostsNothingElse(t *testing.T) {
	sound := pdfOf("BT /F 9 Tf 9 9 Td (sound) Tj ET", "")
	for reason, content := range map[string]string{
		"no page that can be read": strings.Replace(sound, "/Kids[3 0 R]", "/Kids[2 0 R]", 1),
	} {
		expectBad(t, "a.pdf", content, reason)
		expectWords(t, "a.pdf", map[string]string{sound: "sound"})
	}
}

func TestAPDFThatUnpacksPastTheMemoryLimitIsBad(t *testing.T) {
	sound := pdfOf("BT /F 9 Tf 9 9 Td (sound) Tj ET", "")
	read(t, "a.pdf", sound)
	// This is too little to compile in, so it also shows that the cache is used.
	pool := filter.NewPool(filter.Config{Command: []string{os.Args[0], Argument}, CacheDir: scratch, MemoryBytes: 192 << 20})
	defer pool.Close()
	if got, err := through(t, pool, "a.pdf", pdfOf(strings.Repeat(" ", 100<<20), "")); !filter.IsBad(err) || !strings.Contains(err.Error(), "limit of 192 MiB") {
		t.Errorf("got %+v, %v", got, err)
	}
	if got, err := through(t, pool, "a.pdf", sound); got.Text != "sound" {
		t.Errorf("the next file gave %+v, %v", got, err)
	}
}

func TestTooLittleMemoryToCompileIsNotTheFilesFault(t *testing.T) {
	pool := filter.NewPool(filter.Config{Command: []string{os.Args[0], Argument}, CacheDir: t.TempDir(), MemoryBytes: 192 << 20})
	defer pool.Close()
	if _, err := through(t, pool, "a.pdf", pdfOf("", "")); err == nil || filter.IsBad(err) || !strings.Contains(err.Error(), "needs 320 MiB") {
		t.Errorf("got %v", err)
	}
}

// What follows a damaged cache is also what runs with none, or with one that cannot be written.
func TestAPDFIsReadWithoutTheCacheIfThatIsDamaged(t *testing.T) {
	sound := pdfOf("BT /F 9 Tf 9 9 Td (sound) Tj ET", "")
	read(t, "a.pdf", sound)
	cache := t.TempDir()
	if err := os.CopyFS(filepath.Join(cache, "pdfium"), os.DirFS(filepath.Join(scratch, "pdfium"))); err != nil {
		t.Fatal(err)
	}
	stored, _ := filepath.Glob(filepath.Join(cache, "*", "*", "*"))
	if len(stored) != 1 || os.Truncate(stored[0], 1<<20) != nil {
		t.Fatalf("the cache has %q", stored)
	}
	pool := filter.NewPool(filter.Config{Command: []string{os.Args[0], Argument}, CacheDir: cache})
	defer pool.Close()
	if got, err := through(t, pool, "a.pdf", sound); got.Text != "sound" {
		t.Errorf("got %+v, %v", got, err)
	}
	if _, err := os.Stat(stored[0]); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("the damaged file is still there: %v", err)
	}
}
