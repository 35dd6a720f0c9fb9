package controllers

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/http"
	"slices"
	"strconv"
	"sync"
	"syscall"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	kube "sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
)

// missingImage cannot be pulled.
const missingImage = "localhost/missing:1"

// node stands in for the kubelet and the pod network of one namespace. Pods get
// IPv6 addresses, which only dial knows.
type node struct {
	namespace string
	// dir holds the files of real indexers, and stopping those that have yet to end.
	dir      string
	stopping sync.WaitGroup

	// round is held for a whole sync, and guards what that last read.
	round    sync.Mutex
	view     view
	versions map[string]bool

	mu sync.Mutex
	// volumes are by claim, and processes by pod name.
	volumes   map[types.UID]*volume
	processes map[string]*process
	addresses int
	requests  map[string]int
	// stopped lists the pods that have gone, in order.
	stopped []string
	// foundings counts the columns that were founded.
	foundings int
	// outages counts the times that a column which had a master lost its majority.
	outages int
	// collections are those of the one cluster that has any. orders lists the calls that changed them or asked for work.
	collections map[string]*client.Collection
	files       client.FilesStatus
	orders      []string

	// recoveries counts the times that a column's generation rose.
	recoveries int

	// Tests set these.
	paused bool
	// real makes pods run real indexers. It must be set before any pod starts.
	real bool
	// unready pods fail their probe. lagging ones see no change of their Secrets.
	unready, lagging map[string]bool
	// logs holds the last log index of each pod.
	logs map[string]uint64
	// cutOff keeps columns from having a master until one is recovered.
	cutOff bool
	// holdMoves keeps slots from moving, and holdVolumes keeps volumes from growing.
	holdMoves, holdVolumes bool
	// hung pods take requests and never answer. troubles are reported by pod.
	hung     map[string]bool
	troubles map[string][]client.Trouble
	// holdMembers keeps masters from removing members.
	holdMembers bool
	// callbacks holds the lines that a self-check of a pod sends. While holdChecks is true, none is sent.
	callbacks  map[string]string
	holdChecks bool
	// onFound sees each founding before it is carried out, and may refuse it.
	onFound func(client.Founding) error
	// serveOther sees each request first, without the lock, and reports whether it has answered it.
	serveOther func(http.ResponseWriter, *http.Request) bool
}

// process is a running indexer.
type process struct {
	pod    types.UID
	name   string
	column int
	ip     string
	volume *volume
	events []client.Event
	// address is that of its API. It is empty while a real indexer starts.
	address string
	ready   func() bool
	// remount, if set, brings its Secrets up to date.
	remount func()
	halt    func()
}

func startNode(t *testing.T, namespace string) *node {
	n := &node{
		namespace: namespace, dir: t.TempDir(), unready: map[string]bool{}, lagging: map[string]bool{}, logs: map[string]uint64{},
		volumes: map[types.UID]*volume{}, processes: map[string]*process{},
		requests: map[string]int{}, hung: map[string]bool{}, troubles: map[string][]client.Trouble{},
		collections: map[string]*client.Collection{}, callbacks: map[string]string{},
	}
	var running sync.WaitGroup
	running.Go(func() {
		for t.Context().Err() == nil {
			n.sync(t.Context())
			time.Sleep(100 * time.Millisecond)
		}
		n.set(func() {
			for _, p := range n.processes {
				n.stop(p)
			}
		})
		n.stopping.Wait()
	})
	t.Cleanup(running.Wait)
	return n
}

func (n *node) set(change func()) {
	n.mu.Lock()
	defer n.mu.Unlock()
	change()
}

func (n *node) asked(pod string) (requests int) {
	n.set(func() { requests = n.requests[pod] })
	return requests
}

func (n *node) dial(ctx context.Context, network, address string) (net.Conn, error) {
	target := ""
	n.set(func() {
		for _, p := range n.processes {
			if address == fmt.Sprintf("[%s]:%d", p.ip, client.Port) {
				target = p.address
			}
		}
	})
	if target == "" {
		return nil, syscall.ECONNREFUSED
	}
	return (&net.Dialer{}).DialContext(ctx, network, target)
}

// view is what the node knows of its namespace.
type view struct {
	pods    corev1.PodList
	claims  corev1.PersistentVolumeClaimList
	secrets corev1.SecretList
}

func (n *node) look(ctx context.Context, through kube.Reader) (v view, versions map[string]bool, err error) {
	versions = map[string]bool{}
	for _, list := range []kube.ObjectList{&v.pods, &v.claims, &v.secrets} {
		err = errors.Join(err, through.List(ctx, list, kube.InNamespace(n.namespace)), meta.EachListItem(list, func(obj runtime.Object) error {
			versions[obj.(kube.Object).GetResourceVersion()] = true
			return nil
		}))
	}
	return v, versions, err
}

