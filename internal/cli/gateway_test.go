package cli

import (
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/yaml"
)

func TestTheSidecarOfTheManualIsAPodWithRealFlagsAndVolumes(t *testing.T) {
	manual, err := os.ReadFile("../../docs/gateway.md")
	if err != nil {
		t.Fatal(err)
	}
	_, manifest, _ := strings.Cut(string(manual), "```yaml")
	manifest, _, _ = strings.Cut(manifest, "```")
	var pod corev1.Pod
	if err := yaml.UnmarshalStrict([]byte(manifest), &pod); err != nil || pod.Kind != "Pod" || len(pod.Spec.Containers) != 2 {
		t.Fatalf("got %+v, %v", pod, err)
	}
	sidecar, cmd := pod.Spec.Containers[1], newGatewayCommand()
	if err := cmd.ParseFlags(sidecar.Args[1:]); err != nil || sidecar.Args[0] != cmd.Name() || cmd.ValidateRequiredFlags() != nil {
		t.Fatalf("%q: %v", sidecar.Args, err)
	}
	for _, flag := range []string{"ca-file", "token-file", "socket-dir"} {
		dir := path.Dir(cmd.Flag(flag).Value.String()) + "/"
		if !slices.ContainsFunc(sidecar.VolumeMounts, func(mount corev1.VolumeMount) bool {
			return strings.HasPrefix(dir, mount.MountPath+"/") && slices.ContainsFunc(pod.Spec.Volumes, func(v corev1.Volume) bool { return v.Name == mount.Name })
		}) {
			t.Errorf("--%s is on no volume", flag)
		}
	}
}

func TestTheGatewayRefusesBadSharesAndCatalogs(t *testing.T) {
	for want, args := range map[string][]string{
		`"share" not set`:         {},
		"is not NAME=PATH":        {"--share", "/srv/docs"},
		"must start with a slash": {"--share", "docs=srv"},
		"is given twice":          {"--share", "docs=/a", "--share", "DOCS=/b"},
		"not the name of a share": {"--share", `\\host\docs=/a`},
		"is not NAME=COLLECTION":  {"--share", "docs=/a", "--catalog", "web"},
	} {
		colonnade(t, append([]string{"gateway", "--socket-dir", t.TempDir()}, args...)...).expect(t, exitUsage, want)
	}
}
