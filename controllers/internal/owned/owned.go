// Package owned writes the objects that the operator owns. It never takes over
// a stranger's object, never writes on the word of a stale cache, and sends no
// request while nothing has changed.
package owned

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"reflect"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/json"
	"k8s.io/utils/lru"
	kube "sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/manager"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/controllers/internal/verdict"
)

// Manager is the operator's name as a field manager and as the source of events.
const Manager = "colonnade-operator"

// remembered bounds the memory of applies. Forgetting one costs one idle request.
const remembered = 1 << 16

// Keeper keeps objects as they should be. It is safe for concurrent use.
type Keeper struct {
	client kube.Client
	live   kube.Reader
	// applied maps an object's UID to the fingerprint after its last apply.
	// Comparing fields instead would fight defaults and mutating webhooks.
	applied *lru.Cache
}

// NewKeeper returns a Keeper that works through mgr.
func NewKeeper(mgr manager.Manager) *Keeper {
	return &Keeper{client: mgr.GetClient(), live: mgr.GetAPIReader(), applied: lru.New(remembered)}
}

// Get reads obj from the cache, and from the API server if the cache lacks it:
// the cache may lag, and holds nothing without our label.
func (k *Keeper) Get(ctx context.Context, key kube.ObjectKey, obj kube.Object) error {
	err := k.client.Get(ctx, key, obj)
	if apierrors.IsNotFound(err) {
		return k.live.Get(ctx, key, obj)
	}
	return err
}

// Apply makes obj, which names owner as its controller, by server-side apply,
// and then fills obj with what is stored. If obj has a resource version, the
// stored object must have the same.
func (k *Keeper) Apply(ctx context.Context, owner, obj kube.Object) error {
	gvk, err := k.client.GroupVersionKindFor(obj)
	if err != nil {
		return err
	}
	what := gvk.Kind + " " + obj.GetName()
	version := obj.GetResourceVersion()
	obj.SetResourceVersion("")
	encoded, err := json.Marshal(obj)
	if err != nil {
		return err
	}
	head := &metav1.PartialObjectMetadata{ObjectMeta: metav1.ObjectMeta{
		Namespace: obj.GetNamespace(), Name: obj.GetName(), Labels: obj.GetLabels(), OwnerReferences: obj.GetOwnerReferences(),
	}}

	reflect.ValueOf(obj).Elem().SetZero()
	switch err := k.Get(ctx, kube.ObjectKeyFromObject(head), obj); {
	case apierrors.IsNotFound(err) && version == "":
		if err := k.confirmOwner(ctx, owner); err != nil {
			return fmt.Errorf("making %s: %w", what, err)
		}
	case err != nil:
		return fmt.Errorf("reading %s: %w", what, err)
	default:
		if err := k.mayWrite(ctx, what, owner, head, obj); err != nil {
			return err
		}
		if last, _ := k.applied.Get(obj.GetUID()); last == fingerprint(encoded, obj) {
			return nil
		}
		if version == "" {
			version = obj.GetResourceVersion()
		}
	}

	wanted := &unstructured.Unstructured{}
	if err := json.Unmarshal(encoded, &wanted.Object); err != nil {
		return err
	}
	delete(wanted.Object, "status")
	wanted.SetGroupVersionKind(gvk)
	wanted.SetResourceVersion(version)
	wanted.SetUID(obj.GetUID()) // A version alone would not keep an apply from making anew what has been deleted.
	if err := k.client.Apply(ctx, kube.ApplyConfigurationFromUnstructured(wanted), kube.FieldOwner(Manager), kube.ForceOwnership); err != nil {
		return fmt.Errorf("applying %s: %w", what, err)
	}
	if err := runtime.DefaultUnstructuredConverter.FromUnstructured(wanted.Object, obj); err != nil {
		return err
	}
	k.applied.Add(obj.GetUID(), fingerprint(encoded, obj))
	return nil
}

