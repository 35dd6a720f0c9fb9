// Package v1alpha1 holds the resource types of the colonnade.dev API group.
// Users write IndexClusters, IndexCollections, IndexOperations and IndexBackups;
// the operator writes a cluster's IndexColumns and IndexRows.
//
// +kubebuilder:object:generate=true
// +groupName=colonnade.dev
package v1alpha1

import (
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
)

// GroupVersion names this API.
var GroupVersion = schema.GroupVersion{Group: "colonnade.dev", Version: "v1alpha1"}

// AddToScheme registers the types of this API.
func AddToScheme(scheme *runtime.Scheme) error {
	scheme.AddKnownTypes(GroupVersion,
		&IndexCluster{}, &IndexClusterList{},
		&IndexColumn{}, &IndexColumnList{},
		&IndexRow{}, &IndexRowList{},
		&IndexCollection{}, &IndexCollectionList{},
		&IndexOperation{}, &IndexOperationList{},
		&IndexBackup{}, &IndexBackupList{},
	)
	metav1.AddToGroupVersion(scheme, GroupVersion)
	return nil
}
