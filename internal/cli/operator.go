package cli

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	goruntime "runtime"
	"runtime/debug"
	"time"

	"github.com/go-logr/logr"
	"github.com/spf13/cobra"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/validation"
	clientgoscheme "k8s.io/client-go/kubernetes/scheme"
	"k8s.io/client-go/tools/clientcmd"
	"k8s.io/klog/v2"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	kube "sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/healthz"
	"sigs.k8s.io/controller-runtime/pkg/log"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/metrics"
	metricsserver "sigs.k8s.io/controller-runtime/pkg/metrics/server"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/controllers"
)

// operatorContainer names the operator's container in the chart and in config/.
const operatorContainer = "operator"

// operatorGCPercent trades processor time, of which an operator needs little, for memory. Its heap is mostly a cache that stays.
const operatorGCPercent = 10

type operatorFlags struct {
	kubeconfig    string
	indexerImage  string
	metricsListen string
	probeListen   string
	leaderElect   bool
	namespaces    []string
}

func newOperatorCommand() *cobra.Command {
	var flags operatorFlags
	command := &cobra.Command{
		Use:   "operator",
		Short: "Run the Kubernetes operator",
		Long: `Run the operator, which makes and tends IndexClusters.
The Helm chart runs this command. It must be able to reach pods by their IP.`,
		Example: `  colonnade operator --watch-namespaces search,logs
  colonnade operator --kubeconfig ~/.kube/config --indexer-image localhost/colonnade:dev --leader-elect=false`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			logger := logr.FromSlogHandler(slog.NewJSONHandler(command.ErrOrStderr(), nil))
			log.SetLogger(logger)
			klog.SetLogger(logger)
			if os.Getenv("GOGC") == "" {
				debug.SetGCPercent(operatorGCPercent)
			}
			goruntime.MemProfileRate = 0 // The libraries link the profiler in, but nothing serves its samples.
			return runOperator(command.Context(), flags)
		},
	}
	set := command.Flags()
	set.StringVar(&flags.kubeconfig, "kubeconfig", "", "the kubeconfig `file` to use outside a pod")
	set.StringVar(&flags.indexerImage, "indexer-image", "", "the `image` for clusters that name none (default: that of the operator's own pod)")
	set.StringVar(&flags.metricsListen, "metrics-listen", ":8080", "the `host:port` of /metrics, or 0 for none")
	set.StringVar(&flags.probeListen, "probe-listen", ":8081", "the `host:port` of /healthz and /readyz, or 0 for none")
	set.BoolVar(&flags.leaderElect, "leader-elect", true, "act only while holding a Lease in the operator's namespace")
	set.StringSliceVar(&flags.namespaces, "watch-namespaces", nil, "tend only these `namespaces`, separated by commas (default: all)")
	return command
}

func runOperator(ctx context.Context, flags operatorFlags) error {
	cacheOptions, err := cacheOf(flags.namespaces)
	if err != nil {
		return err
	}
	// The user's current context is never taken unasked: without the flag, only a pod's credentials count.
	source := clientcmd.NewNonInteractiveDeferredLoadingClientConfig(
		&clientcmd.ClientConfigLoadingRules{ExplicitPath: flags.kubeconfig}, &clientcmd.ConfigOverrides{})
	config, err := source.ClientConfig()
	if clientcmd.IsEmptyConfig(err) {
		return errors.New("no Kubernetes cluster to tend: run the operator in a pod, or pass --kubeconfig")
	} else if err != nil {
		return fmt.Errorf("reading the kubeconfig: %w", err)
	}
	config.QPS = -1 // The API server's priority and fairness does the limiting.
	namespace, _, err := source.Namespace()
	if err != nil {
		return fmt.Errorf("finding the operator's namespace: %w", err)
	}

	scheme := runtime.NewScheme()
	if err := errors.Join(clientgoscheme.AddToScheme(scheme), v1alpha1.AddToScheme(scheme)); err != nil {
		return err
	}
	mgr, err := manager.New(config, manager.Options{
		Scheme:                        scheme,
		Cache:                         cacheOptions,
		Metrics:                       metricsserver.Options{BindAddress: flags.metricsListen},
		HealthProbeBindAddress:        flags.probeListen,
		LeaderElection:                flags.leaderElect,
		LeaderElectionID:              "colonnade-operator",
		LeaderElectionNamespace:       namespace,
		LeaderElectionReleaseOnCancel: true, // The process ends with the manager.
	})
	if err != nil {
		return fmt.Errorf("starting the operator: %w", err)
	}
	if flags.indexerImage == "" {
		if flags.indexerImage, err = ownImage(ctx, mgr.GetAPIReader(), namespace); err != nil {
			return err
		}
	}
	if err := errors.Join(
		controllers.Setup(mgr, controllers.Options{Namespace: namespace, IndexerImage: flags.indexerImage, Metrics: metrics.Registry}),
		mgr.AddHealthzCheck("ping", healthz.Ping),
		mgr.AddReadyzCheck("cache", synced(mgr.GetCache())),
	); err != nil {
		return err
	}
	return mgr.Start(ctx)
}

// cacheOf limits the cache, and so the reconcilers, to the namespaces if there are any.
func cacheOf(namespaces []string) (cache.Options, error) {
	options := controllers.CacheOptions()
	if len(namespaces) > 0 {
		options.DefaultNamespaces = map[string]cache.Config{}
	}
	for _, name := range namespaces {
		// To the cache, an empty name would mean every other namespace.
		if len(validation.IsDNS1123Label(name)) > 0 {
			return options, fmt.Errorf("--watch-namespaces: %q cannot name a namespace", name)
		}
		options.DefaultNamespaces[name] = cache.Config{}
	}
	return options, nil
}

// synced keeps an operator that may not read its resources from looking ready.
func synced(informers cache.Informers) healthz.Checker {
	return func(r *http.Request) error {
		ctx, cancel := context.WithTimeout(r.Context(), time.Second)
		defer cancel()
		if !informers.WaitForCacheSync(ctx) {
			return errors.New("the resources have not been read yet")
		}
		return nil
	}
}

// ownImage asks for the operator's own pod, so that whatever sets its image sets the indexers' too.
func ownImage(ctx context.Context, reader kube.Reader, namespace string) (string, error) {
	name := os.Getenv("POD_NAME")
	if name == "" {
		return "", errors.New("no image for indexers: pass --indexer-image, or set POD_NAME to the operator's own pod")
	}
	var pod corev1.Pod
	if err := reader.Get(ctx, kube.ObjectKey{Namespace: namespace, Name: name}, &pod); err != nil {
		return "", fmt.Errorf("reading the operator's own pod for its image: %w", err)
	}
	for _, container := range pod.Spec.Containers {
		if container.Name == operatorContainer {
			return container.Image, nil
		}
	}
	return "", fmt.Errorf("pod %s has no container named %q whose image the indexers could use: pass --indexer-image", name, operatorContainer)
}
