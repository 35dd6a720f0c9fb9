package tunnel

import (
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	coreclient "k8s.io/client-go/kubernetes/typed/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/envtest"
)

func must[T any](v T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

func TestWhatTheAPIServerKnows(t *testing.T) {
	env := &envtest.Environment{CRDDirectoryPaths: []string{"../../config/crd/bases"}, ErrorIfCRDPathMissing: true, ControlPlaneStartTimeout: 3 * time.Minute}
	env.CRDInstallOptions.MaxTime = time.Minute
	config := must(env.Start())(t)
	t.Cleanup(func() { _ = env.Stop() })
	k := &kubernetes{config: config, core: must(coreclient.NewForConfig(config))(t), namespace: "default", cluster: "demo"}
	t.Run("only the cluster's rows are listed, the ready ones first", func(t *testing.T) { testListing(t, k) })
	t.Run("the status leads to the strongest token", func(t *testing.T) { testToken(t, k) })
	if names := must(Clusters(t.Context(), config, "default"))(t); strings.Join(names, " ") != "demo" {
		t.Errorf("the clusters are %q", names)
	}
}

func testToken(t *testing.T, k *kubernetes) {
	expect := func(want string) {
		t.Helper()
		if got, err := k.token(t.Context()); err == nil && got != want || err != nil && (want == "" || !strings.Contains(err.Error(), want)) {
			t.Errorf("got %q (%v), want %q", got, err, want)
		}
	}
	const clusters = "/apis/colonnade.dev/v1alpha1/namespaces/default/indexclusters"
	expect(`has no IndexCluster "demo"`)
	must(k.core.RESTClient().Post().AbsPath(clusters).Body([]byte(
		`{"apiVersion":"colonnade.dev/v1alpha1","kind":"IndexCluster","metadata":{"name":"demo"},"spec":{}}`)).DoRaw(t.Context()))(t)
	expect("has no CA in its status yet")
	must(k.core.RESTClient().Delete().AbsPath(clusters, "demo").DoRaw(t.Context()))(t)
	must(k.core.RESTClient().Post().AbsPath(clusters).Body([]byte(
		`{"apiVersion":"colonnade.dev/v1alpha1","kind":"IndexCluster","metadata":{"name":"demo"},"spec":{"security":{"tls":{"disabled":true}}}}`)).DoRaw(t.Context()))(t)
	expect("")
	must(k.core.RESTClient().Patch(types.MergePatchType).AbsPath(clusters, "demo", "status").Body([]byte(
		`{"status":{"access":{"tokensSecret":"mine"}}}`)).DoRaw(t.Context()))(t)
	expect("--token-file")

	secrets := k.core.Secrets(k.namespace)
	secret := must(secrets.Create(t.Context(), &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Name: "mine"}}, metav1.CreateOptions{}))(t)
	for _, step := range [][3]string{
		{"admin.books", "limited-0123456789\nbooks", "no valid token"},
		{"read", "\uFEFFreader-0123456789\r\n", "reader-0123456789"},
		{"admin.next", "second-0123456789", "second-0123456789"},
		{"admin", "first-01234567890", "first-01234567890"},
		{"admin.same", "first-01234567890", "first-01234567890"},
	} {
		k.lastToken = ""
		secret.StringData = map[string]string{step[0]: step[1]}
		secret = must(secrets.Update(t.Context(), secret, metav1.UpdateOptions{}))(t)
		expect(step[2])
	}
	// Each further call follows a refusal.
	expect("second-0123456789")
	expect("reader-0123456789")
	expect("first-01234567890")

	must(k.core.RESTClient().Patch(types.MergePatchType).AbsPath(clusters, "demo", "status").Body([]byte(
		`{"status":{"access":{"serverName":"demo.default.svc"}}}`)).DoRaw(t.Context()))(t)
	expect("caBundle of the IndexCluster")
}

// testListing makes pods as a StatefulSet does, without the label that the operator adds later.
func testListing(t *testing.T, k *kubernetes) {
	pods := k.core.Pods(k.namespace)

	add := func(name string, phase corev1.PodPhase, ready corev1.ConditionStatus) {
		labels := map[string]string{"colonnade.dev/cluster": strings.Split(name, "-")[0], "app.kubernetes.io/component": "row"}
		if strings.Contains(name, "witness") {
			labels["app.kubernetes.io/component"] = "witness"
		}
		pod := must(pods.Create(t.Context(), &corev1.Pod{
			ObjectMeta: metav1.ObjectMeta{Name: name, Labels: labels},
			Spec:       corev1.PodSpec{NodeName: "node", Containers: []corev1.Container{{Name: "c", Image: "i"}}},
		}, metav1.CreateOptions{}))(t)
		pod.Status.Phase, pod.Status.Conditions = phase, []corev1.PodCondition{{Type: corev1.PodReady, Status: ready}}
		must(pods.UpdateStatus(t.Context(), pod, metav1.UpdateOptions{}))(t)
	}
	expect := func(want string) {
		t.Helper()
		names, err := k.list(t.Context())
		if got := strings.Join(names, " "); got != want && (err == nil || !strings.HasPrefix(err.Error(), want)) {
			t.Errorf("listed %q (%v), want %q", got, err, want)
		}
	}

	add("other-0-0", corev1.PodRunning, corev1.ConditionTrue)
	add("demo-0-witness-0", corev1.PodRunning, corev1.ConditionTrue)
	expect(`no pod of the IndexCluster "demo" is running`)
	add("demo-0-0", corev1.PodPending, corev1.ConditionFalse)
	expect(`no pod of the IndexCluster "demo" is running`)
	add("demo-0-1", corev1.PodRunning, corev1.ConditionFalse)
	expect("demo-0-1")
	add("demo-1-0", corev1.PodRunning, corev1.ConditionTrue)
	expect("demo-1-0 demo-0-1")
	if err := pods.Delete(t.Context(), "demo-1-0", metav1.DeleteOptions{}); err != nil {
		t.Fatal(err)
	}
	expect("demo-0-1")
}
