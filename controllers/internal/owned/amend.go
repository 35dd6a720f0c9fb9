package owned

import (
	"context"
	"fmt"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	kube "sigs.k8s.io/controller-runtime/pkg/client"
)

// Amend applies a few fields to an object that another controller made. The object must still
// exist, and have the resource version if fields name one. Each purpose has a field manager of its
// own, so that a field goes when its purpose leaves it out, and at no other time.
func (k *Keeper) Amend(ctx context.Context, stored kube.Object, purpose string, fields *unstructured.Unstructured) error {
	gvk, err := k.client.GroupVersionKindFor(stored)
	if err != nil {
		return err
	}
	fields.SetGroupVersionKind(gvk)
	fields.SetNamespace(stored.GetNamespace())
	fields.SetName(stored.GetName())
	fields.SetUID(stored.GetUID())
	if err := k.client.Apply(ctx, kube.ApplyConfigurationFromUnstructured(fields), kube.FieldOwner(Manager+"-"+purpose), kube.ForceOwnership); err != nil {
		return fmt.Errorf("setting the %s of %s %s: %w", purpose, gvk.Kind, stored.GetName(), err)
	}
	return nil
}
