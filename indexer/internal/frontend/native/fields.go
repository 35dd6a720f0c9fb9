package native

import (
	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

func (a *api) rebuildStatus(c *call) error {
	rebuild, err := a.router.RebuildState(c.Context(), c.collection)
	if err != nil {
		return err
	}
	reply := client.RebuildStatus{Running: rebuild.Due, Progress: 100, Waiting: rebuild.Waiting}
	if rebuild.Due {
		reply.Progress = min(int(100*rebuild.Progress), 99)
	}
	for _, misfits := range rebuild.Misfits {
		reply.Misfits = append(reply.Misfits, client.Misfit(misfits))
	}
	return c.reply(c.status, reply)
}

func parseFields(declared []client.Field) ([]mapping.Field, error) {
	fields := make([]mapping.Field, len(declared))
	for i, f := range declared {
		field, err := mapping.Field{
			Name: f.Name, Type: mapping.Type(f.Type), Declared: true,
			Parent: f.Parent, Analyzer: mapping.Analyzer(f.Analyzer), Language: f.Language, Format: f.Format,
		}.Resolve()
		if err != nil {
			return nil, invalid("%v", err)
		}
		fields[i] = field
	}
	return fields, nil
}

func describeFields(fields []mapping.Field) []client.Field {
	described := make([]client.Field, len(fields))
	for i, f := range fields {
		described[i] = client.Field{Name: f.Name, Type: string(f.Type), Parent: f.Parent, Analyzer: f.Analyzer.Name(), Language: f.Language, Format: f.Format}
		// The reply must mean the same if it is sent back, and a language alone means that language's analyzer.
		if f.Language != "" && f.Analyzer == "" {
			described[i].Analyzer = mapping.StandardAnalyzer.Name()
		}
	}
	return described
}
