package cli

import (
	"io"
	"os"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/term"
	"golang.org/x/text/language"
	"golang.org/x/text/message"
	"golang.org/x/text/width"
)

// steers reports whether a terminal would act on r, or reorder text for it, and not just show it.
func steers(r rune) bool {
	return unicode.IsControl(r) || unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

// escape rewrites the characters that steer a terminal, and replaces bytes that are not UTF-8.
func escape(text string, as func(rune) string) string {
	var out strings.Builder
	for _, r := range text {
		if steers(r) {
			out.WriteString(as(r))
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

// printable makes one harmless line of text that comes from a user, a file or a server.
func printable(text string) string {
	return escape(text, func(r rune) string { return strings.Trim(strconv.QuoteRuneToASCII(r), "'") })
}

var plainWord = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

// shellWord quotes text for a command that the user may paste.
func shellWord(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

// formatTable makes the cells printable, and aligns them by their width on a terminal, which text/tabwriter does not know.
func formatTable(rows [][]string) string {
	const gap = 3
	widths := map[int]int{}
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], textWidth(printable(cell)))
		}
	}
	var out strings.Builder
	for _, row := range rows {
		for i, cell := range row {
			cell = printable(cell)
			if out.WriteString(cell); i < len(row)-1 {
				out.WriteString(strings.Repeat(" ", widths[i]-textWidth(cell)+gap))
			}
		}
		out.WriteByte('\n')
	}
	return out.String()
}

// cells returns how wide a terminal shows r.
func cells(r rune) int {
	if unicode.In(r, unicode.Mn, unicode.Me, unicode.Cf) {
		return 0
	}
	if kind := width.LookupRune(r).Kind(); kind == width.EastAsianWide || kind == width.EastAsianFullwidth {
		return 2
	}
	return 1
}

func textWidth(text string) int {
	total := 0
	for _, r := range text {
		total += cells(r)
	}
	return total
}

// shorten cuts printable text to a width.
func shorten(text string, limit int) string {
	if textWidth(text) <= limit {
		return text
	}
	used := len("...")
	for at, r := range text {
		if used += cells(r); used > limit {
			return text[:at] + "..."
		}
	}
	return text
}

// terminalWidth returns the width of w, and false if it is no terminal.
func terminalWidth(w io.Writer) (int, bool) {
	const usual = 120
	file, ok := w.(*os.File)
	if !ok || !term.IsTerminal(int(file.Fd())) {
		return usual, false
	}
	if columns, _, err := term.GetSize(int(file.Fd())); err == nil && columns > 0 {
		return columns, true
	}
	return usual, true
}

// number groups the digits of n.
func number[N int | int64](n N) string { return message.NewPrinter(language.English).Sprint(n) }

// count gives "1 document" or "1,200 documents".
func count[N int | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return number(n) + " " + noun
}
