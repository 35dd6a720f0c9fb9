package column

import (
	"context"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	kube "sigs.k8s.io/controller-runtime/pkg/client"
)

func told(second int64, kind, reason, message string) corev1.Event {
	return corev1.Event{LastTimestamp: metav1.Unix(second, 0), Type: kind, Reason: reason, Message: message}
}

func TestOnlyAWarningThatStillHoldsIsQuoted(t *testing.T) {
	refused := told(1, "Warning", "FailedCreate", "Create Pod c-0-1 failed")
	for name, c := range map[string]struct {
		obj    kube.Object
		events []corev1.Event
		want   string
	}{
		"another pod was made":  {&appsv1.StatefulSet{}, []corev1.Event{refused, told(2, "Normal", "SuccessfulCreate", "Create Pod c-0-10 successful")}, refused.Message},
		"only its claim was":    {&appsv1.StatefulSet{}, []corev1.Event{told(1, "Normal", "SuccessfulCreate", "Create Claim d Pod c-0-1 success"), refused}, refused.Message},
		"it was made since":     {&appsv1.StatefulSet{}, []corev1.Event{refused, told(2, "Normal", "SuccessfulCreate", "Create Pod c-0-1 successful")}, ""},
		"it has mounted since":  {&corev1.Pod{}, []corev1.Event{told(1, "Warning", "FailedMount", "no"), told(2, "Normal", "Pulling", "pulling")}, ""},
		"it has a node by now":  {&corev1.Pod{}, []corev1.Event{told(1, "Warning", "FailedScheduling", "no"), told(1, "Normal", "Scheduled", "yes")}, ""},
		"a provisioner retries": {&corev1.PersistentVolumeClaim{}, []corev1.Event{told(1, "Warning", "ProvisioningFailed", "no"), told(2, "Normal", "Provisioning", "again")}, "no"},
	} {
		if got := standingWarning(c.events, c.obj, "c-0-1"); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

type countingReader struct {
	kube.Reader
	lists int
}

func (r *countingReader) List(_ context.Context, list kube.ObjectList, _ ...kube.ListOption) error {
	r.lists++
	list.(*corev1.EventList).Items = []corev1.Event{told(1, "Warning", "FailedMount", "no")}
	return nil
}

func TestEventsAreReadRarelyAndNotForAnOrdinaryStart(t *testing.T) {
	reader := &countingReader{}
	c := &complaints{live: reader, read: map[subject]reading{}}
	for since := time.Duration(0); since < 3*inquiryInterval; since += time.Second {
		if got := c.about(t.Context(), &corev1.Pod{}, "p", time.Unix(0, 0).Add(since)); (got == "no") != (since >= inquiryInterval) {
			t.Fatalf("after %v the complaint is %q", since, got)
		}
	}
	c.about(t.Context(), &corev1.Pod{}, "another", time.Unix(3600, 0))
	if reader.lists != 2 || len(c.read) != 1 {
		t.Errorf("it has read %d times, and remembers %d seats", reader.lists, len(c.read))
	}
}
