package main

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"net/http"
	"os"
	"strings"
	"sync"

	"github.com/colonnade-search/colonnade/indexer"
)

type openAPI struct {
	Paths      map[string]map[string]operation
	Components struct{ Schemas map[string]*schema }
}

type operation struct {
	Summary    string
	Security   []struct{ Token []string }
	Parameters []struct {
		Name, In, Description string
		Schema                schema
	}
	RequestBody body
	Responses   map[string]body
}

type body struct {
	Content map[string]struct{ Schema *schema }
}

func (b body) kind() string {
	for mediaType, content := range b.Content {
		if content.Schema != nil {
			return content.Schema.kind()
		}
		return code(mediaType)
	}
	return ""
}

var readOpenAPI = sync.OnceValues(askIndexer)

// askIndexer starts a real one for its OpenAPI document.
func askIndexer() (document openAPI, err error) {
	dir, err := os.MkdirTemp("", "colonnade-reference")
	if err != nil {
		return document, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	running, err := indexer.Start(ctx, indexer.Config{DataDir: dir, Listen: "127.0.0.1:0", Standalone: true, Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		return document, err
	}
	response, err := http.Get("http://" + running.Addr() + "/openapi.json")
	if err == nil {
		err = errors.Join(json.NewDecoder(response.Body).Decode(&document), response.Body.Close())
	}
	if err == nil && len(document.Paths) == 0 {
		err = errors.New("the indexer's OpenAPI document has no routes")
	}
	stop()
	return document, errors.Join(err, running.Wait())
}

func writeAPI(p *page) error {
	document, err := readOpenAPI()
	if err != nil {
		return err
	}
	p.say("# HTTP routes and types\n\nThis is what `/openapi.json` says. [The HTTP API](../http.md) explains it, and [Security](../security.md) the roles. Every error is a %s.", link("Problem"))
	var routes, parameters [][]string
	for _, path := range sortedKeys(document.Paths) {
		for _, method := range sortedKeys(document.Paths[path]) {
			o, route := document.Paths[path][method], code(strings.ToUpper(method)+" "+strings.Replace(path, "{collection}", "{c}", 1))
			role, replies := "none", []string(nil)
			if len(o.Security) > 0 {
				role = o.Security[0].Token[0]
			}
			for _, status := range sortedKeys(o.Responses) {
				if status != "default" {
					replies = append(replies, strings.TrimSpace(status+" "+o.Responses[status].kind()))
				}
			}
			routes = append(routes, []string{route, role, prose(o.Summary), o.RequestBody.kind(), strings.Join(replies, ", ")})
			for _, parameter := range o.Parameters {
				if parameter.In == "query" {
					parameters, route = append(parameters, []string{route, code(parameter.Name), parameter.Schema.kind(), prose(parameter.Description)}), ""
				}
			}
		}
	}
	p.say("## Routes")
	p.table(routes, "Route", "Role", "Does", "Body", "Reply")
	p.say("## Parameters")
	p.table(parameters, "Route", "Parameter", "Type", "Meaning")
	p.say("## Types\n\nA member with \\* is required.")
	for _, name := range sortedKeys(document.Components.Schemas) {
		s := document.Components.Schemas[name]
		var rows [][]string
		var brief []string
		explained := false
		for _, member := range sortedKeys(s.Properties) {
			row := s.row(member, member)
			rows, brief, explained = append(rows, row), append(brief, row[0]+" "+row[1]), explained || row[2] != ""
		}
		if p.say("### %s", name); explained {
			p.table(rows, "Member", "Type", "Meaning")
		} else {
			p.say("%s", strings.Join(brief, "; "))
		}
	}
	return nil
}
