package column

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strings"

	corev1 "k8s.io/api/core/v1"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/controllers/internal/objects"
	"github.com/colonnade-search/colonnade/controllers/internal/verdict"
)

const (
	// crashLoopRestarts is from how many restarts on a failing indexer needs a person.
	crashLoopRestarts = 3
	// exitKilled is the exit code after SIGKILL, of which the log says nothing.
	exitKilled = 128 + 9
)

// diagnose says what keeps one seat from being healthy. A seat with no report always has a finding.
// A pod that the spec may no longer want calls for no person, or Helm would fail the very change that repairs it.
func (o *observed) diagnose(s *seat, v survey) []verdict.Finding {
	if !s.lostSince().IsZero() {
		return []verdict.Finding{whyLost(o, v, s)}
	}
	findings := examine(s, v)
	if s.doomed() {
		findings = append(findings, whyDoomed(s))
	}
	if s.outdated || !s.planned || o.leaving() || !o.setsCurrent() {
		for i := range findings {
			findings[i] = findings[i].Passing()
		}
	}
	return findings
}

func whyDoomed(s *seat) verdict.Finding {
	return verdict.Warning("ClaimDeleted", "the claim %s is being deleted and goes with its pod, which the operator therefore leaves running: "+
		"once another row or a backup has the documents, delete the pod %s", s.claim.Name, s.name)
}

func examine(s *seat, v survey) []verdict.Finding {
	switch {
	case s.pod == nil && s.complaint != "":
		_, cause, _ := strings.Cut(s.complaint, "failed error: ")
		return []verdict.Finding{verdict.Warning("PodRefused", "Kubernetes refuses to make pod %s: change the quota or policy that it names, or else "+
			"spec.resources, spec.storage, spec.files.user or spec.podTemplate, and allow some minutes for its next attempt (%s)", s.name, cmp.Or(cause, s.complaint))}
	case s.pod == nil:
		return []verdict.Finding{verdict.Progress("PodMissing", "pod %s does not exist yet", s.name)}
	case s.terminating():
		return []verdict.Finding{verdict.Progress("PodStopping", "pod %s is stopping: if this lasts, check its node", s.name)}
	case s.report == nil:
		return []verdict.Finding{whySilent(s)}
	}

	var findings []verdict.Finding
	understood := versionOrFirst(s.report.NewestClusterVersion)
	if best := v.best(); best != nil && understood < versionOrFirst(best.ClusterVersion) {
		findings = append(findings, rollbackTooLate(s.name, fmt.Sprintf("it understands up to cluster version %d, and the column has version %d", understood, best.ClusterVersion)))
	}
	for _, trouble := range s.report.Troubles {
		if trouble.Reason == reasonNoMaster && v.master != nil {
			continue // The column does take writes. Below is said what this member lacks.
		}
		if trouble.Reason == "LocationUnavailable" {
			continue // The column is sound, and the IndexCollection tells of it.
		}
		finding, message := verdict.Warning, trouble.Message
		if trouble.Reason == "Starting" { // Every start passes through it.
			finding = verdict.Progress
		}
		if !strings.Contains(message, s.name) {
			message = s.name + " reports: " + message
		}
		if field := fieldToRaise(s, trouble.Reason); field != "" {
			message += " (see " + field + ")"
		}
		findings = append(findings, finding(trouble.Reason, "%s", message))
	}
	member, listed := v.member(s)
	switch {
	case s.report.Damaged && s == v.master && len(s.report.Members) == 1:
		findings = append(findings, noSoundCopy(s))
	case s.report.Damaged && v.master != nil:
		findings = append(findings, verdict.Warning("Replacing", "the volume of %s is damaged, and its master fills it anew: if this recurs, delete the claim %s and then the pod to get another disk", s.name, objects.ClaimName(s.name)))
	case s.empty():
		findings = append(findings, verdict.Progress("Joining", "%s has an empty volume and waits to join its column", s.name))
	case !s.report.Ready || s.report.Role == client.RoleLearner || v.master != nil && !member.Voter:
		findings = append(findings, verdict.Progress("CatchingUp", "%s is catching up with its column", s.name))
	case listed && s != v.master && !member.InStep:
		findings = append(findings, verdict.Progress("OutOfStep", "%s runs but does not follow its master %s yet: if this lasts, check that they reach each other on port %d", s.name, v.master.name, client.PeerPort))
	case !s.podReady():
		findings = append(findings, verdict.Progress("PodNotReady", "pod %s is not marked ready yet", s.name))
	}
	return findings
}

