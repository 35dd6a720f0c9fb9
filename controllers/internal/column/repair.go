package column

import (
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"

	"github.com/colonnade-search/colonnade/controllers/internal/objects"
	"github.com/colonnade-search/colonnade/controllers/internal/verdict"
)

// broken returns an outdated pod that does not work, if there is one to replace. While a pod of the present template
// is silent, that template may be the bad one, and a pod that may yet come round is worth more than its successor.
func broken(o *observed) *seat {
	doubtful := o.secretsTrouble() != "" || slices.ContainsFunc(o.seats, func(s *seat) bool { return !s.outdated && s.report == nil })
	for _, s := range o.seats {
		working := s.podReady() || s.report != nil && s.report.Ready
		if s.replaceable() && !working && (!doubtful || !s.mayComeRound()) {
			return s
		}
	}
	return nil
}

func (s *seat) replaceable() bool { return s.outdated && !s.terminating() && !s.doomed() }

// mayComeRound reports whether the indexer answers, or has run and is not in a crash loop.
func (s *seat) mayComeRound() bool {
	return s.report != nil || slices.ContainsFunc(s.pod.Status.ContainerStatuses, func(c corev1.ContainerStatus) bool {
		ended := c.State.Terminated != nil || c.LastTerminationState.Terminated != nil
		return c.Name == objects.Container && (c.State.Running != nil || ended && c.RestartCount < crashLoopRestarts)
	})
}

// electionPatience is far longer than any election.
const electionPatience = 30 * time.Second

// masterless replaces outdated pods, one at a time, if all members answer and have long elected nobody: their template may keep them apart.
func masterless(o *observed, v survey) step {
	why := whyNoMaster(o, v)
	lasting := o.unavailableFor(electionPatience)
	awaited := slices.ContainsFunc(o.seats, func(s *seat) bool {
		return s.report == nil || s.report.PlanDigest == "" && !s.empty() || s.report.Master != "" || s.terminating()
	})
	if i := slices.IndexFunc(o.seats, (*seat).replaceable); i >= 0 && why.Reason == reasonNoMaster && lasting && !awaited && o.secretsTrouble() == "" {
		return because(verdict.Progress("Restarting", "replacing %s, which is outdated and finds no master", o.seats[i].name), restart, o.seats[i])
	}
	return because(why, wait, nil)
}
