package controllers

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/go-logr/logr"
	rbacv1 "k8s.io/api/rbac/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	clientgoscheme "k8s.io/client-go/kubernetes/scheme"
	"k8s.io/client-go/rest"
	"k8s.io/klog/v2"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	kube "sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/envtest"
	"sigs.k8s.io/controller-runtime/pkg/log"
	"sigs.k8s.io/yaml"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
)

// These tests run the reconcilers against a real API server, StatefulSet
// controller and garbage collector. The node is a stand-in, and so are the indexers of most tests.
var (
	scheme = runtime.NewScheme()
	// admin may do anything. operatorConfig has the generated ClusterRole and no more.
	admin          kube.Client
	operatorConfig *rest.Config
	// watched is a cache of all namespaces.
	watched cache.Cache
	// assets holds Kubernetes, kubectl and Helm. kubeconfig is the admin's.
	assets, kubeconfig string
)

func TestMain(m *testing.M) {
	// The tests mostly wait, so more of them can run at once than there are cores. -parallel still overrides this.
	_ = flag.Set("test.parallel", "8")
	net.DefaultResolver = podResolver
	log.SetLogger(logr.Discard())
	klog.SetLogger(logr.Discard())
	if err := withKubernetes(func() { m.Run() }); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// findAssets looks where hack/localkube/localkube builds them.
func findAssets() error {
	caches := cmp.Or(os.Getenv("XDG_CACHE_HOME"), filepath.Join(os.Getenv("HOME"), ".cache"))
	home := cmp.Or(os.Getenv("LOCALKUBE_HOME"), filepath.Join(caches, "localkube"))
	assets = cmp.Or(os.Getenv("KUBEBUILDER_ASSETS"), filepath.Join(home, "bin"))
	for _, program := range []string{"etcd", "kube-apiserver", "kube-controller-manager", "kubectl", "helm"} {
		if _, err := os.Stat(filepath.Join(assets, program)); err != nil {
			return fmt.Errorf("these tests need %s in %s: run `make localkube-build`, or `make test`", program, assets)
		}
	}
	return nil
}

func withKubernetes(run func()) (err error) {
	if err := errors.Join(findAssets(), clientgoscheme.AddToScheme(scheme), v1alpha1.AddToScheme(scheme)); err != nil {
		return err
	}
	env := &envtest.Environment{
		BinaryAssetsDirectory: assets, UseExistingCluster: new(false),
		CRDDirectoryPaths: []string{"../config/crd/bases"}, ErrorIfCRDPathMissing: true,
		CRDInstallOptions:        envtest.CRDInstallOptions{MaxTime: patience},
		ControlPlaneStartTimeout: patience, ControlPlaneStopTimeout: patience,
	}
	env.ControlPlane.GetAPIServer().Configure().Append("enable-admission-plugins", "OwnerReferencesPermissionEnforcement")
	defer func() { err = errors.Join(err, env.Stop()) }()
	config, err := env.Start()
	if err != nil {
		return err
	}
	if admin, err = kube.New(config, kube.Options{Scheme: scheme}); err != nil {
		return err
	}
	if watched, err = cache.New(config, cache.Options{Scheme: scheme}); err != nil {
		return err
	}
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	go func() { _ = watched.Start(ctx) }() // It fails only if it is started twice.
	if operatorConfig, err = operatorUser(env); err != nil {
		return err
	}

	dir, err := os.MkdirTemp("", "controllers")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	kubeconfig = filepath.Join(dir, "kubeconfig")
	if err := os.WriteFile(kubeconfig, env.KubeConfig, 0o600); err != nil {
		return err
	}
	// The example and the tools find the API server by this.
	if err := errors.Join(os.Setenv("KUBECONFIG", kubeconfig), os.Setenv("KUBECACHEDIR", dir)); err != nil {
		return err
	}
	builtIn := exec.Command(filepath.Join(assets, "kube-controller-manager"),
		"--kubeconfig", kubeconfig, "--leader-elect=false", "--secure-port=0", "--kube-api-qps=500", "--kube-api-burst=500",
		"--controllers=statefulset-controller,garbage-collector-controller,persistentvolumeclaim-protection-controller,namespace-controller")
	if err := builtIn.Start(); err != nil {
		return err
	}
	defer func() { _, _ = builtIn.Process.Kill(), builtIn.Wait() }()
	run()
	return nil
}

func operatorUser(env *envtest.Environment) (*rest.Config, error) {
	manifest, err := os.ReadFile("../config/rbac/role.yaml")
	if err != nil {
		return nil, err
	}
	role := &rbacv1.ClusterRole{}
	if err := yaml.Unmarshal(manifest, role); err != nil {
		return nil, err
	}
	binding := &rbacv1.ClusterRoleBinding{
		ObjectMeta: metav1.ObjectMeta{Name: "operator-under-test"},
		RoleRef:    rbacv1.RoleRef{APIGroup: rbacv1.GroupName, Kind: "ClusterRole", Name: role.Name},
		Subjects:   []rbacv1.Subject{{Kind: rbacv1.UserKind, Name: "operator"}},
	}
	ctx := context.Background()
	if err := errors.Join(admin.Create(ctx, role), admin.Create(ctx, binding)); err != nil {
		return nil, err
	}
	user, err := env.AddUser(envtest.User{Name: "operator"}, &rest.Config{QPS: -1})
	if err != nil {
		return nil, err
	}
	return user.Config(), nil
}
