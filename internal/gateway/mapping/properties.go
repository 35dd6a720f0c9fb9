package mapping

import (
	"cmp"
	"path"
	"strings"
	"sync"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

func inSet(guid string) func(id uint32) wire.Property {
	set := wire.ParseGUID(guid)
	return func(id uint32) wire.Property { return wire.Property{Set: set, ID: id} }
}

// The sets of 2.2.5 that hold several of our properties.
var (
	storageSet = inSet("B725F130-47EF-101A-A5F1-02608C9EEBAC")
	querySet   = inSet("49691C90-7E17-101A-A91C-08002B2ECDA9")
	summarySet = inSet("F29F85E0-4FF9-1068-AB91-08002B27B3D9")
	shellSet   = inSet("28636AA6-953D-11D2-B5D6-00C04FD918D0")
	displaySet = inSet("E3E0584C-B788-4A5A-BB20-7F5A44C9ACDD")
	rowsetSet  = inSet("C8B52232-5CF3-11CE-ADE5-00AA0044773D")
)

// The properties that say something of a row, and not of a file (2.2.5.3).
var (
	Bookmark = rowsetSet(2)
	Chapter  = rowsetSet(3)
	RowID    = querySet(15)
)

// EntryID is a file's 32-bit number.
var EntryID = querySet(5)

var scope = storageSet(22)

// property says how one property is read from a file, and asked of the index. The zero value is one that the index does not hold.
type property struct {
	// field is what value needs of a document, and of is the type that it gives, or that of its elements.
	field string
	of    wire.Type
	value func(View, *File) wire.Variant
	// several is true if a file can have more than one value.
	several bool
	// sort is a field with the same order. If inShare, that holds only within one share.
	sort    string
	inShare bool

	exists  client.Query
	compare func(v View, r wire.Relation, value wire.Variant) (client.Query, error)
	// words names the text fields that a phrase is looked for in. Without any, content finds it.
	words   []string
	content func(v View, phrase string, prefix bool) client.Query
}

func (p property) known() bool { return p.value != nil || p.compare != nil || p.words != nil }

func (v View) property(name wire.Property) property {
	if p, ok := olderProperties()[name]; ok && v.Protocol == wire.MCIS {
		return p
	}
	return properties()[name]
}

var properties = sync.OnceValue(func() map[wire.Property]property {
	name := textProperty(client.FileName, client.FileNameWords)
	modified := dateProperty(client.FileModified)
	authors := textProperty(client.FileAuthor)
	authors.several, authors.value = true, func(_ View, f *File) wire.Variant { return wire.Strings(f.texts(client.FileAuthor)...) }
	contents := textProperty(client.FileText)
	contents.sort, contents.compare = "", nil
	return map[wire.Property]property{
		querySet(3): { // System.Search.Rank
			of: wire.I4, sort: client.ScoreField, value: func(_ View, f *File) wire.Variant { return wire.Integer(wire.I4, Rank(f.hit.Score)) },
		},
		EntryID:     {of: wire.I4, value: func(_ View, f *File) wire.Variant { return wire.Integer(wire.I4, f.Document) }},
		querySet(6): {words: []string{""}},                // All
		querySet(9): pathProperty(client.FilePath, asURL), // System.ItemUrl

		storageSet(2):  folderNameProperty(),                             // System.ItemFolderNameDisplay
		storageSet(4):  typeTextProperty(),                               // System.ItemTypeText
		storageSet(10): name,                                             // System.ItemNameDisplay
		storageSet(11): pathProperty(client.FilePath, asURL),             // Path
		storageSet(12): integerProperty(client.FileSize, wire.UI8),       // System.Size
		storageSet(13): integerProperty(client.FileAttributes, wire.UI4), // System.FileAttributes
		storageSet(14): modified,                                         // System.DateModified
		storageSet(15): dateProperty(client.FileCreated),                 // System.DateCreated
		storageSet(16): dateProperty(client.FileAccessed),                // System.DateAccessed
		storageSet(19): contents,                                         // System.Search.Contents

		summarySet(2): textProperty(client.FileTitle), // System.Title
		summarySet(4): authors,                        // System.Author

		shellSet(5):  constantProperty(func(v View) wire.Variant { return wire.String(v.Host) }), // System.ComputerName
		shellSet(8):  narrowProperty(false),                                                      // System.ItemPathDisplayNarrow
		shellSet(11): extensionProperty(),                                                        // System.ItemType
		shellSet(24): name,                                                                       // System.ParsingName
		shellSet(30): pathProperty(client.FilePath, asUNC),                                       // System.ParsingPath

		displaySet(6): pathProperty(client.FileDirectory, asUNC), // System.ItemFolderPathDisplay
		displaySet(7): pathProperty(client.FilePath, asUNC),      // System.ItemPathDisplay

		inSet("41CF5AE0-F75A-4806-BD87-59C7D9248EB9")(100): name,                              // System.FileName
		inSet("6B8DA074-3B5C-43BC-886F-0A2CDCE00B6F")(100): name,                              // System.ItemName
		inSet("E4F10A3C-49E6-405D-8288-A23BD4EEAA6C")(100): extensionProperty(),               // System.FileExtension
		inSet("F7DB74B4-4287-4103-AFBA-F1B13DCD75CF")(100): modified,                          // System.ItemDate
		inSet("D0A04F0A-462A-48A4-BB2F-3706E88DBD7D")(100): authors,                           // System.ItemAuthors
		inSet("DABD30ED-0043-4789-A7F8-D013A4736622")(100): narrowProperty(true),              // System.ItemFolderPathDisplayNarrow
		inSet("560C36C0-503A-11CF-BAA1-00004C752A9A")(2):   textProperty(client.FileAbstract), // System.Search.AutoSummary
		inSet("0B63E350-9CCC-11D0-BCDB-00805FCCCE04")(5):   mimeProperty(),                    // System.MIMEType
		inSet("D5CDD502-2E9C-101B-9397-08002B2CF9AE")(26):  mimeProperty(),                    // System.ContentType
		inSet("1E3EE840-BC2B-476C-8237-2ACD1A839B22")(3):   kindProperty(true),                // System.Kind
		inSet("F04BEF95-C585-4197-A2B7-DF46FDC9EE6D")(100): kindProperty(false),               // System.KindText
		inSet("D6942081-D53B-443D-AD47-5E059D9CD27A")(2):   shellFlagsProperty(),              // System.Shell.SFGAOFlagsStrings

		inSet("A06992B3-8CAF-4ED7-A547-B259E32AC9FC")(100): constantProperty(func(View) wire.Variant { return wire.String("file") }), // System.Search.Store
		inSet("09329B74-40A3-4C68-BF07-AF9A572F607C")(100): neverProperty(),                                                          // System.IsFolder
		inSet("F23F425C-71A1-4FA8-922F-678EA4A60408")(100): neverProperty(),                                                          // System.IsAttachment
		inSet("5CDA5FC8-33EE-4FF3-9094-AE7BD8868C4D")(100): neverProperty(),                                                          // System.IsDeleted
		inSet("DE35258C-C695-4CBC-B982-38B0AD24CED0")(2):   choiceProperty(wire.LPWSTR, func(View) []choice { return nil }),          // System.Shell.OmitFromView
	}
})

// olderProperties are those that MS-MCIS 2.2.5 defines otherwise.
var olderProperties = sync.OnceValue(func() map[wire.Property]property {
	return map[wire.Property]property{
		querySet(9):    pathProperty(client.FilePath, asVirtual),  // VPath
		storageSet(2):  pathProperty(client.FileDirectory, asUNC), // Directory
		storageSet(11): pathProperty(client.FilePath, asUNC),      // Path
		storageSet(12): integerProperty(client.FileSize, wire.I8), // Size
		summarySet(4):  textProperty(client.FileAuthor),           // DocAuthor
	}
})

func textProperty(field string, others ...string) property {
	return property{
		field: field, of: wire.LPWSTR, sort: field, exists: has(field), words: append([]string{field}, others...),
		value: func(_ View, f *File) wire.Variant { return optional(strings.Join(f.texts(field), "; ")) },
		compare: onText(func(_ View, r wire.Relation, text string) (client.Query, error) {
			return compareText(client.Query{Field: field, Whole: true}, r, text)
		}),
	}
}

func mimeProperty() property {
	p := textProperty(client.FileContentType)
	p.compare = onText(func(_ View, r wire.Relation, text string) (client.Query, error) {
		return compareText(client.Query{Field: p.field, IgnoreCase: true}, r, text)
	})
	p.words, p.content = nil, func(_ View, phrase string, prefix bool) client.Query {
		return matching(p.field, wordsIn("", wordsOf(phrase), prefix))
	}
	return p
}

func integerProperty(field string, t wire.Type) property {
	return property{
		field: field, of: t, sort: field, exists: has(field),
		value: func(_ View, f *File) wire.Variant {
			if n, ok := f.integer(field); ok {
				return wire.Integer(t, n)
			}
			return wire.Variant{}
		},
		compare: func(_ View, r wire.Relation, value wire.Variant) (client.Query, error) {
			return compareInteger(field, r, value)
		},
	}
}

func dateProperty(field string) property {
	return property{
		field: field, of: wire.FileTime, sort: field, exists: has(field),
		value: func(_ View, f *File) wire.Variant { return f.time(field) },
		compare: func(_ View, r wire.Relation, value wire.Variant) (client.Query, error) {
			return compareTime(field, r, value)
		},
	}
}

// extensionProperty has a dot, which the field lacks.
func extensionProperty() property {
	const field = client.FileExtension
	return property{
		field: field, of: wire.LPWSTR, sort: field, exists: has(field),
		value: func(_ View, f *File) wire.Variant { return optional(strings.TrimSuffix("."+f.text(field), ".")) },
		compare: onText(func(_ View, r wire.Relation, text string) (client.Query, error) {
			if r == wire.Matches {
				return matchAfter(".", client.Query{Field: field, IgnoreCase: true}, text)
			}
			if rest, ok := strings.CutPrefix(text, "."); ok {
				return compareText(client.Query{Field: field, IgnoreCase: true}, r, rest)
			}
			return when(holds(r, strings.Compare(".", cmp.Or(text, " "))), has(field)), nil
		}),
		content: func(_ View, phrase string, prefix bool) client.Query {
			return matching(field, wordsIn("", wordsOf(phrase), prefix))
		},
	}
}

// typeTextProperty is what Explorer shows for a type that no program has registered.
func typeTextProperty() property {
	p := extensionProperty()
	p.value = func(_ View, f *File) wire.Variant {
		return wire.String(strings.TrimSpace(strings.ToUpper(f.text(p.field)) + " File"))
	}
	p.sort, p.exists, p.compare = "", everything, onEquality(func(_ View, text string) client.Query {
		if strings.EqualFold(text, "File") {
			return noneOf(has(p.field))
		}
		extension, ok := strings.CutSuffix(strings.ToLower(text), " file")
		return when(ok, client.Query{Op: client.OpEq, Field: p.field, Value: client.Value(extension)})
	})
	return p
}

// narrowProperty puts the last name of a file's path or folder first, and the rest in brackets.
func narrowProperty(folder bool) property {
	return property{field: client.FilePath, of: wire.LPWSTR, value: func(v View, f *File) wire.Variant {
		above, name := path.Split(v.virtual(f.text(client.FilePath)))
		if folder {
			above, name = path.Split(strings.TrimSuffix(above, "/"))
		} else {
			name = cmp.Or(strings.TrimSuffix(name, path.Ext(name)), name)
		}
		return wire.String(name + " (" + v.spell(asUNC, strings.TrimSuffix(above, "/")) + ")")
	}}
}
