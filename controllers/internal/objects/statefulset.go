package objects

import (
	"cmp"
	"fmt"
	"strconv"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/intstr"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
)

// Container names the indexer's container in its pod.
const Container = "indexer"

const (
	volumeName = "data"
	mountPath  = "/var/lib/colonnade"
	// dataDir is below the mount, which may hold a lost+found that is not ours.
	dataDir = mountPath + "/data"
	// imageGroup is the group of the image's user.
	imageGroup = 65532
)

// Platform is what the pods take from where the operator runs.
type Platform struct {
	// Image is for clusters that name none.
	Image string
	// PicksGroup is true where admission gives each pod an fsGroup and refuses any other.
	PicksGroup bool
	// Namespace is the operator's own. It is empty if that is not known.
	Namespace string
}

// RowSet builds the StatefulSet of a column's rows. While rows come or go,
// replicas differs from the cluster's spec.
func RowSet(cluster *v1alpha1.IndexCluster, column *v1alpha1.IndexColumn, platform Platform, replicas int32) (*appsv1.StatefulSet, error) {
	container := indexer(cluster, column, platform, "--pod-name", "$(POD_NAME)")
	container.Env = append(container.Env, corev1.EnvVar{
		Name:      "POD_NAME",
		ValueFrom: &corev1.EnvVarSource{FieldRef: &corev1.ObjectFieldSelector{APIVersion: "v1", FieldPath: "metadata.name"}},
	})
	set := statefulSet(cluster, column, column.Name, componentRow, *cluster.Spec.Storage.Size)
	set.Spec.Replicas = &replicas
	set.Spec.Template.Spec = podSpec(cluster, column, platform, container)
	mountBackups(cluster, &set.Spec.Template.Spec)
	mountFiles(cluster.Spec.Files, &set.Spec.Template.Spec)
	return set, customize(&set.Spec.Template, cluster.Spec)
}

// WitnessSet builds the StatefulSet of a column's witness, which runs while any of so many rows does.
func WitnessSet(cluster *v1alpha1.IndexCluster, column *v1alpha1.IndexColumn, platform Platform, rows int32) (*appsv1.StatefulSet, error) {
	container := indexer(cluster, column, platform, "--witness")
	requests := resourceList("10m", "64Mi")
	for name, enough := range requests {
		amount, requested := container.Resources.Requests[name]
		if !requested {
			amount, requested = container.Resources.Limits[name]
		}
		if requested && amount.Cmp(enough) < 0 {
			requests[name] = amount
		}
	}
	container.Resources.Requests = requests
	name := WitnessSetName(cluster.Name, column.Spec.Column)
	set := statefulSet(cluster, column, name, componentWitness, *cluster.Spec.Storage.WitnessSize)
	set.Spec.Replicas = new(min(rows, 1))
	set.Spec.Template.Spec = podSpec(cluster, column, platform, container)
	return set, customize(&set.Spec.Template, cluster.Spec)
}

func statefulSet(cluster *v1alpha1.IndexCluster, column *v1alpha1.IndexColumn, name, component string, size resource.Quantity) *appsv1.StatefulSet {
	labels, selector := columnLabels(column.Spec), ColumnSelector(column)
	labels[labelComponent], selector[labelComponent] = component, component
	return &appsv1.StatefulSet{
		ObjectMeta: ownedBy(column, "IndexColumn", name, labels),
		Spec: appsv1.StatefulSetSpec{
			ServiceName: peerServiceName(cluster.Name),
			Selector:    &metav1.LabelSelector{MatchLabels: selector},
			// No pod is ready before a majority runs, and only the operator knows who is master.
			PodManagementPolicy: appsv1.ParallelPodManagement,
			UpdateStrategy:      appsv1.StatefulSetUpdateStrategy{Type: appsv1.OnDeleteStatefulSetStrategyType},
			Template:            corev1.PodTemplateSpec{ObjectMeta: metav1.ObjectMeta{Labels: labels}},
			// The claims get the selector's labels and no owner, so they outlive the set.
			VolumeClaimTemplates: []corev1.PersistentVolumeClaim{{
				ObjectMeta: metav1.ObjectMeta{Name: volumeName},
				Spec: corev1.PersistentVolumeClaimSpec{
					AccessModes:      []corev1.PersistentVolumeAccessMode{corev1.ReadWriteOnce},
					StorageClassName: cluster.Spec.Storage.StorageClassName,
					Resources:        corev1.VolumeResourceRequirements{Requests: corev1.ResourceList{corev1.ResourceStorage: size}},
				},
			}},
		},
	}
}

