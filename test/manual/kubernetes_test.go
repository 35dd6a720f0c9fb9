package manual

import (
	"cmp"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/go-logr/logr"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/envtest"
	"sigs.k8s.io/controller-runtime/pkg/log"
	"sigs.k8s.io/yaml"
)

const patience = 2 * time.Minute

// assets is where hack/localkube/localkube builds Kubernetes, kubectl and Helm.
var assets = cmp.Or(os.Getenv("KUBEBUILDER_ASSETS"), filepath.Join(cmp.Or(os.Getenv("LOCALKUBE_HOME"),
	filepath.Join(cmp.Or(os.Getenv("XDG_CACHE_HOME"), filepath.Join(os.Getenv("HOME"), ".cache")), "localkube")), "bin"))

// kubernetes is an API server with the CRDs, the objects that the manual takes for granted, and no controller.
type kubernetes struct {
	client client.Client
	dir    string
}

func startKubernetes(t *testing.T) *kubernetes {
	log.SetLogger(logr.Discard())
	env := &envtest.Environment{
		BinaryAssetsDirectory: assets, UseExistingCluster: new(false), ControlPlaneStartTimeout: patience, ControlPlaneStopTimeout: patience,
		CRDDirectoryPaths: []string{root + "/config/crd/bases"}, ErrorIfCRDPathMissing: true, CRDInstallOptions: envtest.CRDInstallOptions{MaxTime: patience},
	}
	t.Cleanup(func() { must(t, env.Stop()) })
	config, err := env.Start()
	must(t, err)
	k := &kubernetes{dir: t.TempDir()}
	must(t, os.WriteFile(filepath.Join(k.dir, "kubeconfig"), env.KubeConfig, 0o600))
	k.client, err = client.New(config, client.Options{FieldValidation: "Strict"})
	must(t, err)
	k.create(t, readFile(t, "testdata/given.yaml"), "default")
	return k
}

// admit has the API server validate manifests, in a namespace where their names are free.
func (k *kubernetes) admit(t *testing.T, manifests string) {
	k.create(t, manifests, "empty", client.DryRunAll)
}

func (k *kubernetes) create(t *testing.T, manifests, namespace string, opts ...client.CreateOption) {
	for manifest := range strings.SplitSeq(manifests, "\n---\n") {
		var object unstructured.Unstructured
		must(t, yaml.UnmarshalStrict([]byte(manifest), &object.Object))
		object.SetNamespace(cmp.Or(object.GetNamespace(), namespace))
		must(t, k.client.Create(t.Context(), &object, opts...))
	}
}
