package controllers

// The situations in which other operators have failed their users, and the test of each.
//
//	A bad image stops a rollout, and is reverted     TestBadImageCostsOnePodAndRevertingRepairsIt
//	Much changes at once, and again halfway          TestAnyWayToASpecEndsInTheSameObjects
//	Scale-in                                         TestRowsGoOnlyAfterTheMasterHasRemovedThem
//	                                                 TestColumnsGoOnlyAfterTheirSlotsAndTheMindMayChange
//	The operator is killed after any write           TestOperatorKilledAfterEachWriteFinishesTheJob
//	                                                 TestReshardSurvivesAKillAfterEachWrite
//	                                                 TestExpansionAndRolloutSurviveAKillAfterEachWrite
//	The cache is stale                               TestStaleCacheRestartsNothingAndStatusNamesWhatBlocks
//	                                                 TestNothingIsMadeAnewForAnOwnerThatHasGone
//	                                                 TestEveryDeletionNamesTheVersionThatWasSeen
//	A cluster is made again under its name           TestKeptVolumesAreAdoptedWithAnyNumberOfColumns
//	                                                 TestVolumesOfTwoClustersAreNeverMixed
//	A namespace is deleted                           TestNamespaceGoesWithNoFinalizerStuck
//	Helm uninstalls or upgrades; client-side apply   TestCRDsFollowTheReleaseAndOutliveIt, in test/charts
//	The operator restarts or is upgraded             TestUpgradedOperatorRestartsOnlyClustersThatUseItsImage
//	GitOps applies again; admission adds a sidecar   TestAdmissionAndReapplyingStartNoLoop
//	The indexers cannot be reached; a cluster hangs  TestFailoverAndSilenceShowInStatus
//	Many unrelated pods and Secrets                  TestOperatorAsksOnlyForWhatCarriesItsLabel
//	A disk is full, and the size is raised           TestVolumesExpandUnderAnUnhealthyPodAndRestartNothing
//	The API server is down                           TestRealColumnFailsOverWithNoWordFromTheAPIServer
//	Another cluster domain; IPv6                     every test: pods have IPv6 addresses, and DNS has no cluster.local
//	                                                 TestAClusterWorksOverIPv6, in test/process
//	A certificate or the CA nears its end            TestRealIndexersGetANewCAWithNoRestartAndNoFailedRequest
//	Pod Security; a platform that picks ids          every test enforces restricted; TestPlatformThatPicksIDsIsGivenNone
//	The name is too long                             TestBadSpecIsRefusedWithItsCause, TestLongestNameWorks
//	Status gives no cause, or no remedy              TestDescribeGivesCauseAndRemedy
//	A user wants a restart                           TestStaleCacheRestartsNothingAndStatusNamesWhatBlocks
//	Every spec field has an effect                   TestEverySpecFieldHasAnEffect
//	From spec A to B is like B afresh                TestAnyWayToASpecEndsInTheSameObjects

import (
	"encoding/json"
	"io"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	kstatus "sigs.k8s.io/cli-utils/pkg/kstatus/status"
	kube "sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
)

// dammed holds back what it has read while the dam is locked.
type dammed struct {
	io.ReadCloser
	dam *sync.RWMutex
}

func (d dammed) Read(p []byte) (int, error) {
	n, err := d.ReadCloser.Read(p)
	d.dam.RLock()
	defer d.dam.RUnlock()
	return n, err
}

// damming lets a dam hold back the operator's watch of one resource.
func damming(resource string, dam *sync.RWMutex) func(http.RoundTripper) http.RoundTripper {
	return func(next http.RoundTripper) http.RoundTripper {
		return roundTripper(func(r *http.Request) (*http.Response, error) {
			response, err := next.RoundTrip(r)
			if err == nil && path.Base(r.URL.Path) == resource && r.URL.Query().Has("watch") {
				response.Body = dammed{response.Body, dam}
			}
			return response, err
		})
	}
}

