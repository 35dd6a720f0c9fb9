package collection

import (
	"cmp"
	"context"
	"net/http"
	"slices"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/controllers/internal/indexers"
	"github.com/colonnade-search/colonnade/controllers/internal/verdict"
)

const (
	reasonRebuilding     = "Rebuilding"
	reasonRebuildWaiting = "RebuildWaiting"
	// maxMisfits bounds the fields whose misfits a status lists.
	maxMisfits = 20
)

// targetOf returns the definition that a field has, or will have after the rebuild.
func targetOf(status *v1alpha1.IndexCollectionStatus, name string) (v1alpha1.FieldStatus, bool) {
	lists := [][]v1alpha1.FieldStatus{status.Fields}
	if status.Rebuild != nil {
		lists = slices.Insert(lists, 0, status.Rebuild.Fields)
	}
	for _, fields := range lists {
		if i := slices.IndexFunc(fields, func(f v1alpha1.FieldStatus) bool { return f.Name == name }); i >= 0 {
			return fields[i], true
		}
	}
	return v1alpha1.FieldStatus{}, false
}

// leavesAnalyzerOpen reports whether the indexers choose the field's analyzer, by its language.
func leavesAnalyzerOpen(field v1alpha1.Field) bool {
	return field.Analyzer == "" && field.Language != ""
}

func matches(wanted v1alpha1.Field, has v1alpha1.FieldStatus) bool {
	const standard = "standard"
	return wanted.Type == has.Type && wanted.Language == has.Language && wanted.Format == has.Format &&
		(wanted.Parent == "" || wanted.Parent == has.Parent) &&
		(leavesAnalyzerOpen(wanted) || cmp.Or(wanted.Analyzer, standard) == cmp.Or(has.Analyzer, standard))
}

func hasFields(status *v1alpha1.IndexCollectionStatus, spec v1alpha1.IndexCollectionSpec) bool {
	return !slices.ContainsFunc(spec.Fields, func(wanted v1alpha1.Field) bool {
		has, exists := targetOf(status, wanted.Name)
		return !exists || !matches(wanted, has)
	})
}

// send declares the collection. It asks for a rebuild only if a field may need one, since indexers of the first release refuse that request.
func send(ctx context.Context, indexer *client.Client, wanted client.Collection, status *v1alpha1.IndexCollectionStatus) error {
	var widens, changes bool
	for _, field := range wanted.Fields {
		switch has, exists := targetOf(status, field.Name); {
		case !exists:
		case has.Type == "integer" && field.Type == "float":
			widens = true
		case !matches(v1alpha1.Field(field), has), leavesAnalyzerOpen(v1alpha1.Field(field)):
			changes = true
		}
	}
	if !changes {
		// An integer field that was inferred widens with no rebuild, and one that was declared does not.
		_, err := indexer.Declare(ctx, wanted)
		if !widens || indexers.Status(err) != http.StatusConflict {
			return err
		}
	}
	_, err := indexer.ChangeFields(ctx, wanted)
	return err
}

// readRebuild returns the status of a collection's rebuild. Indexers of the first release have no such route, and no rebuild.
func readRebuild(ctx context.Context, indexer *client.Client, name string) (client.RebuildStatus, error) {
	rebuild, err := indexer.RebuildStatus(ctx, name)
	if indexers.Status(err) == http.StatusNotFound {
		return client.RebuildStatus{}, nil
	}
	return rebuild, err
}

func mirrorFields(status *v1alpha1.IndexCollectionStatus, has client.Collection, rebuild client.RebuildStatus) {
	for _, field := range has.Fields {
		status.Fields = append(status.Fields, v1alpha1.FieldStatus(field))
	}
	// The switch may have come between the two replies.
	if rebuild.Running || len(has.Pending) > 0 {
		status.Rebuild = &v1alpha1.RebuildStatus{Progress: int32(min(max(rebuild.Progress, 0), 100)), Waiting: verdict.Line(rebuild.Waiting)}
		for _, field := range has.Pending {
			status.Rebuild.Fields = append(status.Rebuild.Fields, v1alpha1.FieldStatus(field))
		}
	}
	for _, m := range rebuild.Misfits[:min(len(rebuild.Misfits), maxMisfits)] {
		status.Misfits = append(status.Misfits, v1alpha1.Misfit{Field: m.Field, Values: m.Values, ID: verdict.Line(m.ID), Reason: verdict.Line(m.Reason)})
	}
}

// rebuildTrouble says that searches do not use the spec's fields yet, if they do not.
func rebuildTrouble(status *v1alpha1.IndexCollectionStatus) error {
	switch rebuild := status.Rebuild; {
	case rebuild == nil || len(rebuild.Fields) == 0:
		return nil
	case rebuild.Waiting != "":
		return verdict.Warning(reasonRebuildWaiting, "the rebuild for field %q waits: %s", rebuild.Fields[0].Name, rebuild.Waiting)
	}
	return verdict.Progress(reasonRebuilding, "the index is being rebuilt for field %q; searches use the old definition meanwhile", status.Rebuild.Fields[0].Name)
}
