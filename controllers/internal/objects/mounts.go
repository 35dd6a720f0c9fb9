package objects

import (
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
)

// mount gives the indexer a volume, and names its path in a flag.
func mount(pod *corev1.PodSpec, volume corev1.Volume, path, flag string, readOnly bool) {
	container := &pod.Containers[0]
	pod.Volumes = append(pod.Volumes, volume)
	container.VolumeMounts = append(container.VolumeMounts, corev1.VolumeMount{Name: volume.Name, MountPath: path, ReadOnly: readOnly})
	container.Args = append(container.Args, flag, path)
}

func mountBackups(cluster *v1alpha1.IndexCluster, pod *corev1.PodSpec) {
	var claim corev1.PersistentVolumeClaimVolumeSource
	switch backups, restore := cluster.Spec.Backups, cluster.Spec.Restore; {
	case backups != nil && backups.Destination.Volume != nil:
		claim.ClaimName = backups.Destination.Volume.ClaimName
	case restore != nil && restore.Source.Volume != nil:
		claim.ClaimName, claim.ReadOnly = restore.Source.Volume.ClaimName, true
	default:
		return
	}
	mount(pod, corev1.Volume{Name: volumeBackups, VolumeSource: corev1.VolumeSource{PersistentVolumeClaim: &claim}}, "/backups", "--backup-dir", claim.ReadOnly)
}

const (
	volumeBackups = "backups"
	volumeTLS     = "colonnade-tls"
	volumeTokens  = "colonnade-tokens"
)

// mountSecrets mounts whole volumes, which the kubelet keeps up to date.
func mountSecrets(cluster *v1alpha1.IndexCluster, pod *corev1.PodSpec) {
	volume := func(name, secret string) corev1.Volume {
		return corev1.Volume{Name: name, VolumeSource: corev1.VolumeSource{Secret: &corev1.SecretVolumeSource{SecretName: secret, DefaultMode: new(int32(0o440))}}}
	}
	tls, tokens := SecretNames(cluster)
	if tls != "" {
		mount(pod, volume(volumeTLS, tls), "/etc/colonnade/tls", "--tls-dir", true)
		pod.Containers[0].Args = append(pod.Containers[0].Args, "--tls-name", ServerName(cluster.Name, cluster.Namespace))
	}
	if tokens != "" {
		mount(pod, volume(volumeTokens, tokens), "/etc/colonnade/tokens", "--tokens-dir", true)
	}
}

// MountedSecrets is [SecretNames] for a pod that runs, and may come from an older spec.
func MountedSecrets(pod *corev1.Pod) (tls, tokens string) {
	for _, volume := range pod.Spec.Volumes {
		switch {
		case volume.Secret == nil:
		case volume.Name == volumeTLS:
			tls = volume.Secret.SecretName
		case volume.Name == volumeTokens:
			tokens = volume.Secret.SecretName
		}
	}
	return tls, tokens
}

// FieldOfVolume returns the field of the spec that names the claim of a pod's volume.
func FieldOfVolume(volume corev1.Volume) string {
	switch {
	case volume.Name == volumeBackups && volume.PersistentVolumeClaim.ReadOnly:
		return "spec.restore.source.volume"
	case volume.Name == volumeBackups:
		return "spec.backups.destination.volume"
	case strings.HasPrefix(volume.Name, volumeFilesPrefix):
		return "spec.files.volumes"
	}
	return "spec.podTemplate"
}

// MountsBackups reports whether a pod that runs has the claim as its volume for backups.
func MountsBackups(pod *corev1.Pod, claim string) bool {
	return slices.ContainsFunc(pod.Spec.Volumes, func(v corev1.Volume) bool {
		return v.Name == volumeBackups && v.PersistentVolumeClaim != nil && v.PersistentVolumeClaim.ClaimName == claim
	})
}
