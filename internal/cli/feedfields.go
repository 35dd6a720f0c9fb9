package cli

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/colonnade-search/colonnade/client"
)

// feedTarget is the collection whose fields a table's columns must fit.
type feedTarget struct {
	*feedCommand
	client     *client.Client
	collection string
	report     *feedReport
}

// fields returns each field's type, and none for a collection that does not exist yet.
func (t *feedTarget) fields(ctx context.Context) (map[string]string, error) {
	collection, err := t.persist(ctx, func(ctx context.Context) (client.Collection, error) { return t.client.Collection(ctx, t.collection) })
	if err != nil && statusOf(err) != http.StatusNotFound {
		return nil, fmt.Errorf("the collection's fields cannot be read: %w", err)
	}
	types := map[string]string{}
	for _, field := range collection.Fields {
		types[field.Name] = field.Type
		// The indexer reads such dates by the field's formats, so the cells must reach it as they are.
		if field.Format != "" {
			types[field.Name] = "text"
		}
	}
	return types, nil
}

// declare needs the role admin. Without it a text column can still be fed, at the risk of its first value being a date.
func (t *feedTarget) declare(ctx context.Context, fields []client.Field) error {
	_, err := t.persist(ctx, func(ctx context.Context) (client.Collection, error) {
		return t.client.Declare(ctx, client.Collection{Name: t.collection, Fields: fields})
	})
	if err == nil {
		return nil
	}
	if statusOf(err) != http.StatusForbidden || slices.ContainsFunc(fields, func(f client.Field) bool { return f.Type != "text" }) {
		return fmt.Errorf("the types of the columns cannot be declared: %w", err)
	}
	for _, field := range fields {
		t.report.warning(client.Origin{}, fmt.Sprintf("the column %q has dates among other text, and this token may not declare it as text; "+
			"if its first value is a date, the rows with other text will fail", field.Name))
	}
	return nil
}

// persist waits out a failover, as the batches do.
func (t *feedTarget) persist(ctx context.Context, request func(context.Context) (client.Collection, error)) (client.Collection, error) {
	for deadline := time.Now().Add(t.retryFor); ; {
		reply, err := ask(ctx, t.conn, request)
		if status := statusOf(err); err == nil || status != 0 && !mayPass(status) || time.Now().After(deadline) {
			return reply, err
		}
		select {
		case <-ctx.Done():
			return reply, err
		case <-time.After(time.Second / 2):
			t.report.retry(err)
		}
	}
}
