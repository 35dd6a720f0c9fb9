// Package charts tests the Helm charts with the real Helm, API server, operator
// binary and promtool. No pod runs here: see controllers/chart_test.go and test/e2e.
package charts

import (
	"bytes"
	"cmp"
	"flag"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/go-logr/logr"
	appsv1 "k8s.io/api/apps/v1"
	"k8s.io/client-go/tools/clientcmd"
	"sigs.k8s.io/controller-runtime/pkg/envtest"
	"sigs.k8s.io/controller-runtime/pkg/log"
	"sigs.k8s.io/yaml"

	"github.com/colonnade-search/colonnade/test/localcluster"
)

const (
	operatorChart = "../../charts/colonnade"
	clusterChart  = "../../charts/colonnade-cluster"
	patience      = 2 * time.Minute
)

// assets is where hack/localkube/localkube builds Kubernetes, kubectl and Helm.
var assets = cmp.Or(os.Getenv("KUBEBUILDER_ASSETS"), filepath.Join(cmp.Or(os.Getenv("LOCALKUBE_HOME"),
	filepath.Join(cmp.Or(os.Getenv("XDG_CACHE_HOME"), filepath.Join(os.Getenv("HOME"), ".cache")), "localkube")), "bin"))

func TestMain(m *testing.M) {
	_ = flag.Set("test.parallel", "4") // The tests mostly wait.
	log.SetLogger(logr.Discard())
	// go test reuses a result until a file that the test itself has opened changes.
	for _, dir := range []string{"../../charts", "../../config"} {
		if err := filepath.Walk(dir, func(_ string, _ os.FileInfo, err error) error { return err }); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
	}
	m.Run()
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func await(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(100 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// shell runs kubectl and Helm against one API server, or none.
type shell struct {
	*testing.T
	dir string
}

func offline(t *testing.T) shell {
	t.Parallel()
	return shell{t, t.TempDir()}
}

// online has an API server of its own, with no CRD and no controller.
func online(t *testing.T) shell {
	s := offline(t)
	env := &envtest.Environment{
		BinaryAssetsDirectory: assets, UseExistingCluster: new(false), ControlPlaneStartTimeout: patience, ControlPlaneStopTimeout: patience,
	}
	t.Cleanup(func() { must(t, env.Stop()) })
	_, err := env.Start()
	must(t, err)
	must(t, os.WriteFile(s.kubeconfig(), env.KubeConfig, 0o600))
	return s
}

func (s shell) kubeconfig() string { return filepath.Join(s.dir, "kubeconfig") }

// try splits the line at spaces, and adds the arguments as they are.
func (s shell) try(input, line string, args ...string) (string, error) {
	words := append(strings.Fields(line), args...)
	command := exec.CommandContext(s.Context(), filepath.Join(assets, words[0]), words[1:]...)
	command.Env = append(os.Environ(), "KUBECONFIG="+s.kubeconfig(), "KUBECACHEDIR="+s.dir)
	var complaints bytes.Buffer
	command.Stdin, command.Stderr = strings.NewReader(input), &complaints
	out, err := command.Output()
	if err != nil {
		err = fmt.Errorf("%v: %w\n%s", words, err, &complaints)
	}
	return string(out), err
}

func (s shell) run(line string, args ...string) string {
	s.Helper()
	out, err := s.try("", line, args...)
	must(s.T, err)
	return out
}

// render returns a chart's manifests by kind and name, for the release demo in the namespace search.
func (s shell) render(chart, values string) (map[string]string, error) {
	out, err := s.try(values, "helm template demo --namespace search --kube-version 1.37.0 --values -", chart)
	manifests := map[string]string{}
	for manifest := range strings.SplitSeq(out, "\n---\n") {
		var head struct {
			Kind     string
			Metadata struct{ Name string }
		}
		must(s.T, yaml.Unmarshal([]byte(manifest), &head))
		manifests[head.Kind+"/"+head.Metadata.Name] = manifest
	}
	return manifests, err
}

// operator is a process with the arguments, rights and environment that the chart gives its pod.
type operator struct {
	metrics, probes string
	stop            func()
}

// startOperator makes the pod that the release's Deployment would, and runs it on this machine.
func (s shell) startOperator(namespace, name string) operator {
	var deployment appsv1.Deployment
	must(s.T, yaml.Unmarshal([]byte(s.run("kubectl get deployment colonnade-operator -o yaml -n", namespace)), &deployment))
	spec := deployment.Spec.Template.Spec
	pod, err := yaml.Marshal(map[string]any{"apiVersion": "v1", "kind": "Pod", "metadata": map[string]string{"name": name}, "spec": spec})
	must(s.T, err)
	_, err = s.try(string(pod), "kubectl create -f - -n", namespace)
	must(s.T, err)

	config, err := clientcmd.LoadFromFile(s.kubeconfig())
	must(s.T, err)
	current := config.Contexts[config.CurrentContext]
	current.Namespace = namespace
	config.AuthInfos[current.AuthInfo].Impersonate = "system:serviceaccount:" + namespace + ":" + spec.ServiceAccountName
	kubeconfig := filepath.Join(s.dir, name)
	must(s.T, clientcmd.WriteToFile(*config, kubeconfig))

	o := operator{metrics: localcluster.ReserveAddress(s), probes: localcluster.ReserveAddress(s)}
	command := exec.Command(localcluster.Binary(s),
		append(spec.Containers[0].Args, "--kubeconfig", kubeconfig, "--metrics-listen", o.metrics, "--probe-listen", o.probes)...)
	var output bytes.Buffer
	command.Env, command.Stderr = append(os.Environ(), "POD_NAME="+name), &output
	must(s.T, command.Start())
	o.stop = sync.OnceFunc(func() { _, _ = command.Process.Signal(syscall.SIGTERM), command.Wait() })
	s.Cleanup(func() {
		if o.stop(); s.Failed() {
			s.Logf("the log of %s ends:\n%s", name, output.Bytes()[max(0, output.Len()-4000):])
		}
	})
	return o
}

// fetch returns a status of 0 if nothing answers.
func fetch(url string) (status int, body string) {
	response, err := (&http.Client{Timeout: patience}).Get(url)
	if err != nil {
		return 0, ""
	}
	defer func() { _ = response.Body.Close() }()
	text, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(text)
}

func (o operator) readiness() int {
	status, _ := fetch("http://" + o.probes + "/readyz")
	return status
}

func (o operator) scrape() string {
	_, text := fetch("http://" + o.metrics + "/metrics")
	return text
}

func (o operator) leads() bool {
	return strings.Contains(o.scrape(), "\nleader_election_master_status{name=\"colonnade-operator\"} 1\n")
}
