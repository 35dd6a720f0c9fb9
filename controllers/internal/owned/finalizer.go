package owned

import (
	"context"
	"fmt"

	kube "sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller/controllerutil"
)

// Hold gives a user's object the finalizer or takes it away, provided that the
// object is still as it was read. It then fills obj with what is stored.
func (k *Keeper) Hold(ctx context.Context, obj kube.Object, finalizer string, held bool) error {
	before := obj.DeepCopyObject().(kube.Object)
	change := controllerutil.RemoveFinalizer
	if held {
		change = controllerutil.AddFinalizer
	}
	if !change(obj, finalizer) {
		return nil
	}
	if err := k.client.Patch(ctx, obj, kube.MergeFromWithOptions(before, kube.MergeFromWithOptimisticLock{})); err != nil {
		return fmt.Errorf("changing the finalizers of %s: %w", obj.GetName(), err)
	}
	return nil
}
