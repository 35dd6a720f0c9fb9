package objects

import (
	"path"
	"slices"

	corev1 "k8s.io/api/core/v1"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
)

const volumeFilesPrefix = "files-"

// FilesPath is where rows see a directory of one of the spec's file volumes.
func FilesPath(volume, directory string) string { return path.Join("/files", volume, directory) }

// mountFiles lets a row read the file volumes.
func mountFiles(files v1alpha1.Files, pod *corev1.PodSpec) {
	for _, volume := range files.Volumes {
		// The claim itself is read-only, and not just its mount, or the kubelet would give every file to the pod's fsGroup.
		claim := &corev1.PersistentVolumeClaimVolumeSource{ClaimName: volume.ClaimName, ReadOnly: true}
		mount(pod, corev1.Volume{Name: volumeFilesPrefix + volume.Name, VolumeSource: corev1.VolumeSource{PersistentVolumeClaim: claim}},
			FilesPath(volume.Name, ""), "--file-root", true)
	}
	security := pod.SecurityContext
	security.SupplementalGroups = slices.Clone(files.Groups)
	if files.User == nil {
		return
	}
	// The data may have been written by another user, so the kubelet must open all of it to the group.
	security.RunAsUser, security.FSGroupChangePolicy = new(*files.User), new(corev1.FSGroupChangeAlways)
	// The runtime gives the root group to a user that the image does not know.
	if security.RunAsGroup = new(int64(imageGroup)); *files.User == 0 {
		security.RunAsNonRoot = new(false)
		pod.Containers[0].SecurityContext.Capabilities.Add = []corev1.Capability{"DAC_READ_SEARCH"}
	}
}

// MountsFiles reports whether a pod that runs has the file volume of that name.
func MountsFiles(pod *corev1.Pod, volume string) bool {
	return slices.ContainsFunc(pod.Spec.Volumes, func(v corev1.Volume) bool { return v.Name == volumeFilesPrefix+volume })
}
