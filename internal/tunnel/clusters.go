package tunnel

import (
	"context"
	"encoding/json"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	coreclient "k8s.io/client-go/kubernetes/typed/core/v1"
	"k8s.io/client-go/rest"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
)

// Clusters names the IndexClusters of a namespace.
func Clusters(ctx context.Context, config *rest.Config, namespace string) (names []string, err error) {
	core, err := coreclient.NewForConfig(config)
	if err != nil {
		return nil, err
	}
	body, err := getClusters(core, namespace).Do(ctx).Raw()
	if err != nil {
		return nil, err
	}
	var list metav1.PartialObjectMetadataList
	err = json.Unmarshal(body, &list)
	for _, cluster := range list.Items {
		names = append(names, cluster.Name)
	}
	return names, err
}

func getClusters(core coreclient.CoreV1Interface, namespace string) *rest.Request {
	return core.RESTClient().Get().AbsPath("apis", v1alpha1.GroupVersion.Group, v1alpha1.GroupVersion.Version).
		Namespace(namespace).Resource("indexclusters").SetHeader("Accept", "application/json")
}
