package native

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/cluster"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/document"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/operation"
)

func (a *api) operations(c *call) error {
	body, release, err := a.readWrite(c, client.MaxOperationsBytes)
	if err != nil {
		return err
	}
	defer release()
	items, lines, err := parseOperations(body)
	if err != nil {
		return err
	}
	reply := client.OperationsReply{Results: make([]client.OperationResult, len(items))}
	reply.NotVisible, err = a.router.Operate(c.Context(), cluster.Operations{Collection: c.collection, Items: items, WaitVisible: c.waits(), Release: release})
	if err != nil {
		return err
	}
	for i, item := range items {
		result := client.OperationResult{Line: lines[i], Status: http.StatusOK, Version: item.Result.Version}
		if document.CheckID(item.ID) == nil {
			result.ID = string(item.ID)
		}
		if err := failureOf(c.collection, item); err != nil {
			problem := problemOf(err)
			result.Status, result.Error = problem.Status, problem.Detail
			reply.Failed++
		} else {
			result.Result = writeResults[item.Result.Outcome]
		}
		if item.Result.Outcome == operation.Created {
			result.Status = http.StatusCreated
		}
		reply.Results[i] = result
	}
	return c.reply(http.StatusOK, reply)
}

// parseOperations returns an item for each line that is not blank, and the lines' numbers. The item of a bad line has its result already.
func parseOperations(body []byte) (items []*cluster.Item, lines []int, err error) {
	number := 0
	for line := range bytes.Lines(body) {
		number++
		line = bytes.Trim(line, jsonSpace)
		if len(line) == 0 {
			continue
		}
		if len(items) == client.MaxOperations {
			return nil, nil, errcode.Errorf(errcode.TooLarge, "the request has more than %d operations, and did nothing; split it", client.MaxOperations)
		}
		item := &cluster.Item{}
		if err := parseOperation(line, &item.Operation); err != nil {
			item.Reject(err)
		}
		items, lines = append(items, item), append(lines, number)
	}
	return items, lines, nil
}

var (
	operationKinds = map[client.Action]operation.Kind{
		client.ActionIndex: operation.Index, client.ActionCreate: operation.Create, client.ActionUpdate: operation.Update, client.ActionDelete: operation.Delete,
	}
	errNoOperation = errors.New(`the line is not one JSON object such as {"action": "index", "id": "1", "document": {"text": "..."}}`)
	errNoAction    = errors.New(`"action" must be "index", "create", "update" or "delete"`)
)

// parseOperation reads the members of a client.Operation. The source is a part of the line.
func parseOperation(line []byte, op *operation.Operation) error {
	decoder := jsontext.NewDecoder(bytes.NewBuffer(line))
	if open, err := decoder.ReadToken(); err != nil || open.Kind() != '{' {
		return errNoOperation
	}
	hasAction := false
	for decoder.PeekKind() != '}' {
		key, err := decoder.ReadToken()
		if err != nil {
			return badJSON(decoder, err)
		}
		name := key.String()
		value, err := decoder.ReadValue()
		if err != nil {
			return badJSON(decoder, err)
		}
		end := int(decoder.InputOffset())
		if err := setMember(op, name, line[end-len(value):end]); err != nil {
			return err
		}
		hasAction = hasAction || name == "action"
	}
	if _, err := decoder.ReadToken(); err != nil || int(decoder.InputOffset()) != len(line) {
		return errNoOperation
	}
	if !hasAction {
		return errNoAction
	}
	return checkMembers(op)
}

// badJSON does not quote the decoder's own message in full, since that holds the whole path to the fault.
func badJSON(decoder *jsontext.Decoder, err error) error {
	offset := decoder.InputOffset()
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		offset, err = syntax.ByteOffset, syntax.Err
	}
	return fmt.Errorf("bad JSON at byte %d: %.100s", offset+1, strings.TrimPrefix(err.Error(), "jsontext: "))
}

func setMember(op *operation.Operation, name string, value jsontext.Value) error {
	switch name {
	case "action":
		text, _ := jsontext.AppendUnquote(nil, value) // What is no string names no action.
		kind, known := operationKinds[client.Action(text)]
		if !known {
			return errNoAction
		}
		op.Kind = kind
	case "id":
		switch value.Kind() {
		case '"':
			op.ID, _ = jsontext.AppendUnquote([]byte{}, value) // The decoder has checked it.
		case '0':
			op.ID = value
		default:
			return errors.New(`"id" must be a string or a number`)
		}
	case "document":
		if value.Kind() != '{' {
			return errors.New(`"document" must be a JSON object`)
		}
		op.Source = value
	case "ifVersion":
		version, err := strconv.ParseUint(string(value), 10, 64)
		if err != nil || version > operation.MaxVersion {
			return fmt.Errorf(`"ifVersion" must be a whole number from 0 to %d`, operation.MaxVersion)
		}
		op.Condition.OneOf = []uint64{version}
	case "upsert":
		if value.Kind() != 't' && value.Kind() != 'f' {
			return errors.New(`"upsert" must be true or false`)
		}
		op.Upsert = value.Kind() == 't'
	default:
		return fmt.Errorf(`an operation has no member %.40q; it takes "action", "id", "document", "ifVersion" and "upsert"`, name)
	}
	return nil
}

// checkMembers refuses members that do not go with the action.
func checkMembers(op *operation.Operation) error {
	switch {
	case op.Kind == operation.Delete && op.Source != nil:
		return errors.New(`a deletion takes no "document"`)
	case op.Kind != operation.Delete && op.Source == nil:
		return errors.New(`the operation needs a "document"`)
	case op.ID == nil && (op.Kind == operation.Update || op.Kind == operation.Delete):
		return errors.New(`an update or a deletion needs an "id"`)
	case op.Upsert && op.Kind != operation.Update:
		return errors.New(`only an update takes "upsert"`)
	case op.Condition.OneOf != nil && op.Kind == operation.Create:
		return errors.New(`a creation takes no "ifVersion", since there must be no document`)
	}
	return nil
}
