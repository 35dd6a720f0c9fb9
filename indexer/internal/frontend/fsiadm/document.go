package fsiadm

import (
	"encoding/xml"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/document"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// item stands in for FIXML, whose element names are in a specification that we do not have.
type item struct {
	XMLName    xml.Name `xml:"document"`
	Collection string   `xml:"collection,attr"`
	ID         string   `xml:"id,attr"`
	Fields     []field  `xml:"field"`
	// Source is the JSON as fed. It has the characters that XML cannot hold as escapes.
	Source string `xml:"source"`
}

type field struct {
	Name  string       `xml:"name,attr"`
	Type  mapping.Type `xml:"type,attr"`
	Value string       `xml:",chardata"`
}

// nonCharacters escapes the two that JSON allows as they are, and XML does not.
var nonCharacters = strings.NewReplacer("\ufffe", `\ufffe`, "\uffff", `\uffff`)

func getDocument(c *call) (any, error) {
	h, held := c.holding(c.Collection)
	if !held {
		return "", nil
	}
	if h.Fields.State == mapping.Stopped {
		return nil, throw(systemException, errcode.Conflict, "collection %q is stopped", h.Name)
	}
	source, err := h.Store.Get([]byte(c.DocID.ID), store.Latest)
	if err != nil || source == nil {
		return "", err
	}
	// The fields are read after the document, so they include all that it uses.
	values, err := new(document.Parser).Values([]byte(c.DocID.ID), source, c.row.Schema(h.Name))
	if err != nil {
		return nil, err
	}
	result := item{Collection: h.Name, ID: c.DocID.ID, Source: nonCharacters.Replace(string(source))}
	for _, value := range values {
		result.Fields = append(result.Fields, field{Name: value.Field, Type: value.Type, Value: spell(value)})
	}
	encoded, err := xml.Marshal(result)
	return xml.Header + string(encoded), err
}

func spell(value mapping.Value) string {
	switch value.Type {
	case mapping.Integer:
		return strconv.FormatInt(value.Int, 10)
	case mapping.Float:
		return fmt.Sprint(value.Float)
	case mapping.Boolean:
		return strconv.FormatBool(value.Int != 0)
	case mapping.Date:
		return time.UnixMicro(value.Int).UTC().Format(time.RFC3339Nano)
	default:
		return string(value.Text)
	}
}
