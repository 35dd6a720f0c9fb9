package controllers_test

import (
	"context"
	"fmt"
	"log"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/wait"
	clientgoscheme "k8s.io/client-go/kubernetes/scheme"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
	kubeconfig "sigs.k8s.io/controller-runtime/pkg/client/config"
	"sigs.k8s.io/controller-runtime/pkg/config"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	metricsserver "sigs.k8s.io/controller-runtime/pkg/metrics/server"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/controllers"
)

// This runs the reconcilers in a manager of one's own, until they have made a column for a new cluster. The CRDs must be installed.
func ExampleSetup() {
	check := func(err error) {
		if err != nil {
			log.Panic(err)
		}
	}
	kubernetes, err := kubeconfig.GetConfig() // That of $KUBECONFIG, or of the pod.
	check(err)
	scheme := runtime.NewScheme()
	check(clientgoscheme.AddToScheme(scheme))
	check(v1alpha1.AddToScheme(scheme))
	cacheOptions := controllers.CacheOptions()
	cacheOptions.DefaultNamespaces = map[string]cache.Config{"default": {}}
	mgr, err := manager.New(kubernetes, manager.Options{
		Scheme: scheme, Cache: cacheOptions, Metrics: metricsserver.Options{BindAddress: "0"},
		Controller: config.Controller{SkipNameValidation: new(true)}, // Only for a process with several managers.
	})
	check(err)
	check(controllers.Setup(mgr, controllers.Options{IndexerImage: "registry.example.com/colonnade:1"}))

	ctx, stop := context.WithCancel(context.Background())
	stopped := make(chan error)
	go func() { stopped <- mgr.Start(ctx) }()

	check(mgr.GetClient().Create(ctx, &v1alpha1.IndexCluster{ObjectMeta: metav1.ObjectMeta{Namespace: "default", Name: "example"}}))
	var columns v1alpha1.IndexColumnList
	check(wait.PollUntilContextTimeout(ctx, 100*time.Millisecond, time.Minute, true, func(ctx context.Context) (bool, error) {
		err := mgr.GetAPIReader().List(ctx, &columns, client.InNamespace("default"), client.MatchingLabels{v1alpha1.LabelCluster: "example"})
		return len(columns.Items) > 0, err
	}))
	fmt.Println(columns.Items[0].Name)

	stop()
	check(<-stopped)
	// Output: example-0
}
