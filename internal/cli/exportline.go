package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
)

// exportLine returns a document with its id inside if withID is set, so that feed gives it the same id.
// The source is that of a hit, which has no white space between its values.
func exportLine(id string, source []byte, withID bool) ([]byte, error) {
	// Most documents were fed with their id first, and need no parsing.
	quoted, _ := json.Marshal(id) // A string always encodes.
	if !withID || bytes.HasPrefix(source, slices.Concat([]byte(`{"id":`), quoted)) {
		return source, nil
	}
	var members map[string]json.RawMessage
	if err := json.Unmarshal(source, &members); err != nil {
		return nil, err
	}
	// spellings holds the members that feed could take for the id.
	var spellings []string
	for name, value := range members {
		if strings.EqualFold(name, "id") && strings.IndexByte(`"-0123456789`, value[0]) >= 0 {
			spellings = append(spellings, name)
		}
	}
	if slices.Contains(spellings, "id") || len(spellings) == 1 && spells(members[spellings[0]], id) {
		return source, nil
	}
	// "id" may hold null or an object. Feed then takes the one other spelling.
	key := "id"
	if members[key] != nil {
		key = "ID"
	}
	if members[key] != nil || key != "id" && len(spellings) > 0 {
		return nil, fmt.Errorf(`document %.100q has no place for its id, since it uses "id" for something else; rename that member`, id)
	}
	separator := ","
	if len(members) == 0 {
		separator = ""
	}
	return fmt.Appendf(nil, `{"%s":%s%s%s`, key, quoted, separator, source[1:]), nil
}

// spells reports whether a JSON string or number is the id.
func spells(value json.RawMessage, id string) bool {
	text := string(value)
	_ = json.Unmarshal(value, &text) // A number stays as it is spelled.
	return text == id
}

// choosesID reports whether an export with these fields is to hold the ids: when all fields are chosen, or "id" is among them.
func choosesID(fields []string) bool {
	kept := func(field string) bool { return !strings.HasPrefix(field, "-") }
	return slices.Contains(fields, "id") || !slices.ContainsFunc(fields, kept) && !slices.Contains(fields, "-id")
}