func TestEveryDeletionNamesTheVersionThatWasSeen(t *testing.T) {
	w := newWorld(t)
	var deleted sync.Map
	w.withReadyCluster("{columns: 2, rows: 2}", func(next http.RoundTripper) http.RoundTripper {
		return roundTripper(func(r *http.Request) (*http.Response, error) {
			if r.Method == http.MethodDelete {
				var options metav1.DeleteOptions
				body, err := r.GetBody()
				if err == nil {
					err = json.NewDecoder(body).Decode(&options)
				}
				if p := options.Preconditions; err != nil || p == nil || p.UID == nil || p.ResourceVersion == nil {
					t.Errorf("%s is deleted with the preconditions %v (%v)", r.URL.Path, p, err)
				}
				deleted.Store(path.Base(path.Dir(r.URL.Path)), true)
			}
			return next.RoundTrip(r)
		})
	})
	w.must(w.change("demo", "{columns: 1, rows: 1, restartedAt: now}"))
	w.awaitReady("demo")
	for _, resource := range []string{"pods", "persistentvolumeclaims", "statefulsets", "indexcolumns"} {
		if _, ok := deleted.Load(resource); !ok {
			t.Errorf("no %s were deleted", resource)
		}
	}
}

func TestStaleCacheRestartsNothingAndStatusNamesWhatBlocks(t *testing.T) {
	w := newWorld(t)
	var dam sync.RWMutex
	w.withReadyCluster("{rows: 3}", damming("pods", &dam))
	dam.Lock()
	release := sync.OnceFunc(dam.Unlock)
	defer release()
	w.node.set(func() { w.node.unready["demo-0-0"] = true })
	w.tool("kubectl", "wait", "--for=condition=Ready=false", "--timeout=2m", "pod/demo-0-0")
	w.must(w.change("demo", "{restartedAt: now}"))
	w.awaitTrouble("demo", kstatus.InProgressStatus, "Restarting", "restarting demo-0-2")
	w.awaitPasses("demo-0-0", 3)
	w.wantStopped()

	release()
	w.await("status to name the rule", func() bool {
		column := get[v1alpha1.IndexCluster](w, "demo").Status.Columns[0]
		return column.RestartBlockedBy == "MembersReady: demo-0-0 is not ready" && column.OutdatedPods == 3
	})
	w.node.set(func() { clear(w.node.unready) })
	w.awaitReady("demo")
	w.wantStopped("demo-0-2", "demo-0-1", "demo-0-0")
}

// A StatefulSet that came back for a moment would leave a claim behind.
func TestNothingIsMadeAnewForAnOwnerThatHasGone(t *testing.T) {
	t.Parallel()
	for _, stale := range []string{"indexcolumns", "indexcolumns statefulsets"} {
		t.Run(stale, func(t *testing.T) {
			w := newWorld(t)
			var dam sync.RWMutex
			var tries, made atomic.Int64
			wrappers := []func(http.RoundTripper) http.RoundTripper{func(next http.RoundTripper) http.RoundTripper {
				return roundTripper(func(r *http.Request) (*http.Response, error) {
					response, err := next.RoundTrip(r)
					if err == nil && strings.HasSuffix(r.URL.Path, "/statefulsets/demo-0") {
						if tries.Add(1); response.StatusCode == http.StatusCreated {
							made.Add(1)
						}
					}
					return response, err
				})
			}}
			for resource := range strings.FieldsSeq(stale) {
				wrappers = append(wrappers, damming(resource, &dam))
			}
			w.withReadyCluster("{rows: 1}", wrappers...)
			dam.Lock()
			defer dam.Unlock()
			remove[v1alpha1.IndexColumn](w, "demo-0")
			w.await("the StatefulSet to go", func() bool { return get[appsv1.StatefulSet](w, "demo-0").Name == "" })
			tries.Store(0)
			w.must(w.change("demo", "{restartedAt: now}"))
			w.await("the operator to turn to it", func() bool { return tries.Load() >= 4 || made.Load() > 1 })
			if made.Load() != 1 {
				t.Errorf("the StatefulSet was made %d times", made.Load())
			}
		})
	}
}

