package column

import (
	"context"
	"fmt"
	"strconv"

	"k8s.io/apimachinery/pkg/api/equality"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	kube "sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/controllers/internal/objects"
	"github.com/colonnade-search/colonnade/controllers/internal/row"
)

// labelPods adds the one label that a StatefulSet's template cannot hold.
func (r *reconciler) labelPods(ctx context.Context, o *observed) (errs []error) {
	for _, s := range o.seats {
		number := strconv.Itoa(int(s.row))
		if s.witness || s.pod == nil || s.pod.Labels[v1alpha1.LabelRow] == number {
			continue
		}
		label := &unstructured.Unstructured{}
		label.SetLabels(map[string]string{v1alpha1.LabelRow: number})
		errs = append(errs, r.keeper.Amend(ctx, s.pod, "label", label))
	}
	return errs
}

// writeRows keeps one IndexRow for each of the rows that should run, and no other.
func (r *reconciler) writeRows(ctx context.Context, o *observed, v survey, rows int32) (errs []error) {
	for _, s := range o.seats {
		if !s.witness && s.row < rows {
			errs = append(errs, r.writeRow(ctx, o, v, s))
		}
	}
	for number := rows; number < client.MaxRows; number++ {
		extra := &v1alpha1.IndexRow{}
		key := kube.ObjectKey{Namespace: o.column.Namespace, Name: objects.RowName(o.cluster.Name, o.column.Spec.Column, number)}
		err := r.client.Get(ctx, key, extra)
		if err == nil && metav1.IsControlledBy(extra, o.column) {
			err = r.keeper.Delete(ctx, extra)
		}
		errs = append(errs, kube.IgnoreNotFound(err))
	}
	return errs
}

func (r *reconciler) writeRow(ctx context.Context, o *observed, v survey, s *seat) error {
	indexRow := objects.Row(o.column, s.row)
	if err := r.keeper.Apply(ctx, o.column, indexRow); err != nil {
		return err
	}
	s.indexRow = indexRow
	status, err := row.Mirror(indexRow, s.report, o.diagnose(s, v))
	if err != nil || equality.Semantic.DeepEqual(status, indexRow.Status) {
		return err
	}
	indexRow.Status = status
	if err := r.client.Status().Update(ctx, indexRow); err != nil {
		return fmt.Errorf("writing the status of IndexRow %s: %w", s.name, err)
	}
	return nil
}
