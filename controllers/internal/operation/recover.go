package operation

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/controllers/internal/indexers"
	"github.com/colonnade-search/colonnade/controllers/internal/objects"
	"github.com/colonnade-search/colonnade/controllers/internal/verdict"
)

const (
	// electionTime is how long a column must be watched without a master. It is more than an election takes.
	electionTime = 4 * time.Second
	// recoveryTimeout covers opening a large volume. A call that takes longer is repeated.
	recoveryTimeout = time.Minute
)

// member is a place in a column that has, or should have, a pod.
type member struct {
	name    string
	row     int32
	witness bool
	pod     *corev1.Pod
	// report is nil if it did not answer.
	report *client.RowStatus
}

func (m member) holdsData() bool { return m.report != nil && m.report.Role != client.RoleEmpty }

// members asks every pod of the column, also those that the spec no longer has.
func (r *reconciler) members(ctx context.Context, cluster *v1alpha1.IndexCluster, column int32) []member {
	var all []member
	for row := range int32(client.MaxRows) {
		all = append(all, member{name: objects.RowName(cluster.Name, column, row), row: row})
	}
	all = append(all, member{name: objects.WitnessName(cluster.Name, column), witness: true})
	var asking sync.WaitGroup
	for i := range all {
		m := &all[i]
		if m.pod, _ = r.indexers.Pod(ctx, cluster, m.name); m.pod != nil {
			asking.Go(func() { m.report, _ = r.indexers.Report(ctx, m.pod) }) // The IndexColumn says why it is silent.
		}
	}
	asking.Wait()
	return slices.DeleteFunc(all, func(m member) bool {
		planned := m.witness && objects.NeedsWitness(cluster.Spec.Rows) || !m.witness && m.row < cluster.Spec.Rows
		return m.pod == nil && !planned
	})
}

// recoverColumn records a survivor in one pass, and tells it in the next. The record names a volume and its
// generation, so however often it is sent, it raises that generation once.
func (r *reconciler) recoverColumn(ctx context.Context, cluster *v1alpha1.IndexCluster, spec v1alpha1.IndexOperationSpec, status *v1alpha1.IndexOperationStatus) {
	target := &status.Targets[0]
	if verdict.Ended(target.Phase) || cluster.Status.ClusterID == "" {
		return
	}
	members, record := r.members(ctx, cluster, target.Column), status.Recovery
	var survivor member
	if i := slices.IndexFunc(members, func(m member) bool { return record != nil && m.name == record.Survivor }); i >= 0 {
		survivor = members[i]
	}
	told := survivor.report != nil && survivor.report.Generation > record.Generation

	switch refusal := unrecoverable(cluster, members); {
	case record != nil && survivor.report == nil:
		move(target, target.Phase, "waiting for %s to answer: to choose anew, delete this operation and make another", record.Survivor)
	case told:
		r.tell(ctx, cluster, survivor, status)
	case refusal != "":
		move(target, v1alpha1.PhaseFailed, "%s", refusal)
	case record != nil && survivor.report.MemberID != record.MemberID:
		move(target, v1alpha1.PhaseFailed, "the volume of %s was replaced before the recovery was done: make another operation", record.Survivor)
	case record != nil:
		r.tell(ctx, cluster, survivor, status)
	case time.Since(status.StartTime.Time) < electionTime:
		move(target, v1alpha1.PhasePending, "making sure that no master is being elected")
	default:
		status.Recovery = choose(members, spec, target)
	}
}

func (r *reconciler) tell(ctx context.Context, cluster *v1alpha1.IndexCluster, survivor member, status *v1alpha1.IndexOperationStatus) {
	target, record := &status.Targets[0], status.Recovery
	recovery := client.Recovery{MemberID: record.MemberID, Generation: record.Generation}
	if record.Empty {
		recovery.Founding = &client.Founding{MemberID: record.MemberID, ClusterID: status.ClusterID, Plan: objects.Plan(cluster, target.Column)}
	}
	var report client.RecoveryReport
	err := r.indexers.Call(ctx, survivor.pod, recoveryTimeout, func(ctx context.Context, c *client.Client) (err error) {
		report, err = c.Recover(ctx, recovery)
		return err
	})
	switch code := indexers.Status(err); {
	case code == http.StatusBadRequest || code == http.StatusConflict || code == http.StatusUnprocessableEntity:
		move(target, v1alpha1.PhaseFailed, "%s refused: %v", survivor.name, err)
	case err != nil:
		move(target, v1alpha1.PhaseRunning, "%s has not recovered yet: %v", survivor.name, err)
	default:
		if record.Documents = &report.Documents; report.LastWrite != nil {
			record.LastWrite = &metav1.Time{Time: *report.LastWrite}
		}
		move(target, v1alpha1.PhaseSucceeded, "%s", outcome(record))
	}
}

// outcome says what a recovery that is done has kept, and what may be lost.
func outcome(record *v1alpha1.Recovery) string {
	if record.Empty {
		return fmt.Sprintf("started the column again on %s: all its documents are lost", record.Survivor)
	}
	lost := "any write"
	if record.LastWrite != nil {
		lost = "writes after " + record.LastWrite.UTC().Format(time.RFC3339)
	}
	text := fmt.Sprintf("recovered %d documents from %s; %s may be lost", *record.Documents, record.Survivor, lost)
	if len(record.Losses) > 0 {
		text += ": " + strings.Join(record.Losses, "; ")
	}
	return text
}