func TestNamespaceGoesWithNoFinalizerStuck(t *testing.T) {
	w := operatedWorld(t, "{rows: 1, storage: {deletionPolicy: Delete}}")
	w.must(w.createKind(collectionKind, "books", "{cluster: demo, deletionPolicy: Delete}"))
	w.awaitVerdict(collectionKind, "books", kstatus.CurrentStatus, "Ready", "")
	w.startHeldCheck("check")
	w.node.set(func() { w.node.paused = true })
	remove[corev1.Pod](w, "demo-0-0")
	w.node.set(func() { w.node.stop(w.node.processes["demo-0-0"]) })
	remove[corev1.Namespace](w, w.namespace)
	w.await("the namespace to go", func() bool { return get[corev1.Namespace](w, w.namespace).Name == "" })
}

const injector = `
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingAdmissionPolicy
metadata: {name: NAMESPACE}
spec:
  reinvocationPolicy: Never
  matchConstraints:
    namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: NAMESPACE}}
    resourceRules:
    - {apiGroups: ["", apps, policy], apiVersions: [v1], operations: [CREATE, UPDATE], resources: [pods, services, secrets, statefulsets, poddisruptionbudgets]}
  mutations:
  - patchType: ApplyConfiguration
    applyConfiguration: {expression: 'Object{metadata: Object.metadata{labels: {"injected": "yes"}}}'}
  - patchType: JSONPatch
    jsonPatch:
      expression: >-
        request.operation != "CREATE" || request.resource.resource != "pods" ? [] :
        [JSONPatch{op: "add", path: "/spec/containers/-", value: Object.spec.containers{name: "mesh", image: "mesh", securityContext:
        Object.spec.containers.securityContext{allowPrivilegeEscalation: false, capabilities: Object.spec.containers.securityContext.capabilities{drop: ["ALL"]}}}}]
---
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingAdmissionPolicyBinding
metadata: {name: NAMESPACE}
spec: {policyName: NAMESPACE}
`

func TestAdmissionAndReapplyingStartNoLoop(t *testing.T) {
	w := newWorld(t)
	policy := filepath.Join(t.TempDir(), "policy.yaml")
	w.must(os.WriteFile(policy, []byte(strings.ReplaceAll(injector, "NAMESPACE", w.namespace)), 0o600))
	w.tool("kubectl", "create", "-f", policy)
	w.await("the policy to take effect", func() bool {
		secret := &corev1.Secret{}
		secret.Namespace, secret.Name = w.namespace, "trial"
		return admin.Create(t.Context(), secret, kube.DryRunAll) == nil && secret.Labels["injected"] == "yes"
	})

	apply := []string{"apply", "--server-side", "-f", "../config/samples/indexcluster.yaml"}
	w.tool("kubectl", apply...)
	w.startOperator(defaultImage)
	w.awaitReady("demo")
	w.tool("kubectl", apply...) // It would fail on a field that the operator had taken.
	w.wantNoWrites("demo-0-0", 2)
	w.wantStopped()
	if get[v1alpha1.IndexCluster](w, "demo").Generation != 1 || len(get[corev1.Pod](w, "demo-0-0").Spec.Containers) != 2 || get[appsv1.StatefulSet](w, "demo-0").Labels["injected"] != "yes" {
		t.Error("the spec has changed, or nothing was injected")
	}
}

func TestOperatorAsksOnlyForWhatCarriesItsLabel(t *testing.T) {
	w := newWorld(t)
	var watched sync.Map
	w.withReadyCluster("{rows: 2}", func(next http.RoundTripper) http.RoundTripper {
		return roundTripper(func(r *http.Request) (*http.Response, error) {
			_, resource, _ := strings.Cut(r.URL.Path, "/namespaces/"+w.namespace+"/")
			if r.Method == http.MethodGet && resource != "" && !strings.Contains(resource, "/") && !strings.Contains(r.URL.Path, v1alpha1.GroupVersion.Group) {
				if watched.Store(resource, true); !strings.Contains(r.URL.Query().Get("labelSelector"), v1alpha1.LabelCluster) &&
					!strings.HasPrefix(r.URL.Query().Get("fieldSelector"), "involvedObject.uid=") {
					t.Errorf("the operator asked for %s", r.URL)
				}
			}
			return next.RoundTrip(r)
		})
	})
	if i := slices.IndexFunc([]string{"pods", "secrets"}, func(resource string) bool { _, ok := watched.Load(resource); return !ok }); i >= 0 {
		t.Error("the watches of pods and Secrets were not seen")
	}
}