// fieldToRaise completes the remedy of an indexer, which knows nothing of the spec.
func fieldToRaise(s *seat, reason string) string {
	switch {
	case reason == "DiskFull" && s.witness:
		return "spec.storage.witnessSize"
	case reason == "DiskFull":
		return "spec.storage.size"
	case reason == "MemoryLow":
		return "spec.resources.limits.memory"
	}
	return ""
}

// whySilent looks for the cause in the order in which a pod comes up.
func whySilent(s *seat) verdict.Finding {
	if finding, ok := placementTrouble(s); ok {
		return finding
	}
	for _, container := range s.pod.Status.ContainerStatuses {
		if container.Name == objects.Container {
			if finding, ok := containerTrouble(s, container); ok {
				return finding
			}
		}
	}
	if s.complaint != "" {
		return verdict.Warning("PodStuck", "pod %s does not start: provide or mend what Kubernetes names, or take it out of the spec (%s)", s.name, s.complaint)
	}
	return verdict.Progress("PodStarting", "pod %s is starting", s.name)
}

func containerTrouble(s *seat, container corev1.ContainerStatus) (verdict.Finding, bool) {
	exit := container.State.Terminated
	if waiting := container.State.Waiting; waiting != nil {
		switch waiting.Reason {
		case "ErrImagePull", "ImagePullBackOff", "ErrImageNeverPull", "InvalidImageName":
			// The kubelet alternates between two wordings of one failure.
			cause := waiting.Message
			if _, after, ok := strings.Cut(cause, "ErrImagePull: "); ok {
				cause = after
			}
			return verdict.Stalled("ImagePullFailed", "pod %s cannot pull %s: check spec.image and spec.imagePullSecrets (%s)", s.name, container.Image, cause), true
		case "CreateContainerConfigError", "CreateContainerError", "RunContainerError":
			return verdict.Warning("ContainerFailed", "pod %s cannot start its container: check spec.podTemplate and spec.image (%s)", s.name, waiting.Message), true
		case "CrashLoopBackOff":
			exit = container.LastTerminationState.Terminated
		}
	}
	switch {
	case exit != nil && strings.Contains(lastLogLine(exit), newerFormatRefusal):
		return rollbackTooLate(s.name, lastLogLine(exit)), true
	case exit != nil && container.RestartCount >= crashLoopRestarts:
		return verdict.Stalled("CrashLoop", "the indexer in pod %s keeps stopping: %s", s.name, exitCause(s.name, exit)), true
	case exit != nil:
		return verdict.Warning("Crashed", "the indexer in pod %s stopped: %s", s.name, exitCause(s.name, exit)), true
	case container.Started != nil && *container.Started:
		return verdict.Warning("Unreachable", "pod %s does not answer the operator on port %d (%s): check its node, its log and any NetworkPolicy", s.name, client.Port, s.silence), true
	}
	return verdict.Finding{}, false
}

// exitCause says why an indexer ended, and what to do.
func exitCause(pod string, exit *corev1.ContainerStateTerminated) string {
	if exit.Reason == "OOMKilled" {
		return "it ran out of memory, so raise spec.resources.limits.memory, or with no limit requests.memory"
	}
	if exit.ExitCode == exitKilled {
		return "it was killed, as when its node lacks memory or it misses its liveness probe: raise the memory and cpu in spec.resources"
	}
	cause := fmt.Sprintf("exit code %d", exit.ExitCode)
	if last := lastLogLine(exit); last != "" {
		cause += ", " + last
	}
	return fmt.Sprintf("%s (if that began with a change of spec.image or spec.podTemplate, take it back; `kubectl logs --previous %s` has more)", cause, pod)
}

// lastLogLine returns the last line that an indexer wrote, without the time that a JSON line carries.
func lastLogLine(exit *corev1.ContainerStateTerminated) string {
	last := strings.TrimSpace(exit.Message)
	last = last[strings.LastIndex(last, "\n")+1:]
	var entry struct{ Msg, Error string }
	if json.Unmarshal([]byte(last), &entry) == nil && entry.Msg != "" {
		last = strings.TrimSuffix(entry.Msg+": "+entry.Error, ": ")
	}
	return last
}
