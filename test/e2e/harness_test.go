//go:build e2e

// Package e2e uses Colonnade as a person would, through helm, kubectl and the
// files of a release, on the local Kubernetes that `make e2e` starts.
package e2e

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
)

const (
	patience          = 3 * time.Minute
	colonnade         = "./colonnade"
	localkube         = "../../hack/localkube/localkube"
	operatorNamespace = "colonnade-system"
)

var (
	release   = flag.String("release", "", "a copy of what `make dist` wrote, with the binary unpacked and the image loaded")
	version   = flag.String("version", "", "its version")
	nextImage = flag.String("next-image", "", "another image that was loaded, to upgrade to")

	firstChart = flag.String("first-chart", "", "the packaged chart of the first release")
	firstImage = flag.String("first-image", "", "the image of the first release, which was loaded")
)

func TestMain(m *testing.M) {
	flag.Parse()
	// The tests delete things, so they must never meet a cluster that matters.
	out, _ := exec.Command("kubectl", "config", "view", "--minify", "-o", "jsonpath={.clusters[0].cluster.server}").Output()
	if *release == "" || string(out) != "https://10.244.0.1:6443" {
		fmt.Fprintln(os.Stderr, "these tests run only on the local Kubernetes: use `make e2e`")
		os.Exit(1)
	}
	operator := namespace{name: operatorNamespace}
	err := operator.create()
	if err == nil {
		err = helmInstall(packaged("colonnade"))
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	m.Run()
}

// packaged returns the file of a chart.
func packaged(chart string) string {
	return chart + "-" + strings.TrimPrefix(*version, "v") + ".tgz"
}

func helmInstall(chart string) error {
	_, err := namespace{name: operatorNamespace}.try(nil, "helm", "upgrade", "--install", "colonnade", chart, "--wait")
	return err
}

// namespace runs commands from the directory of the release, in one namespace, whose IndexCluster is named demo.
type namespace struct {
	t    *testing.T
	name string
}

func (n namespace) create() error {
	_, err := n.try(strings.NewReader(`{"apiVersion": "v1", "kind": "Namespace", "metadata":
		{"name": "`+n.name+`", "labels": {"pod-security.kubernetes.io/enforce": "restricted"}}}`), "kubectl", "apply", "-f", "-")
	return err
}

// newNamespace also tests, at the end, that nothing keeps the namespace from being deleted.
func newNamespace(t *testing.T, name string) namespace {
	n := namespace{t, name}
	n.must(n.create())
	t.Cleanup(func() {
		if t.Failed() {
			n.dump()
		}
		n.kubectl("delete", "namespace", name)
	})
	return n
}

// step runs a part of a test that the later parts build on.
func (n namespace) step(name string, body func(namespace)) {
	if !n.t.Run(name, func(t *testing.T) { body(namespace{t, n.name}) }) {
		n.t.FailNow()
	}
}

func (n namespace) dump() {
	for _, args := range [][]string{
		{"get", "colonnade,pods,pvc", "-o", "wide"},
		{"describe", "indexclusters"},
		{"logs", "--prefix", "--tail=40", "-l", v1alpha1.LabelCluster},
	} {
		out, err := n.try(nil, "kubectl", args...)
		n.t.Log(out, err)
	}
}

func (n namespace) must(err error) {
	n.t.Helper()
	if err != nil {
		n.t.Fatal(err)
	}
}

func (n namespace) try(stdin io.Reader, program string, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), 2*patience)
	defer cancel()
	var stderr strings.Builder
	command := exec.CommandContext(ctx, program, append(args, "--namespace", n.name)...)
	command.Dir, command.Stdin, command.Stderr, command.WaitDelay = *release, stdin, &stderr, time.Second
	out, err := command.Output()
	if err != nil {
		err = fmt.Errorf("%s %s: %w\n%s", program, strings.Join(args, " "), err, &stderr)
	}
	return string(out), err
}

func (n namespace) run(program string, args ...string) string {
	n.t.Helper()
	out, err := n.try(nil, program, args...)
	n.must(err)
	return out
}

func (n namespace) kubectl(args ...string) string {
	n.t.Helper()
	return n.run("kubectl", args...)
}

func decode[T any](n namespace, text string) (value T) {
	n.t.Helper()
	n.must(json.Unmarshal([]byte(text), &value))
	return value
}

func get[T any](n namespace, resource string) T {
	n.t.Helper()
	return decode[T](n, n.kubectl("get", resource, "-o", "json"))
}

func (n namespace) cluster() v1alpha1.IndexCluster {
	n.t.Helper()
	return get[v1alpha1.IndexCluster](n, "indexcluster/demo")
}

func (n namespace) apply(spec string) error {
	return n.applyKind("IndexCluster", "demo", spec)
}

func (n namespace) applyKind(kind, name, spec string) error {
	manifest := fmt.Sprintf("apiVersion: colonnade.dev/v1alpha1\nkind: %s\nmetadata: {name: %s}\nspec: %s", kind, name, spec)
	_, err := n.try(strings.NewReader(manifest), "kubectl", "apply", "-f", "-")
	return err
}

func (n namespace) await(what string, holds func() bool) {
	n.t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(250 * time.Millisecond) {
		if time.Now().After(deadline) {
			n.t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func (n namespace) awaitReady() {
	n.t.Helper()
	n.awaitCondition("Ready", "indexcluster/demo")
}

func (n namespace) awaitCondition(condition string, resources ...string) {
	n.t.Helper()
	n.kubectl(append([]string{"wait", "--for", "condition=" + condition, "--timeout", patience.String()}, resources...)...)
}

// podUIDs changes when any pod is replaced.
func (n namespace) podUIDs() string {
	n.t.Helper()
	return n.kubectl("get", "pods", "-o", "jsonpath={.items[*].metadata.uid}")
}