func podSpec(cluster *v1alpha1.IndexCluster, column *v1alpha1.IndexColumn, platform Platform, container corev1.Container) corev1.PodSpec {
	spec := corev1.PodSpec{
		Containers:                   []corev1.Container{container},
		ImagePullSecrets:             cluster.Spec.ImagePullSecrets,
		AutomountServiceAccountToken: new(false),
		EnableServiceLinks:           new(false),
		// The user id is left to the image or the platform.
		SecurityContext: &corev1.PodSecurityContext{
			RunAsNonRoot:        new(true),
			SeccompProfile:      &corev1.SeccompProfile{Type: corev1.SeccompProfileTypeRuntimeDefault},
			FSGroupChangePolicy: new(corev1.FSGroupChangeOnRootMismatch),
		},
	}
	if !platform.PicksGroup {
		spec.SecurityContext.FSGroup = new(int64(imageGroup))
	}
	// Anti-affinity and not a spread constraint, which a node without a zone label would switch off.
	var apart []corev1.WeightedPodAffinityTerm
	for _, key := range []string{corev1.LabelHostname, corev1.LabelTopologyZone} {
		apart = append(apart, corev1.WeightedPodAffinityTerm{Weight: 100, PodAffinityTerm: corev1.PodAffinityTerm{
			TopologyKey:   key,
			LabelSelector: &metav1.LabelSelector{MatchLabels: ColumnSelector(column)},
		}})
	}
	spec.Affinity = &corev1.Affinity{PodAntiAffinity: &corev1.PodAntiAffinity{PreferredDuringSchedulingIgnoredDuringExecution: apart}}
	mountSecrets(cluster, &spec)
	return spec
}

func indexer(cluster *v1alpha1.IndexCluster, column *v1alpha1.IndexColumn, platform Platform, place ...string) corev1.Container {
	container := corev1.Container{
		Name:    Container,
		Image:   cmp.Or(cluster.Spec.Image, platform.Image),
		Command: []string{"/colonnade"},
		Args: append([]string{
			"indexer", "--data", dataDir,
			"--listen", fmt.Sprintf(":%d", client.Port), "--peer-listen", fmt.Sprintf(":%d", client.PeerPort),
			"--cluster", cluster.Name, "--column", strconv.Itoa(int(column.Spec.Column)),
		}, place...),
		Ports: []corev1.ContainerPort{
			{Name: portHTTP, ContainerPort: client.Port, Protocol: corev1.ProtocolTCP},
			{Name: portPeer, ContainerPort: client.PeerPort, Protocol: corev1.ProtocolTCP},
		},
		Resources:    requirements(cluster.Spec.Resources),
		VolumeMounts: []corev1.VolumeMount{{Name: volumeName, MountPath: mountPath}},
		// Recovering a large volume may take long: allow an hour.
		StartupProbe:   probe("/healthz", 1, 3600),
		ReadinessProbe: probe("/readyz", 2, 3),
		LivenessProbe:  probe("/healthz", 10, 6),
		// The last line of the log tells status why the indexer stopped.
		TerminationMessagePolicy: corev1.TerminationMessageFallbackToLogsOnError,
		SecurityContext: &corev1.SecurityContext{
			AllowPrivilegeEscalation: new(false),
			ReadOnlyRootFilesystem:   new(true),
			Capabilities:             &corev1.Capabilities{Drop: []corev1.Capability{"ALL"}},
		},
	}
	if limit := cluster.Spec.Resources.Limits.Memory; limit != nil {
		container.Args = append(container.Args, "--memory-limit", strconv.FormatInt(limit.Value(), 10))
	}
	return container
}

func probe(path string, periodSeconds, failures int32) *corev1.Probe {
	return &corev1.Probe{
		ProbeHandler:     corev1.ProbeHandler{HTTPGet: &corev1.HTTPGetAction{Path: path, Port: intstr.FromString(portHTTP)}},
		PeriodSeconds:    periodSeconds,
		TimeoutSeconds:   3,
		FailureThreshold: failures,
	}
}

func requirements(r v1alpha1.Resources) corev1.ResourceRequirements {
	if r == (v1alpha1.Resources{}) {
		return corev1.ResourceRequirements{Requests: resourceList("50m", "384Mi")}
	}
	list := func(a v1alpha1.Amounts) corev1.ResourceList {
		list := corev1.ResourceList{}
		if a.CPU != nil {
			list[corev1.ResourceCPU] = *a.CPU
		}
		if a.Memory != nil {
			list[corev1.ResourceMemory] = *a.Memory
		}
		return list
	}
	return corev1.ResourceRequirements{Requests: list(r.Requests), Limits: list(r.Limits)}
}

func resourceList(cpu, memory string) corev1.ResourceList {
	return corev1.ResourceList{corev1.ResourceCPU: resource.MustParse(cpu), corev1.ResourceMemory: resource.MustParse(memory)}
}
