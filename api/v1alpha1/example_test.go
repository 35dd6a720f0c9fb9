package v1alpha1_test

import (
	"log"
	"os"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer/json"
	"k8s.io/apimachinery/pkg/runtime/serializer/versioning"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
)

// This writes a manifest. A controller-runtime client with the same scheme could create the cluster instead.
func Example() {
	scheme := runtime.NewScheme()
	if err := v1alpha1.AddToScheme(scheme); err != nil {
		log.Panic(err)
	}
	cluster := &v1alpha1.IndexCluster{
		ObjectMeta: metav1.ObjectMeta{Name: "demo"},
		Spec:       v1alpha1.IndexClusterSpec{Columns: 2, Rows: 2},
	}

	yaml := json.NewSerializerWithOptions(json.DefaultMetaFactory, scheme, scheme, json.SerializerOptions{Yaml: true})
	if err := versioning.NewDefaultingCodecForScheme(scheme, yaml, nil, v1alpha1.GroupVersion, nil).Encode(cluster, os.Stdout); err != nil {
		log.Panic(err)
	}
	// Output:
	// apiVersion: colonnade.dev/v1alpha1
	// kind: IndexCluster
	// metadata:
	//   name: demo
	// spec:
	//   columns: 2
	//   rows: 2
}
