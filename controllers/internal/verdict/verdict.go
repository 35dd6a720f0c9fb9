// Package verdict turns what a reconciler found into conditions, troubles and events.
package verdict

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
)

const (
	maxTroubles = 16
	// maxMessage is in bytes. An event's note may have 1,024.
	maxMessage = 1000
)

type severity int

const (
	progress severity = iota
	warning
	stalled
)

// Finding is one reason why an object is not ready. Its text must hold nothing
// that changes by itself, or each look at the object would write its status.
type Finding struct {
	v1alpha1.Trouble
	severity severity
}

// Error lets a step that cannot go on return the reason.
func (f Finding) Error() string { return f.Message }

// Passing returns the finding as one that may pass by itself.
func (f Finding) Passing() Finding {
	f.severity = min(f.severity, warning)
	return f
}

// Progress is an ordinary step on the way to ready.
func Progress(reason, format string, args ...any) Finding {
	return newFinding(progress, reason, format, args)
}

// Warning is a trouble that may pass by itself.
func Warning(reason, format string, args ...any) Finding {
	return newFinding(warning, reason, format, args)
}

// Stalled is a trouble that lasts until a person acts.
func Stalled(reason, format string, args ...any) Finding {
	return newFinding(stalled, reason, format, args)
}

var validReason = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9]{0,127}$`)

func newFinding(s severity, reason, format string, args []any) Finding {
	if !validReason.MatchString(reason) {
		reason = "Trouble"
	}
	return Finding{v1alpha1.Trouble{Reason: reason, Message: Line(fmt.Sprintf(format, args...))}, s}
}

// Line makes text from logs and indexers fit for the API server and a terminal.
func Line(text string) string {
	words := strings.FieldsFunc(strings.ToValidUTF8(text, "?"), func(r rune) bool {
		return unicode.IsSpace(r) || !unicode.IsPrint(r)
	})
	return clip(strings.Join(words, " "))
}

func clip(message string) string {
	if len(message) <= maxMessage {
		return message
	}
	return strings.ToValidUTF8(message[:maxMessage-3], "") + "..."
}

// Record writes findings into health. With none, the object is ready and says so with allWell.
func Record(health *v1alpha1.Health, generation int64, findings []Finding, allWell string) {
	health.ObservedGeneration = generation
	findings = slices.SortedStableFunc(slices.Values(findings), func(a, b Finding) int { return cmp.Compare(b.severity, a.severity) })
	health.Troubles = nil
	for _, f := range findings {
		if f.severity > progress && len(health.Troubles) < maxTroubles && !slices.Contains(health.Troubles, f.Trouble) {
			health.Troubles = append(health.Troubles, f.Trouble)
		}
	}

	abnormal := ""
	if len(findings) == 0 {
		Set(health, v1alpha1.ConditionReady, true, "Ready", allWell)
	} else {
		worst := findings[0]
		abnormal = v1alpha1.ConditionReconciling
		if worst.severity == stalled {
			abnormal = v1alpha1.ConditionStalled
		}
		if more := len(health.Troubles) - 1; more > 0 {
			worst.Message += fmt.Sprintf(" (and %d more in status.troubles)", more)
		}
		Set(health, v1alpha1.ConditionReady, false, worst.Reason, worst.Message)
		Set(health, abnormal, true, worst.Reason, worst.Message)
	}
	for _, kind := range []string{v1alpha1.ConditionReconciling, v1alpha1.ConditionStalled} {
		if kind != abnormal {
			meta.RemoveStatusCondition(&health.Conditions, kind)
		}
	}
}

// RecordIndexing is [Record] for an object that indexes. If suspension is not
// empty, it says where indexing is suspended, which is no trouble.
func RecordIndexing(health *v1alpha1.Health, generation int64, findings []Finding, allWell, suspension string) {
	if suspension == "" {
		Record(health, generation, findings, allWell)
		Set(health, v1alpha1.ConditionSuspended, false, "Indexing", "indexing is not suspended")
		return
	}
	Record(health, generation, findings, suspension+"; "+allWell)
	Set(health, v1alpha1.ConditionSuspended, true, "Suspended", suspension)
}

// SetHibernated gives health the condition while it holds, and takes it away otherwise.
func SetHibernated(health *v1alpha1.Health, holds bool) {
	if holds {
		Set(health, v1alpha1.ConditionHibernated, true, "Hibernated", Hibernated)
	} else {
		meta.RemoveStatusCondition(&health.Conditions, v1alpha1.ConditionHibernated)
	}
}

// Hibernated is what an object says when spec.hibernate has taken effect.
const Hibernated = "hibernated: no pod runs, and the volumes are kept"

// Paused is the finding of a cluster, and of each of its columns, while spec.paused is true.
var Paused = Progress("Paused", "spec.paused is true, so the operator does not act on the spec")

// Set sets one condition, for the generation that was recorded last.
func Set(health *v1alpha1.Health, kind string, holds bool, reason, message string) {
	status := metav1.ConditionFalse
	if holds {
		status = metav1.ConditionTrue
	}
	meta.SetStatusCondition(&health.Conditions, metav1.Condition{
		Type: kind, Status: status, Reason: reason, Message: message, ObservedGeneration: health.ObservedGeneration,
	})
}

// Findings reads back what [Record] wrote, for the status of the object's owner.
func Findings(health v1alpha1.Health) []Finding {
	var findings []Finding
	for _, trouble := range health.Troubles {
		findings = append(findings, Finding{trouble, warning})
	}
	ready := meta.FindStatusCondition(health.Conditions, v1alpha1.ConditionReady)
	switch {
	case len(findings) > 0 && meta.IsStatusConditionTrue(health.Conditions, v1alpha1.ConditionStalled):
		findings[0].severity = stalled
	case len(findings) == 0 && ready != nil && ready.Status != metav1.ConditionTrue:
		findings = append(findings, Finding{v1alpha1.Trouble{Reason: ready.Reason, Message: ready.Message}, progress})
	}
	return findings
}

// Count writes n with its noun, as in "1 row" and "2 rows".
func Count(n int32, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
