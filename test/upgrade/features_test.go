//go:build integration

package upgrade

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/colonnade-search/colonnade/client"
)

// laterFeatures are requests that would store something that the release misreads.
var laterFeatures = map[string]func(context.Context, *client.Client) error{
	"a partial update": func(ctx context.Context, c *client.Client) error {
		_, err := c.Update(ctx, "later", "a", []byte(`{"n":1}`), client.UpdateOptions{Upsert: true})
		return err
	},
	"an id made by the server": func(ctx context.Context, c *client.Client) error {
		_, err := c.Create(ctx, "later", []byte(`{"n":2}`), client.CreateOptions{})
		return err
	},
	"an analyzer": func(ctx context.Context, c *client.Client) error {
		_, err := c.Declare(ctx, client.Collection{Name: "analyzed", Fields: []client.Field{{Name: "title", Type: "text", Analyzer: "whitespace"}}})
		return err
	},
	"an alias": func(ctx context.Context, c *client.Client) error {
		_, err := c.ChangeAliases(ctx, client.AliasChange{Set: []client.Alias{{Name: "latest", Collections: []string{"later"}}}})
		return err
	},
	"a change of type": func(ctx context.Context, c *client.Client) error {
		_, err := c.ChangeFields(ctx, client.Collection{Name: "later", Fields: []client.Field{{Name: "shelf", Type: "text"}}})
		return err
	},
}

// wantLaterFeatures checks that each of them works, or else is refused for the cluster version.
func (t trial) wantLaterFeatures(via *client.Client, work bool) {
	t.Helper()
	t.create(via, "later", 5)
	for name, use := range laterFeatures {
		err := use(t.ctx(), via)
		problem, refused := errors.AsType[*client.Problem](err)
		refused = refused && problem.Status == http.StatusConflict && strings.Contains(problem.Detail, "cluster version")
		if work && err != nil || !work && !refused {
			t.Errorf("%s gives %v; should it work: %t", name, err, work)
		}
	}
}

// oddDocuments have values that this code indexes otherwise than the release, or that lie at the edge of a type.
func oddDocuments(edition int) (lines []byte) {
	for n, members := range []string{
		fmt.Sprintf(`"title":"whale %s"`, strings.Repeat("long ", 400)),
		`"title":"whale"`,
		fmt.Sprintf(`"title":["whale",%q]`, strings.Repeat("é", 600)),
		`"title":"whale","count":9223372036854775807,"ratio":1e-300,"nothing":null,"list":[],"deep":{"a":[{"b":1},{"b":2}]}`,
		`"title":"whale","count":0.5,"title.keyword":"dotted","when":"2020-02-29"`,
		`"title":"whale \u0000 \ud83d\udc0b","when":"2020-02-29T23:59:59.999+14:00"`,
	} {
		lines = fmt.Appendf(lines, `{"id":"odd-%d-%d",%s}`+"\n", edition, n, members)
	}
	return lines
}

// oddAnswers leaves out sorting and facets on the long values, which the release refuses.
func oddAnswers(ctx context.Context, c *client.Client, name string) (lines []string, err error) {
	for _, query := range []string{"whale", `title:"whale long"`, "count:>0", "deep.a.b:2", "title.keyword:dotted", "when:[2020-02-29 TO 2020-03-01]"} {
		reply, err := c.Search(ctx, name, query, client.SearchOptions{Limit: 1000, Sort: "id"})
		if err != nil {
			return nil, fmt.Errorf("%s: %w", query, err)
		}
		for _, hit := range reply.Hits {
			lines = append(lines, fmt.Sprint(query, " ", string(hit.Document)))
		}
	}
	return lines, nil
}
