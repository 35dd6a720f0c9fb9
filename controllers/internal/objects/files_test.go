package objects

import (
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
)

func TestOnlyRowsReadFilesAndOnlyRootGetsACapability(t *testing.T) {
	for user, want := range map[int64][]corev1.Capability{0: {"DAC_READ_SEARCH"}, 1000: nil} {
		cluster := &v1alpha1.IndexCluster{Spec: v1alpha1.IndexClusterSpec{
			Storage: v1alpha1.Storage{Size: &resource.Quantity{}, WitnessSize: &resource.Quantity{}},
			Files:   v1alpha1.Files{User: &user, Volumes: []v1alpha1.FileVolume{{Name: "share", ClaimName: "nfs"}}},
		}}
		rows, err := RowSet(cluster, Column(cluster, 0), Platform{}, 2)
		if err != nil {
			t.Fatal(err)
		}
		pod := rows.Spec.Template.Spec
		row, claim := pod.Containers[0], pod.Volumes[len(pod.Volumes)-1].PersistentVolumeClaim
		if !claim.ReadOnly || !strings.HasSuffix(strings.Join(row.Args, " "), "--file-root /files/share") {
			t.Errorf("the claim is %v, and the arguments are %q", claim, row.Args)
		}
		if !slices.Equal(row.SecurityContext.Capabilities.Add, want) || *pod.SecurityContext.RunAsNonRoot != (user != 0) || *pod.SecurityContext.RunAsUser != user {
			t.Errorf("user %d has %v and %v", user, pod.SecurityContext, row.SecurityContext)
		}
		witness, err := WitnessSet(cluster, Column(cluster, 0), Platform{}, 2)
		if pod := witness.Spec.Template.Spec; err != nil || MountsFiles(&corev1.Pod{Spec: pod}, "share") || pod.SecurityContext.RunAsUser != nil {
			t.Errorf("the witness has %v, %v", pod, err)
		}
	}
}
