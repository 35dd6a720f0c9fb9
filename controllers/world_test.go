package controllers

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	corev1 "k8s.io/api/core/v1"
	eventsv1 "k8s.io/api/events/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/rest"
	kstatus "sigs.k8s.io/cli-utils/pkg/kstatus/status"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	kube "sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/config"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	metricsserver "sigs.k8s.io/controller-runtime/pkg/metrics/server"
	"sigs.k8s.io/yaml"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
)

const (
	patience     = 2 * time.Minute
	defaultImage = "localhost/colonnade:1"
)

// world is one test's namespace, with a node and an operator of its own.
type world struct {
	*testing.T
	namespace string
	node      *node
	// writes counts the operator's requests other than reads.
	writes       atomic.Int64
	stopOperator func()
	// metrics is the registry of the operator that was started last.
	metrics *prometheus.Registry
}

// newWorld starts no operator. Its namespace enforces the restricted Pod Security level.
func newWorld(t *testing.T) *world {
	t.Parallel()
	return worldOf(t)
}

// worldOf is for a test that has a world already.
func worldOf(t *testing.T) *world {
	w := &world{T: t}
	namespace := &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{
		GenerateName: "test-", Labels: map[string]string{"pod-security.kubernetes.io/enforce": "restricted"},
	}}
	w.must(admin.Create(t.Context(), namespace))
	w.namespace = namespace.Name
	w.node = startNode(t, w.namespace)
	return w
}

// readyWorld has an operator, and a cluster named demo that is ready.
func readyWorld(t *testing.T, spec string) *world {
	return newWorld(t).withReadyCluster(spec)
}

func (w *world) withReadyCluster(spec string, wrappers ...func(http.RoundTripper) http.RoundTripper) *world {
	w.startOperator(defaultImage, wrappers...)
	w.must(w.create("demo", spec))
	w.awaitReady("demo")
	return w
}

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func (w *world) startOperator(image string, wrappers ...func(http.RoundTripper) http.RoundTripper) {
	restConfig := rest.CopyConfig(operatorConfig)
	restConfig.ContentType = "application/json"
	restConfig.Wrap(func(next http.RoundTripper) http.RoundTripper {
		return roundTripper(func(r *http.Request) (*http.Response, error) {
			if r.Method != http.MethodGet {
				w.writes.Add(1)
			}
			return next.RoundTrip(r)
		})
	})
	for _, wrapper := range wrappers {
		restConfig.Wrap(wrapper)
	}
	cacheOptions := CacheOptions()
	cacheOptions.DefaultNamespaces = map[string]cache.Config{w.namespace: {}}
	mgr, err := manager.New(restConfig, manager.Options{
		Scheme: scheme, Cache: cacheOptions,
		Metrics:    metricsserver.Options{BindAddress: "0"},
		Controller: config.Controller{SkipNameValidation: new(true)},
	})
	w.must(err)
	w.metrics = prometheus.NewPedanticRegistry()
	w.must(Setup(mgr, Options{IndexerImage: image, Namespace: "operators", Metrics: w.metrics, dial: w.node.dial}))

	ctx, cancel := context.WithCancel(w.Context())
	done := make(chan error)
	go func() { done <- mgr.Start(ctx) }()
	w.stopOperator = sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			w.Error(err)
		}
	})
	w.Cleanup(w.stopOperator)
}

func (w *world) must(err error) {
	w.Helper()
	if err != nil {
		w.Fatal(err)
	}
}

// create makes an IndexCluster from the YAML of its spec.
func (w *world) create(name, spec string) error {
	return w.createKind("IndexCluster", name, spec)
}

func (w *world) createKind(kind, name, spec string) error {
	obj := w.reference(kind, name)
	var fields any
	w.must(yaml.Unmarshal([]byte(spec), &fields))
	obj.Object["spec"] = fields
	return admin.Create(w.Context(), obj, kube.FieldValidation("Strict"))
}

func (w *world) reference(kind, name string) *unstructured.Unstructured {
	obj := &unstructured.Unstructured{}
	obj.SetGroupVersionKind(v1alpha1.GroupVersion.WithKind(kind))
	obj.SetNamespace(w.namespace)
	obj.SetName(name)
	return obj
}

// change merges YAML into the spec of an IndexCluster.
func (w *world) change(name, spec string) error {
	return w.changeKind("IndexCluster", name, spec)
}

func (w *world) changeKind(kind, name, spec string) error {
	patch, err := yaml.YAMLToJSON([]byte("spec: " + spec))
	w.must(err)
	return admin.Patch(w.Context(), w.reference(kind, name), kube.RawPatch(types.MergePatchType, patch))
}

type object[T any] interface {
	*T
	kube.Object
}

// get returns an object with no name if there is none.
func get[T any, P object[T]](w *world, name string) P {
	w.Helper()
	obj := P(new(T))
	w.must(kube.IgnoreNotFound(admin.Get(w.Context(), kube.ObjectKey{Namespace: w.namespace, Name: name}, obj)))
	return obj
}

func remove[T any, P object[T]](w *world, names ...string) {
	w.Helper()
	for _, name := range names {
		w.must(admin.Delete(w.Context(), get[T, P](w, name)))
	}
}

