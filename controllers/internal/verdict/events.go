package verdict

import (
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
)

// Event is a Kubernetes event that is yet to be sent.
type Event struct {
	Type, Reason, Note string
}

// Normal returns an event that tells of no trouble.
func Normal(reason, format string, args ...any) Event {
	f := newFinding(progress, reason, format, args)
	return Event{corev1.EventTypeNormal, f.Reason, f.Message}
}

// toldByIndexers lists the troubles for which an indexer has an event of its own.
var toldByIndexers = []string{"DiskFull", "MemoryLow"}

// Events tells what is new in after: troubles, suspension and becoming ready.
// Troubles of one reason share an event, because the recorder would keep only the first.
func Events(before, after v1alpha1.Health) []Event {
	var events []Event
	for _, trouble := range after.Troubles {
		if slices.Contains(before.Troubles, trouble) || slices.Contains(toldByIndexers, trouble.Reason) {
			continue
		}
		if i := slices.IndexFunc(events, func(e Event) bool { return e.Reason == trouble.Reason }); i >= 0 {
			events[i].Note = clip(events[i].Note + "; " + trouble.Message)
		} else {
			events = append(events, Event{corev1.EventTypeWarning, trouble.Reason, trouble.Message})
		}
	}
	ready := meta.FindStatusCondition(after.Conditions, v1alpha1.ConditionReady)
	if ready != nil && ready.Status == metav1.ConditionTrue && !meta.IsStatusConditionTrue(before.Conditions, v1alpha1.ConditionReady) {
		events = append(events, Normal("Ready", "%s", ready.Message))
	}
	switch was, is := meta.IsStatusConditionTrue(before.Conditions, v1alpha1.ConditionSuspended), meta.IsStatusConditionTrue(after.Conditions, v1alpha1.ConditionSuspended); {
	case is && !was:
		events = append(events, Normal("Suspended", "%s", meta.FindStatusCondition(after.Conditions, v1alpha1.ConditionSuspended).Message))
	case was && !is:
		events = append(events, Normal("Resumed", "indexing is no longer suspended"))
	}
	return events
}

// EventsOfWork is [Events] for what runs once, and so is ready when it has succeeded.
func EventsOfWork(before, after v1alpha1.Health) []Event {
	events := Events(before, after)
	for i := range events {
		if events[i].Reason == v1alpha1.ConditionReady {
			events[i].Reason = string(v1alpha1.PhaseSucceeded)
		}
	}
	return events
}
