package mapping

import (
	"slices"
	"strings"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

// choice is one value of a property that has only a few, with the files that have it.
type choice struct {
	value wire.Variant
	files client.Query
}

// choiceProperty answers a restriction by trying it on each value.
func choiceProperty(t wire.Type, choices func(View) []choice) property {
	those := func(v View, fits func(wire.Variant) bool) client.Query {
		var parts []client.Query
		for _, c := range choices(v) {
			parts = append(parts, when(fits(c.value), c.files))
		}
		return anyOf(parts...)
	}
	matchingThose := func(v View, expression string) client.Query {
		matches := matcher(expression)
		return those(v, func(value wire.Variant) bool { return matches(value.Text) })
	}
	return property{
		of: t, exists: those(View{}, func(wire.Variant) bool { return true }),
		compare: func(v View, r wire.Relation, wanted wire.Variant) (q client.Query, err error) {
			if r == wire.Matches {
				if !t.IsText() || !wanted.Type.IsText() {
					return nothing, mismatch(r, wanted)
				}
				expression, err := regexpOf(wanted.Text)
				return matchingThose(v, expression), err
			}
			return those(v, func(value wire.Variant) bool {
				order, ordered := wire.Compare(value, wanted)
				if !ordered || r > wire.NotEqual {
					err = mismatch(r, wanted)
				}
				return holds(r, order)
			}), err
		},
		content: func(v View, phrase string, prefix bool) client.Query {
			return matchingThose(v, wordsIn("", wordsOf(phrase), prefix))
		},
	}
}

func constantProperty(value func(View) wire.Variant) property {
	p := choiceProperty(value(View{}).Type, func(v View) []choice { return []choice{{value(v), everything}} })
	p.value = func(v View, _ *File) wire.Variant { return value(v) }
	return p
}

// neverProperty is false for every file.
func neverProperty() property {
	return constantProperty(func(View) wire.Variant { return wire.Boolean(false) })
}

// kinds gives the extensions of each System.Kind, much as the registry of Windows does.
var kinds = [][2]string{
	{"calendar", "ics|vcs"},
	{"contact", "contact|vcf"},
	{"document", "csv|doc|docm|docx|dot|dotx|epub|htm|html|markdown|md|mht|odg|odp|ods|odt|oxps|pdf|pot|potx|pps|ppsx|ppt|pptm|pptx|rst|rtf|tex|text|tsv|txt|vsd|vsdx|xhtml|xls|xlsb|xlsm|xlsx|xlt|xltx|xml|xps"},
	{"email", "eml|msg"},
	{"link", "lnk|url"},
	{"music", "aac|aif|aiff|flac|m4a|mid|mp3|oga|ogg|opus|wav|wma"},
	{"picture", "avif|bmp|cr2|dng|gif|heic|ico|jpe|jpeg|jpg|nef|png|svg|tif|tiff|webp"},
	{"program", "bat|cmd|com|exe|msi"},
	{"video", "3gp|avi|m2ts|m4v|mkv|mov|mp4|mpeg|mpg|ogv|webm|wmv"},
}

// kindProperty is a vector of one name, or else that name as it is shown.
func kindProperty(vector bool) property {
	p := choiceProperty(wire.LPWSTR, func(View) (choices []choice) {
		for _, kind := range kinds {
			choices = append(choices, choice{wire.String(kind[0]), matching(client.FileExtension, kind[1])})
		}
		return choices
	})
	p.field, p.value = client.FileExtension, func(_ View, f *File) wire.Variant {
		extension := f.text(client.FileExtension)
		i := slices.IndexFunc(kinds, func(kind [2]string) bool { return strings.Contains("|"+kind[1]+"|", "|"+extension+"|") })
		switch {
		case i < 0 || strings.Contains(extension, "|"):
			return wire.Variant{}
		case vector:
			return wire.Strings(kinds[i][0])
		}
		return wire.String(strings.ToUpper(kinds[i][0][:1]) + kinds[i][0][1:])
	}
	return p
}

// shellFlagsProperty is how Explorer leaves out hidden files.
func shellFlagsProperty() property {
	const hidden = 2
	p := choiceProperty(wire.LPWSTR, func(View) []choice {
		return []choice{
			{wire.String("filesys"), everything}, {wire.String("stream"), everything},
			{wire.String("hidden"), client.Query{Op: client.OpAnyBits, Field: client.FileAttributes, Value: integerValue(hidden)}},
		}
	})
	p.field, p.several, p.value = client.FileAttributes, true, func(_ View, f *File) wire.Variant {
		if attributes, _ := f.integer(client.FileAttributes); attributes&hidden != 0 {
			return wire.Strings("filesys", "stream", "hidden")
		}
		return wire.Strings("filesys", "stream")
	}
	return p
}