func (w *world) pods() map[string]types.UID {
	var list corev1.PodList
	w.must(admin.List(w.Context(), &list, kube.InNamespace(w.namespace)))
	pods := map[string]types.UID{}
	for _, pod := range list.Items {
		pods[pod.Name] = pod.UID
	}
	return pods
}

// wipe takes the volumes of pods away, all before any of them runs again.
func (w *world) wipe(pods ...string) {
	w.node.round.Lock()
	defer w.node.round.Unlock()
	w.node.versions = nil
	w.node.set(func() {
		for _, pod := range pods {
			w.node.stop(w.node.processes[pod])
		}
	})
	w.node.stopping.Wait()
	for _, pod := range pods {
		remove[corev1.PersistentVolumeClaim](w, "data-"+pod)
	}
	remove[corev1.Pod](w, pods...)
}

func (w *world) deleteCluster(name string) {
	remove[v1alpha1.IndexCluster](w, name)
	w.await("the pods to go", func() bool {
		for pod := range w.pods() {
			if strings.HasPrefix(pod, name+"-") {
				return false
			}
		}
		return true
	})
}

// tool runs kubectl or helm in the world's namespace.
func (w *world) tool(name string, args ...string) string {
	w.Helper()
	command := exec.CommandContext(w.Context(), filepath.Join(assets, name), append(args, "--namespace", w.namespace)...)
	out, err := command.CombinedOutput()
	if err != nil {
		w.Fatalf("%s %v: %v\n%s", name, args, err, out)
	}
	return string(out)
}

func (w *world) await(what string, holds func() bool) {
	w.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(100 * time.Millisecond) {
		if time.Now().After(deadline) {
			w.Fatalf("gave up waiting for %s\n%s", what, w.tool("kubectl", "get", "colonnade,statefulsets,pods"))
		}
	}
}

// awaitPasses returns when the operator has asked the pod n more times.
func (w *world) awaitPasses(pod string, n int) {
	w.Helper()
	target := w.node.asked(pod) + n
	w.await("the operator to ask "+pod, func() bool { return w.node.asked(pod) >= target })
}

// health is what kstatus makes of an IndexCluster, as Flux and Helm would.
func (w *world) health(name string) kstatus.Status {
	health, _ := w.judge("IndexCluster", name)
	return health
}

// judge also returns the Ready condition, or a zero one.
func (w *world) judge(kind, name string) (kstatus.Status, metav1.Condition) {
	obj := w.reference(kind, name)
	w.must(admin.Get(w.Context(), kube.ObjectKeyFromObject(obj), obj))
	result, err := kstatus.Compute(obj)
	w.must(err)
	var typed struct {
		Status v1alpha1.Health `json:"status"`
	}
	w.must(runtime.DefaultUnstructuredConverter.FromUnstructured(obj.Object, &typed))
	return result.Status, *cmp.Or(meta.FindStatusCondition(typed.Status.Conditions, v1alpha1.ConditionReady), &metav1.Condition{})
}

func (w *world) awaitReady(name string) {
	w.Helper()
	w.await(name+" to be ready", func() bool { return w.health(name) == kstatus.CurrentStatus })
}

// awaitTrouble waits until the cluster's Ready condition gives the reason, with the text in its message.
func (w *world) awaitTrouble(name string, health kstatus.Status, reason, text string) {
	w.Helper()
	w.awaitVerdict("IndexCluster", name, health, reason, text)
}

func (w *world) awaitVerdict(kind, name string, health kstatus.Status, reason, text string) {
	w.Helper()
	w.await(fmt.Sprintf("%s to be %s with %s: %s", name, health, reason, text), func() bool {
		judged, ready := w.judge(kind, name)
		return judged == health && ready.Reason == reason && strings.Contains(ready.Message, text) &&
			(ready.Status == metav1.ConditionTrue) == (health == kstatus.CurrentStatus)
	})
}

// events lists an object's events of one reason.
func (w *world) events(kind, name, reason string) []eventsv1.Event {
	var events eventsv1.EventList
	w.must(admin.List(w.Context(), &events, kube.InNamespace(w.namespace)))
	return slices.DeleteFunc(events.Items, func(e eventsv1.Event) bool {
		return e.Regarding.Kind != kind || e.Regarding.Name != name || e.Reason != reason
	})
}

func (w *world) awaitEvent(cluster, reason, text string) {
	w.Helper()
	w.awaitEventOf("IndexCluster", cluster, reason, text)
}

func (w *world) awaitEventOf(kind, name, reason, text string) {
	w.Helper()
	w.await("the event "+reason+": "+text, func() bool {
		return slices.ContainsFunc(w.events(kind, name, reason), func(e eventsv1.Event) bool { return strings.Contains(e.Note, text) })
	})
}

// wantNoWrites watches a few passes over a pod, after things have settled.
func (w *world) wantNoWrites(pod string, requests int) {
	w.Helper()
	w.awaitPasses(pod, 5)
	before := w.writes.Load()
	w.awaitPasses(pod, requests)
	if writes := w.writes.Load() - before; writes != 0 {
		w.Errorf("the operator sent %d writes", writes)
	}
}