// sync ignores errors: the next round tries again. It never holds the indexers' lock while it waits for the API server.
func (n *node) sync(ctx context.Context) {
	n.round.Lock()
	defer n.round.Unlock()
	// The cache only tells when to ask, because its kinds may lag behind each other.
	if _, cached, err := n.look(ctx, watched); err != nil || !maps.Equal(cached, n.versions) {
		v, versions, err := n.look(ctx, admin)
		if err != nil {
			return
		}
		n.view, n.versions = v, versions
	}
	var changed []kube.Object
	n.set(func() {
		if !n.paused {
			changed = n.follow()
		}
	})
	for _, obj := range changed {
		_, n.versions = admin.Status().Update(ctx, obj), nil
	}
}

// follow starts and stops indexers, and returns the objects whose status should change.
func (n *node) follow() (changed []kube.Object) {
	for _, p := range n.processes {
		if !slices.ContainsFunc(n.view.pods.Items, func(pod corev1.Pod) bool { return pod.UID == p.pod }) {
			n.stop(p)
		}
	}
	n.advance()
	usable := map[string]types.UID{}
	for _, claim := range n.view.claims.Items {
		bound, wanted := claim.Status.Phase == corev1.ClaimBound, claim.Spec.Resources.Requests
		if !bound || !n.holdVolumes && !claim.Status.Capacity.Storage().Equal(*wanted.Storage()) {
			claim.Status.Phase, claim.Status.Capacity = corev1.ClaimBound, wanted
			changed = append(changed, claim.DeepCopy())
		}
		if bound && claim.DeletionTimestamp == nil {
			usable[claim.Name] = claim.UID
		}
	}
	for _, before := range n.view.pods.Items {
		pod := before.DeepCopy()
		if n.run(pod, usable["data-"+pod.Name]); !equality.Semantic.DeepEqual(before.Status, pod.Status) {
			changed = append(changed, pod)
		}
	}
	return changed
}

// run starts the pod's indexer if it can, and sets the pod's status.
func (n *node) run(pod *corev1.Pod, claim types.UID) {
	container := corev1.ContainerStatus{Name: pod.Spec.Containers[0].Name, Image: pod.Spec.Containers[0].Image, Started: new(false)}
	if container.Image == missingImage {
		container.State.Waiting = &corev1.ContainerStateWaiting{Reason: "ErrImagePull", Message: "not found"}
		pod.Status.ContainerStatuses = []corev1.ContainerStatus{container}
		return
	}
	p := n.processes[pod.Name]
	if p == nil {
		if claim == "" {
			return
		}
		files, ok := n.mounted(pod)
		if !ok {
			return
		}
		if n.volumes[claim] == nil {
			n.volumes[claim] = &volume{id: string(claim)}
		}
		n.addresses++
		column, _ := strconv.Atoi(pod.Labels[v1alpha1.LabelColumn])
		p = &process{pod: pod.UID, name: pod.Name, column: column, ip: fmt.Sprintf("2001:db8::%x", n.addresses), volume: n.volumes[claim]}
		if n.real {
			n.startReal(p, pod.DeepCopy(), files)
		} else {
			n.startStandIn(p, pod, files)
		}
		n.processes[pod.Name] = p
	}
	if p.remount != nil && !n.lagging[p.name] {
		p.remount()
	}
	ready := corev1.ConditionFalse
	if p.ready() && !n.unready[p.name] {
		ready = corev1.ConditionTrue
	}
	container.Started, container.State.Running = new(true), &corev1.ContainerStateRunning{}
	pod.Status.Phase, pod.Status.PodIP, pod.Status.PodIPs = corev1.PodRunning, p.ip, []corev1.PodIP{{IP: p.ip}}
	pod.Status.ContainerStatuses = []corev1.ContainerStatus{container}
	pod.Status.Conditions = []corev1.PodCondition{{Type: corev1.PodReady, Status: ready}}
}

func (n *node) stop(p *process) {
	delete(n.processes, p.name)
	n.stopped = append(n.stopped, p.name)
	n.stopping.Go(p.halt) // It waits for handlers, which wait for the lock.
}

// flagOf returns the value of one of the indexer's flags, or nothing.
func flagOf(pod *corev1.Pod, name string) string {
	args := pod.Spec.Containers[0].Args
	if i := slices.Index(args, name); i >= 0 {
		return args[i+1]
	}
	return ""
}

// mounted returns the content of the Secrets that the indexer's flags lead to, by flag, if they all exist.
func (n *node) mounted(pod *corev1.Pod) (files map[string]map[string][]byte, ok bool) {
	files = map[string]map[string][]byte{}
	for _, flag := range []string{"--tls-dir", "--tokens-dir"} {
		for _, mount := range pod.Spec.Containers[0].VolumeMounts {
			if mount.MountPath != flagOf(pod, flag) {
				continue
			}
			volume := pod.Spec.Volumes[slices.IndexFunc(pod.Spec.Volumes, func(v corev1.Volume) bool { return v.Name == mount.Name })]
			i := slices.IndexFunc(n.view.secrets.Items, func(s corev1.Secret) bool { return s.Name == volume.Secret.SecretName })
			if i < 0 {
				return nil, false
			}
			files[flag] = n.view.secrets.Items[i].Data
		}
	}
	return files, true
}
