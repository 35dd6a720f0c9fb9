package column

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/types"
	kube "sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/colonnade-search/colonnade/controllers/internal/objects"
)

const (
	// inquiryInterval is how long a seat is stuck before its events are read, and between two readings.
	// The API server goes through all events of the namespace for each, and an ordinary start needs none.
	inquiryInterval = 15 * time.Second
	// forgetAfter is longer than any pause between two passes over a column.
	forgetAfter = 2 * time.Minute
)

// complaints finds what Kubernetes tells only in events: why it makes no pod, provides no volume or mounts none.
// It remembers only to spare the API server.
type complaints struct {
	live kube.Reader

	mu   sync.Mutex
	read map[subject]reading
}

// subject is the object that a seat waits for.
type subject struct {
	uid  types.UID
	seat string
}

type reading struct {
	at   time.Time
	text string
}

// inquire finds out more about the seats whose indexer has never started. A failure only makes a message vaguer.
func (r *reconciler) inquire(ctx context.Context, o *observed) {
	for _, s := range o.seats {
		switch set := o.setOf(s); {
		case s.pod == nil && replicas(set) > s.row:
			s.complaint = r.complaints.about(ctx, set, s.name, o.now)
		case s.pod == nil || s.terminating() || s.pod.Status.Phase == corev1.PodRunning:
		default:
			var waitedFor kube.Object = s.pod
			if s.claimUnbound() {
				waitedFor = s.claim
			}
			s.complaint = r.complaints.about(ctx, waitedFor, s.name, o.now)
			if s.unschedulable() {
				r.readSharedClaims(ctx, s)
			}
		}
	}
}

// readSharedClaims reads past the cache, because the user's own claims lack our label.
func (r *reconciler) readSharedClaims(ctx context.Context, s *seat) {
	for _, volume := range s.pod.Spec.Volumes {
		source := volume.PersistentVolumeClaim
		if source == nil || source.ClaimName == objects.ClaimName(s.name) {
			continue
		}
		claim := &corev1.PersistentVolumeClaim{}
		switch err := r.live.Get(ctx, kube.ObjectKey{Namespace: s.pod.Namespace, Name: source.ClaimName}, claim); {
		case apierrors.IsNotFound(err):
			s.missingClaims = append(s.missingClaims, volume)
		case err != nil:
			log.FromContext(ctx).Error(err, "Could not read a claim", "claim", source.ClaimName)
		case claim.Status.Phase != corev1.ClaimBound:
			s.unboundClaims = append(s.unboundClaims, claim)
		}
	}
}

func (c *complaints) about(ctx context.Context, obj kube.Object, seat string, now time.Time) string {
	key := subject{obj.GetUID(), seat}
	c.mu.Lock()
	last, known := c.read[key]
	if !known {
		maps.DeleteFunc(c.read, func(_ subject, r reading) bool { return now.Sub(r.at) > forgetAfter })
	}
	// A StatefulSet outlives its pods, and what it said of an earlier one no longer holds.
	if !known || now.Sub(last.at) > forgetAfter {
		last = reading{at: now}
		c.read[key] = last
	}
	c.mu.Unlock()
	if now.Sub(last.at) < inquiryInterval {
		return last.text
	}

	var events corev1.EventList
	if err := c.live.List(ctx, &events, kube.InNamespace(obj.GetNamespace()), kube.MatchingFields{"involvedObject.uid": string(key.uid)}); err != nil {
		log.FromContext(ctx).Error(err, "Could not read events", "object", obj.GetName())
	} else {
		last.text = standingWarning(events.Items, obj, seat)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.read[key] = reading{now, last.text}
	return last.text
}

// standingWarning returns the latest event of obj that concerns the seat, if that is a warning.
func standingWarning(events []corev1.Event, obj kube.Object, seat string) string {
	events = slices.DeleteFunc(events, func(e corev1.Event) bool {
		switch obj.(type) {
		case *appsv1.StatefulSet:
			return !slices.Contains(strings.Fields(e.Message), seat) || !strings.HasSuffix(e.Reason, "Create")
		case *corev1.PersistentVolumeClaim:
			return e.Type != corev1.EventTypeWarning // A provisioner announces each new attempt.
		}
		return e.Reason == "FailedScheduling" || e.Reason == "Scheduled" // The pod's condition has that.
	})
	if len(events) == 0 {
		return ""
	}
	// Times are in whole seconds, within which a failure follows its attempt.
	latest := slices.MaxFunc(events, func(a, b corev1.Event) int {
		return cmp.Or(a.LastTimestamp.Compare(b.LastTimestamp.Time), cmp.Compare(a.Type, b.Type), cmp.Compare(a.Name, b.Name))
	})
	if latest.Type != corev1.EventTypeWarning {
		return ""
	}
	return latest.Message
}