// fingerprint changes when either the wanted or the stored object does, but not with a status.
func fingerprint(wanted []byte, stored kube.Object) [sha256.Size]byte {
	version := any(stored.GetGeneration())
	if stored.GetGeneration() == 0 { // A Service has none.
		version = stored.GetResourceVersion()
	}
	encoded, _ := json.Marshal([]any{version, stored.GetLabels(), stored.GetOwnerReferences()}) // Plain data always encodes.
	return sha256.Sum256(append(encoded, wanted...))
}

func (k *Keeper) mayWrite(ctx context.Context, what string, owner, wanted, stored kube.Object) error {
	ours, theirs := metav1.GetControllerOf(wanted), metav1.GetControllerOf(stored)
	namesake := theirs != nil && theirs.Kind == ours.Kind && theirs.Name == ours.Name
	orphan := theirs == nil && stored.GetLabels()[v1alpha1.LabelCluster] == wanted.GetLabels()[v1alpha1.LabelCluster]
	switch {
	case !namesake && !orphan:
		return verdict.Stalled("NameTaken", "%s exists and does not belong to this cluster: delete it, or give the cluster another name", what)
	case stored.GetDeletionTimestamp() != nil, namesake && theirs.UID != ours.UID:
		return verdict.Progress("Deleting", "waiting for the old %s to go", what)
	case orphan:
		if err := k.confirmOwner(ctx, owner); err != nil {
			return fmt.Errorf("adopting %s: %w", what, err)
		}
	}
	return nil
}

// confirmOwner asks the API server, because an object may be missing or an orphan through a deletion of its
// owner that the cache has not seen. A StatefulSet that came back even for a moment would leave a claim behind.
func (k *Keeper) confirmOwner(ctx context.Context, owner kube.Object) error {
	current := owner.DeepCopyObject().(kube.Object)
	if err := k.live.Get(ctx, kube.ObjectKeyFromObject(owner), current); err != nil {
		return err
	}
	if current.GetUID() != owner.GetUID() || current.GetDeletionTimestamp() != nil {
		return verdict.Progress("Deleting", "%s is being deleted", owner.GetName())
	}
	return nil
}

// Delete deletes obj, provided that it is still exactly as it was read.
func (k *Keeper) Delete(ctx context.Context, obj kube.Object, options ...kube.DeleteOption) error {
	unchanged := kube.Preconditions{UID: new(obj.GetUID()), ResourceVersion: new(obj.GetResourceVersion())}
	if err := k.client.Delete(ctx, obj, append(options, unchanged)...); err != nil {
		return fmt.Errorf("deleting %s: %w", obj.GetName(), err)
	}
	return nil
}

// Withdraw deletes what [Keeper.Apply] made of obj, if the cache has it.
func (k *Keeper) Withdraw(ctx context.Context, owner, obj kube.Object) error {
	key := kube.ObjectKeyFromObject(obj)
	reflect.ValueOf(obj).Elem().SetZero()
	if err := k.client.Get(ctx, key, obj); err != nil || !metav1.IsControlledBy(obj, owner) || obj.GetDeletionTimestamp() != nil {
		return kube.IgnoreNotFound(err)
	}
	return k.Delete(ctx, obj)
}

// Outdated reports whether err only says that the cache was behind.
func Outdated(err error) bool {
	return apierrors.IsConflict(err) || apierrors.IsNotFound(err)
}

// Sort tells the errors that only say that the cache was behind from those that status should show.
func Sort(errs []error) (failures []verdict.Finding, outdated bool) {
	for _, err := range errs {
		if Outdated(err) {
			outdated = true
		} else if err != nil {
			failures = append(failures, Explain(err))
		}
	}
	return failures, outdated
}

// Explain turns a failed write into what status should say of it.
func Explain(err error) verdict.Finding {
	if finding, ok := errors.AsType[verdict.Finding](err); ok {
		return finding
	}
	if apierrors.IsInvalid(err) {
		return verdict.Stalled("WriteRefused", "%v", err)
	}
	return verdict.Warning("WriteFailed", "%v", err)
}
