package extract

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/colonnade-search/colonnade/client"
)

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

// habits are those of one program that saves tables.
type habits struct {
	separator, lineEnd, pad, dateLayout string
	decimalComma, quoteAll, trailing    bool
}

// cell is a value as it belongs in a document. A date is kept as one until it is spelled.
type cell any

// randomCell makes the first row's value one that shows the column's type and spelling.
func randomCell(r *rand.Rand, kind, row int) cell {
	if row > 0 && r.IntN(6) == 0 {
		return nil
	}
	switch kind {
	case 0:
		return json.Number(strconv.FormatInt(r.Int64()>>r.IntN(63)*pick[int64](r, 1, -1), 10))
	case 1:
		return json.Number(fmt.Sprintf("%d.%0*d", r.IntN(2000), 1+min(row, 2), r.IntN(10)))
	case 2:
		return fmt.Sprintf("%0*d", pick(r, 5, 25), r.IntN(9999))
	case 3:
		return r.IntN(2) == 0
	case 4:
		return time.Date(1990+r.IntN(40), time.Month(1+r.IntN(12)), 28-min(row, 1)*r.IntN(28), 0, 0, 0, 0, time.UTC)
	}
	text := "Café"
	for range r.IntN(4) {
		text += pick(r, " ", ", ", ";", "\t", "\n", `"`, "|", `\`) + pick(r, "whale", "€5", "12", `"Ahab"`, "{}")
	}
	return text
}

func (h habits) spell(c cell) string {
	var text string
	switch c := c.(type) {
	case nil:
	case time.Time:
		text = c.Format(h.dateLayout)
	case json.Number:
		if text = string(c); h.decimalComma {
			text = strings.Replace(text, ".", ",", 1)
		}
	default:
		text = fmt.Sprint(c)
	}
	if h.quoteAll || strings.ContainsAny(text, h.separator+"\"\n") {
		text = `"` + strings.NewReplacer(`"`, `""`, "\n", h.lineEnd).Replace(text) + `"`
	}
	return h.pad + text + h.pad
}

func saveAtRandom(t *testing.T, r *rand.Rand, rows [][]cell) (file string, headerLine int, opts Options) {
	h := habits{
		separator: pick(r, ",", ";", "\t", "|"), lineEnd: pick(r, "\n", "\r\n", "\r"), pad: pick(r, "", "", " "),
		dateLayout:   pick(r, time.DateOnly, "02/01/2006", "1/2/2006", "02.01.2006", "2006/01/02", "2 Jan 2006", "January 2, 2006"),
		decimalComma: r.IntN(2) == 0, quoteAll: r.IntN(4) == 0, trailing: r.IntN(4) == 0,
	}
	empty := strings.Repeat(h.separator, len(rows[0])-1)
	lines := pick(r, nil, nil, []string{"sep=" + h.separator})
	lines = append(lines, pick(r, nil, nil, []string{"Books of the year"}, []string{"Export" + empty, empty}, []string{"", "Books, by Ann", ""})...)
	headerLine = len(lines) + 1
	for _, row := range rows {
		var cells []string
		for _, c := range row {
			cells = append(cells, h.spell(c))
		}
		if h.trailing {
			cells = append(cells, "")
		}
		if lines = append(lines, strings.Join(cells, h.separator)); r.IntN(8) == 0 {
			lines = append(lines, pick(r, "", "  ", empty))
		}
	}
	file = strings.Join(lines, h.lineEnd) + pick(r, "", h.lineEnd)
	switch r.IntN(5) {
	case 0:
		file = bom + file
	case 1:
		file = encode(t, unicode.UTF16(pick(r, unicode.LittleEndian, unicode.BigEndian), pick(r, unicode.UseBOM, unicode.IgnoreBOM)), file)
	case 2:
		file, opts.Encoding = encode(t, charmap.Windows1252, file), charmap.Windows1252
	}
	if r.IntN(8) == 0 {
		file = gzipped(file)
	}
	return file, headerLine, opts
}

// randomTable returns a header with its rows, and the same as JSON Lines.
func randomTable(r *rand.Rand) (rows [][]cell, lines string) {
	header, kinds := []cell{"größe", "unit price", "c", "D", "e.f"}[:2+r.IntN(4)], r.Perm(7)
	if r.IntN(2) == 0 {
		header[r.IntN(len(header))] = "id"
	}
	rows = append(rows, header)
	for n := range 2 + r.IntN(12) {
		var row []cell
		doc := map[string]any{}
		for i, name := range header {
			c := randomCell(r, kinds[i], n)
			if name == "id" {
				c = fmt.Sprintf("%03d", n)
			}
			if row = append(row, c); c == nil {
				continue
			}
			if date, ok := c.(time.Time); ok {
				c = date.Format(time.DateOnly)
			}
			doc[name.(string)] = c
		}
		if rows = append(rows, row); len(doc) > 0 {
			line, _ := json.Marshal(doc)
			lines += string(line) + "\n"
		}
	}
	return rows, lines
}

func decodeAll(docs []string) (values []any) {
	for _, doc := range docs {
		d := json.NewDecoder(strings.NewReader(doc))
		d.UseNumber()
		var value any
		if d.Decode(&value) != nil {
			value = doc
		}
		values = append(values, value)
	}
	return values
}

func TestATableSavedInAnyWayGivesTheSameDocuments(t *testing.T) {
	// The first three have a title with a comma, over two columns of text.
	seeds, refused := []uint64{7555, 13285, 18339}, 0
	for seed := range uint64(1000) {
		seeds = append(seeds, seed)
	}
	for _, seed := range seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, 0))
			rows, lines := randomTable(r)
			file, headerLine, opts := saveAtRandom(t, r, rows)
			defer func() {
				if t.Failed() {
					t.Logf("the file is %q", file)
				}
			}()
			// A table of nothing but text may not show its header. The refusal must then offer the right line.
			if err := NewReader(opts).Read("t.csv", strings.NewReader(file), func(Document) error { return nil }); err != nil {
				if !strings.Contains(err.Error()+" ", fmt.Sprintf("--header-line %d ", headerLine)) {
					t.Fatal(err)
				}
				opts.HeaderLine = headerLine
				refused++
			}
			// A cell of TSV with both tabs and line breaks can look like rows. The user then does as the warning says.
			opts.Warn = func(_ client.Origin, text string) {
				if strings.HasSuffix(text, "add --format csv") {
					opts.Format = csvFormat
				}
			}
			got := documents(t, opts, file)
			if opts.Format != "" {
				got = documents(t, opts, file)
			}
			if diff := cmp.Diff(decodeAll(documents(t, Options{}, lines)), decodeAll(got)); diff != "" {
				t.Errorf("-want +got:\n%s", diff)
			}
		})
	}
	if refused > len(seeds)/100 {
		t.Errorf("%d of %d tables were refused", refused, len(seeds))
	}
}
