package column

import (
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
)

func statusOf(o *observed) v1alpha1.IndexColumnStatus {
	v := takeSurvey(o)
	return newStatus(o, v, nextStep(o, v), nil)
}

func upgraded(rows int32) *observed {
	o := healthy(rows)
	for _, s := range o.seats {
		s.report.ClusterVersion, s.report.NewestClusterVersion = 2, 2
	}
	return o
}

func TestTheClusterVersionIsWhatTheIndexersLastReported(t *testing.T) {
	o := healthy(3)
	o.seats[2].report.ClusterVersion, o.seats[2].report.NewestClusterVersion = 1, 2
	if status := statusOf(o); status.ClusterVersion != 1 || len(status.Troubles) > 0 {
		t.Errorf("a column in the middle of an upgrade has version %d and the troubles %v", status.ClusterVersion, status.Troubles)
	}

	o = upgraded(3)
	o.column.Status = statusOf(o)
	for _, s := range o.seats {
		s.report = nil
	}
	if version := statusOf(o).ClusterVersion; version != 2 {
		t.Errorf("an upgraded column that has fallen silent has version %d", version)
	}
}

func TestARollbackThatComesTooLateIsExplained(t *testing.T) {
	const refusal = "error: /data/checkpoint has format 2, and this release reads up to 1: run the newer release that wrote it\n"
	for evidence, rollBack := range map[string]func(*seat){
		"checkpoint has format 2": func(s *seat) {
			s.report, s.pod.Status = nil, waiting("CrashLoopBackOff", "", &corev1.ContainerStateTerminated{ExitCode: 1, Message: refusal})
		},
		// With an empty volume the old release runs, and refuses its master's snapshot.
		"up to cluster version 1, and the column has version 2": func(s *seat) {
			s.report.ClusterVersion, s.report.NewestClusterVersion, s.report.Ready = 0, 0, false
		},
	} {
		o := upgraded(3)
		rollBack(o.seats[2])
		troubles := statusOf(o).Troubles
		if len(troubles) == 0 || troubles[0].Reason != "RollbackTooLate" || !strings.Contains(troubles[0].Message, evidence) {
			t.Errorf("the troubles are %v, want RollbackTooLate with %q", troubles, evidence)
		}
	}
}
