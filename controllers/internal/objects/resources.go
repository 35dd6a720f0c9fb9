package objects

import (
	"strconv"

	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/intstr"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
)

const (
	portHTTP = "http"
	portPeer = "peer"
)

// Column builds one IndexColumn of cluster.
func Column(cluster *v1alpha1.IndexCluster, number int32) *v1alpha1.IndexColumn {
	spec := v1alpha1.IndexColumnSpec{Cluster: cluster.Name, Column: number}
	return &v1alpha1.IndexColumn{
		ObjectMeta: ownedBy(cluster, "IndexCluster", ColumnName(cluster.Name, number), columnLabels(spec)),
		Spec:       spec,
	}
}

// Row builds one IndexRow of column.
func Row(column *v1alpha1.IndexColumn, number int32) *v1alpha1.IndexRow {
	labels := columnLabels(column.Spec)
	labels[v1alpha1.LabelRow] = strconv.Itoa(int(number))
	return &v1alpha1.IndexRow{
		ObjectMeta: ownedBy(column, "IndexColumn", RowName(column.Spec.Cluster, column.Spec.Column, number), labels),
		Spec:       v1alpha1.IndexRowSpec{IndexColumnSpec: column.Spec, Row: number},
	}
}

// Budget builds what keeps evictions from taking the majority of a column of so many members.
func Budget(column *v1alpha1.IndexColumn, members int32) *policyv1.PodDisruptionBudget {
	return &policyv1.PodDisruptionBudget{
		ObjectMeta: ownedBy(column, "IndexColumn", column.Name, columnLabels(column.Spec)),
		Spec: policyv1.PodDisruptionBudgetSpec{
			Selector:     &metav1.LabelSelector{MatchLabels: ColumnSelector(column)},
			MinAvailable: new(intstr.FromInt32(members/2 + 1)),
		},
	}
}

// Restoring reports whether the cluster is yet to get the documents of a backup. Until then its
// Service has no endpoints and no IndexCollection is declared, so that nothing mixes with them.
func Restoring(cluster *v1alpha1.IndexCluster) bool {
	if restore := cluster.Status.Restore; restore != nil {
		return restore.Phase == v1alpha1.PhasePending || restore.Phase == v1alpha1.PhaseRunning
	}
	return cluster.Spec.Restore != nil
}

// Service builds the Service through which users reach the ready rows.
func Service(cluster *v1alpha1.IndexCluster) *corev1.Service {
	selector := map[string]string{v1alpha1.LabelCluster: cluster.Name, labelComponent: componentRow}
	if Restoring(cluster) {
		selector["colonnade.dev/restored"] = "true" // No pod has it.
	}
	return &corev1.Service{
		ObjectMeta: ownedBy(cluster, "IndexCluster", cluster.Name, commonLabels(cluster.Name)),
		Spec: corev1.ServiceSpec{
			Selector: selector,
			Ports:    []corev1.ServicePort{servicePort(portHTTP, client.Port)},
		},
	}
}

// PeerService builds the headless Service that gives each pod a name in DNS.
func PeerService(cluster *v1alpha1.IndexCluster) *corev1.Service {
	return &corev1.Service{
		ObjectMeta: ownedBy(cluster, "IndexCluster", peerServiceName(cluster.Name), commonLabels(cluster.Name)),
		Spec: corev1.ServiceSpec{
			ClusterIP: corev1.ClusterIPNone,
			// A pod becomes ready only after its peers have reached it.
			PublishNotReadyAddresses: true,
			Selector:                 map[string]string{v1alpha1.LabelCluster: cluster.Name},
			// The operator calls the API at each pod's address. A service mesh uses mutual TLS for that only if a headless Service lists the port.
			Ports: []corev1.ServicePort{servicePort(portPeer, client.PeerPort), servicePort(portHTTP, client.Port)},
		},
	}
}

func servicePort(name string, port int32) corev1.ServicePort {
	return corev1.ServicePort{Name: name, Protocol: corev1.ProtocolTCP, Port: port, TargetPort: intstr.FromString(name)}
}
