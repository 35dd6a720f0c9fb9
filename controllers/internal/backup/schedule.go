package backup

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/robfig/cron/v3"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	kube "sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/controllers/internal/objects"
	"github.com/colonnade-search/colonnade/controllers/internal/owned"
	"github.com/colonnade-search/colonnade/controllers/internal/verdict"
)

// longestSleep makes up for a clock that has been set, and lets backups expire by age.
const longestSleep = 10 * time.Minute

// schedules makes and retires the scheduled IndexBackups of a cluster. They have no owner, so that they outlive it.
type schedules struct{ *tools }

func parseSchedule(text string) (cron.Schedule, error) {
	schedule, err := cron.ParseStandard("CRON_TZ=UTC " + strings.TrimSpace(text))
	// The search covers five years, and these hold a leap day.
	if err == nil && schedule.Next(time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)).IsZero() {
		err = errors.New("it names a day that no year has")
	}
	return schedule, err
}

// due returns the latest time of the schedule that lies after last and not after now, or the zero time.
// However many were missed, it looks at few.
func due(schedule cron.Schedule, last, now time.Time) (latest time.Time) {
	for window := time.Minute; ; window *= 2 {
		from := now.Add(-window)
		whole := !from.After(last)
		if whole {
			from = last
		}
		for next := schedule.Next(from); !next.IsZero() && !next.After(now); next = schedule.Next(next) {
			latest = next
		}
		if whole || !latest.IsZero() {
			return latest.UTC()
		}
	}
}

func (r *schedules) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	cluster := &v1alpha1.IndexCluster{}
	if err := r.client.Get(ctx, request.NamespacedName, cluster); err != nil || cluster.DeletionTimestamp != nil {
		return reconcile.Result{}, kube.IgnoreNotFound(err)
	}
	if cluster.Spec.Backups == nil {
		return reconcile.Result{}, r.recordInCluster(ctx, cluster, func(s *v1alpha1.IndexClusterStatus) { s.Backups = nil })
	}
	var all v1alpha1.IndexBackupList
	if err := r.client.List(ctx, &all, kube.InNamespace(cluster.Namespace), kube.MatchingFields{byCluster: cluster.Name}); err != nil {
		return reconcile.Result{}, err
	}
	now, done := time.Now(), complete(all.Items, cluster.Status.ClusterID)
	status := &v1alpha1.BackupsStatus{Trouble: holdUp(all.Items)}
	if len(done) > 0 {
		status.Latest, status.LatestTime = done[0].Name, done[0].Status.StartTime
	}
	followErr := r.follow(ctx, cluster, all.Items, status, now)
	var before v1alpha1.BackupsStatus
	recordErr := r.recordInCluster(ctx, cluster, func(s *v1alpha1.IndexClusterStatus) {
		before, s.Backups = *cmp.Or(s.Backups, &v1alpha1.BackupsStatus{}), status
	})
	if trouble := status.Trouble; recordErr == nil && trouble != nil && (before.Trouble == nil || *before.Trouble != *trouble) {
		r.events.Eventf(cluster, nil, corev1.EventTypeWarning, trouble.Reason, "Backup", "%s", trouble.Message)
	}
	err := errors.Join(followErr, recordErr, r.retire(ctx, cluster, now))
	sleep := longestSleep
	if next := status.NextScheduleTime; err != nil {
		sleep = failurePause
	} else if next != nil && next.After(now) {
		sleep = min(sleep, next.Sub(now))
	}
	return owned.Again(ctx, sleep, err)
}

// holdUp returns the trouble of the oldest backup that has one and has not ended.
func holdUp(all []v1alpha1.IndexBackup) *v1alpha1.Trouble {
	troubled := slices.DeleteFunc(slices.Clone(all), func(b v1alpha1.IndexBackup) bool {
		return verdict.Ended(b.Status.Phase) || b.DeletionTimestamp != nil || len(b.Status.Troubles) == 0
	})
	if len(troubled) == 0 {
		return nil
	}
	b := slices.MinFunc(troubled, func(a, b v1alpha1.IndexBackup) int {
		return cmp.Or(a.CreationTimestamp.Compare(b.CreationTimestamp.Time), cmp.Compare(a.Name, b.Name))
	})
	trouble := b.Status.Troubles[0]
	if destination := b.Status.Destination; trouble.Reason == "AccessDenied" && destination != nil && destination.S3 != nil {
		trouble.Message += " (see Secret " + destination.S3.SecretName + ")"
	}
	return new(verdict.Warning(trouble.Reason, "backup %s is held up: %s", b.Name, trouble.Message).Trouble)
}

// follow makes the backup that is due, if any, and fills in the schedule's times. It makes one
// for all the times that were missed, and none while the one before has not ended.
func (r *schedules) follow(ctx context.Context, cluster *v1alpha1.IndexCluster, all []v1alpha1.IndexBackup, status *v1alpha1.BackupsStatus, now time.Time) (err error) {
	schedule, invalid := parseSchedule(cluster.Spec.Backups.Schedule)
	if invalid == nil {
		if cluster.Status.Backups != nil {
			status.LastScheduleTime = cluster.Status.Backups.LastScheduleTime
		}
		last := cmp.Or(status.LastScheduleTime, &cluster.CreationTimestamp).Time
		busy := slices.ContainsFunc(all, func(b v1alpha1.IndexBackup) bool {
			return scheduled(b) && !verdict.Ended(b.Status.Phase) && b.DeletionTimestamp == nil
		})
		if at := due(schedule, last, now); !at.IsZero() && !busy && !objects.Restoring(cluster) {
			if err = r.create(ctx, cluster, at); err == nil {
				last, status.LastScheduleTime = at, &metav1.Time{Time: at}
			}
		}
		status.NextScheduleTime = &metav1.Time{Time: schedule.Next(last)}
	}
	return err
}

// create can be repeated, because the name is made of the time.
func (r *schedules) create(ctx context.Context, cluster *v1alpha1.IndexCluster, at time.Time) error {
	b := &v1alpha1.IndexBackup{
		ObjectMeta: metav1.ObjectMeta{
			Namespace: cluster.Namespace, Name: cluster.Name + at.Format("-20060102-1504"),
			Labels: map[string]string{v1alpha1.LabelCluster: cluster.Name, v1alpha1.LabelScheduled: "true"},
		},
		Spec: v1alpha1.IndexBackupSpec{Cluster: cluster.Name},
	}
	switch err := r.client.Create(ctx, b, kube.FieldOwner(owned.Manager)); {
	case apierrors.IsAlreadyExists(err):
	case err != nil:
		r.events.Eventf(cluster, nil, corev1.EventTypeWarning, "BackupNotScheduled", "Schedule", "%s", owned.Explain(err).Message)
		return err
	default:
		r.events.Eventf(cluster, b, corev1.EventTypeNormal, "BackupScheduled", "Schedule", "made IndexBackup %s", b.Name)
	}
	return nil
}
