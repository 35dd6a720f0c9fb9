package native

import (
	"net/http"
	"reflect"
	"regexp"
	"strconv"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/frontend/access"
)

var pathParameter = regexp.MustCompile(`\{(\w+)\}`)

// description is the OpenAPI document, whose schemas also check requests.
type description struct {
	document *huma.OpenAPI
	registry huma.Registry
	requests map[reflect.Type]*huma.Schema
}

// scalar describes a client.Value.
type scalar string

// Schema implements huma.SchemaProvider.
func (scalar) Schema(huma.Registry) *huma.Schema {
	return &huma.Schema{OneOf: []*huma.Schema{{Type: huma.TypeString}, {Type: huma.TypeNumber}, {Type: huma.TypeBoolean}}}
}

func describe(routes []route) *description {
	d := &description{registry: huma.NewMapRegistry("#/components/schemas/", huma.DefaultSchemaNamer), requests: map[reflect.Type]*huma.Schema{}}
	d.registry.RegisterTypeAlias(reflect.TypeFor[client.Value](), reflect.TypeFor[scalar]())
	d.document = &huma.OpenAPI{OpenAPI: "3.1.0", Info: &huma.Info{Title: "Colonnade", Version: "v1"}, Components: &huma.Components{Schemas: d.registry}}
	d.document.Components.SecuritySchemes = map[string]*huma.SecurityScheme{"token": {Type: "http", Scheme: "bearer"}}
	problem := &huma.Response{Description: "An error.", Content: map[string]*huma.MediaType{problemType: {Schema: d.schema(client.Problem{})}}}
	for _, route := range routes {
		operation := &huma.Operation{
			OperationID: route.name, Method: route.method, Path: strings.ReplaceAll(route.path, "...}", "}"), Summary: route.summary,
			Responses: map[string]*huma.Response{"default": problem},
		}
		if route.role != access.Anyone {
			operation.Security = []map[string][]string{{"token": {route.role.String()}}}
		}
		for _, match := range pathParameter.FindAllStringSubmatch(operation.Path, -1) {
			operation.Parameters = append(operation.Parameters, &huma.Param{Name: match[1], In: "path", Required: true, Schema: &huma.Schema{Type: "string"}})
		}
		for _, p := range route.parameters {
			operation.Parameters = append(operation.Parameters, &huma.Param{Name: p.name, In: "query", Description: p.doc, Schema: p.schema()})
		}
		if route.path == documentPath {
			for _, p := range conditionHeaders {
				operation.Parameters = append(operation.Parameters, &huma.Param{Name: p.name, In: "header", Description: p.doc, Schema: p.schema()})
			}
		}
		if route.request != nil {
			operation.RequestBody = &huma.RequestBody{Required: true, Content: d.content(route.request)}
			d.requests[reflect.TypeOf(route.request)] = d.schema(route.request)
		}
		for status, body := range route.replies {
			operation.Responses[strconv.Itoa(status)] = &huma.Response{Description: http.StatusText(status), Content: d.content(body)}
		}
		d.document.AddOperation(operation)
	}
	return d
}

func (p parameter) schema() *huma.Schema {
	schema := &huma.Schema{Type: p.kind}
	if p.kind == "integer" {
		schema.Minimum, schema.Maximum = new(float64(p.least)), new(float64(p.most))
	}
	if p.only != "" {
		schema.Enum = []any{p.only}
	}
	return schema
}

func (d *description) schema(value any) *huma.Schema {
	return d.registry.Schema(reflect.TypeOf(value), true, "")
}

func (d *description) content(body any) map[string]*huma.MediaType {
	switch body := body.(type) {
	case nil:
		return nil
	case mediaType:
		return map[string]*huma.MediaType{string(body): {}}
	}
	return map[string]*huma.MediaType{jsonType: {Schema: d.schema(body)}}
}

func (a *api) openAPI(c *call) error { return c.reply(http.StatusOK, a.description().document) }
