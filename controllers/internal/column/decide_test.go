package column

import (
	"fmt"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/controllers/internal/objects"
)

// healthy observes a formed column whose master is row 0.
func healthy(rows int32) *observed {
	cluster := &v1alpha1.IndexCluster{
		ObjectMeta: metav1.ObjectMeta{Name: "c"},
		Spec:       v1alpha1.IndexClusterSpec{Columns: 1, Rows: rows},
		Status:     v1alpha1.IndexClusterStatus{ClusterID: "id", Layout: v1alpha1.Layout{Columns: 1}},
	}
	o := &observed{
		cluster: cluster, column: objects.Column(cluster, 0), plan: objects.Plan(cluster, 0), rows: rows, witness: objects.NeedsWitness(rows),
		rowSet: &appsv1.StatefulSet{Spec: appsv1.StatefulSetSpec{Replicas: &rows}},
	}
	o.column.Status.Formed = true
	for row := range rows {
		o.seats = append(o.seats, &seat{name: objects.RowName("c", 0, row), row: row, planned: true})
	}
	if objects.NeedsWitness(rows) {
		o.witnessSet = &appsv1.StatefulSet{}
		o.seats = append(o.seats, &seat{name: objects.WitnessName("c", 0), witness: true, planned: true})
	}
	var members []client.Member
	for _, s := range o.seats {
		members = append(members, client.Member{Name: s.name, MemberID: "v" + s.name, Row: int(s.row), Witness: s.witness, Voter: true, InStep: true})
	}
	for _, s := range o.seats {
		s.pod = &corev1.Pod{Status: corev1.PodStatus{Conditions: []corev1.PodCondition{{Type: corev1.PodReady, Status: corev1.ConditionTrue}}}}
		s.report = &client.RowStatus{
			Role: client.RoleBackup, Ready: true, MemberID: "v" + s.name, ClusterID: "id", GroupID: "g", Term: 2,
			Formed: true, PlanDigest: o.plan.Digest(), Slots: "0-1023", Members: members,
		}
	}
	o.seats[0].report.Role = client.RoleMaster
	return o
}

type change func(*observed)

func each(do func(*seat)) change {
	return func(o *observed) {
		for _, s := range o.seats {
			do(s)
		}
	}
}

func at(i int, do func(*seat)) change { return func(o *observed) { do(o.seats[i]) } }

func outdated(s *seat) { s.outdated = true }
func updated(s *seat)  { s.outdated = false }
func silent(s *seat)   { s.report = nil }
func down(s *seat)     { s.report, s.pod.Status.Conditions = nil, nil }
func stopping(s *seat) { s.pod.DeletionTimestamp = &metav1.Time{} }
func damaged(s *seat)  { s.report.Damaged, s.report.PlanDigest = true, "" }
func wiped(s *seat) {
	s.report, s.pod.Status.Conditions = &client.RowStatus{Role: client.RoleEmpty, MemberID: "new" + s.name}, nil
}

func unready(s *seat) { s.report.Ready, s.pod.Status.Conditions = false, nil }
func doomed(s *seat) {
	s.claim = &corev1.PersistentVolumeClaim{ObjectMeta: metav1.ObjectMeta{DeletionTimestamp: &metav1.Time{}}}
}

func crashed(times int32) func(*seat) {
	return func(s *seat) {
		down(s)
		s.pod.Status.ContainerStatuses = []corev1.ContainerStatus{{
			Name: objects.Container, RestartCount: times, State: corev1.ContainerState{Terminated: &corev1.ContainerStateTerminated{}},
		}}
	}
}

func backingUp(o *observed) { o.backup = "nightly" }
func unformed(o *observed)  { o.column.Status.Formed = false }

func recorded(member string) change {
	return func(o *observed) { o.column.Status.Founding = &v1alpha1.Founding{MemberID: member, ClusterID: "id"} }
}

// oneRow changes the spec of a column of three rows to one row.
func oneRow(o *observed) {
	o.cluster.Spec.Rows, o.seats[1].planned, o.seats[2].planned = 1, false, false
	o.plan = objects.Plan(o.cluster, 0)
}

func TestOneSafeStep(t *testing.T) {
	planTaken := func(o *observed) { o.seats[0].report.PlanDigest = o.plan.Digest() }
	stalledRollout := func(o *observed) { o.seats[0].outdated, o.seats[1].outdated = true, true; down(o.seats[2]) }
	oldPlan := at(0, func(s *seat) { s.report.PlanDigest = "old" })
	deposed := at(0, func(s *seat) { s.report.Role = client.RoleBackup })
	lasting := func(o *observed) {
		o.now, o.column.Status.Conditions = time.Unix(60, 0), []metav1.Condition{{Type: v1alpha1.ConditionAvailable, Status: metav1.ConditionFalse}}
	}
	neverJoined := func(o *observed) { down(o.seats[2]); o.seats[0].report.Members = o.seats[0].report.Members[:2] }
	hibernating := func(o *observed) { o.cluster.Spec.Hibernate = true }
	secretMissing := func(o *observed) { o.cluster.Status.Troubles = []v1alpha1.Trouble{{Reason: "SecretMissing"}} }
	othersRemoved := at(0, func(s *seat) { s.report.Members = s.report.Members[:1] })
	for name, c := range map[string]struct {
		rows    int32
		changes []change
		// want is the action, its target, the first finding, and the size.
		want string
	}{
		"nothing to do":                       {2, nil, "wait - - 2+w"},
		"founder is recorded first":           {2, []change{each(wiped), unformed}, "record c-0-0 Founding 2+w"},
		"recorded founder is told":            {2, []change{each(wiped), unformed, recorded("newc-0-0")}, "found c-0-0 Founding 2+w"},
		"vanished founder is replaced":        {2, []change{each(wiped), unformed, recorded("gone")}, "record c-0-0 Founding 2+w"},
		"silent witness blocks founding":      {2, []change{each(wiped), unformed, recorded("newc-0-0"), at(2, silent)}, "wait - - 2+w"},
		"one kept volume blocks founding":     {2, []change{at(0, wiped), at(1, wiped), unformed}, "wait - DataLost 2+w"},
		"unplanned kept row blocks founding":  {3, []change{oneRow, at(0, wiped), unformed}, "wait - NoMaster 3"},
		"formed column is never refounded":    {2, []change{each(wiped), recorded("newc-0-0")}, "wait - DataLost 2+w"},
		"silent leaver may hold the data":     {3, []change{oneRow, each(silent), at(0, wiped)}, "wait - NoMaster 3"},
		"nor is one whose IndexColumn is new": {2, []change{each(wiped), unformed, func(o *observed) { o.cluster.Status.Layout.Formed = true }}, "wait - DataLost 2+w"},
		"two lost volumes of three":           {2, []change{at(0, wiped), at(2, wiped)}, "wait - MajorityLost 2+w"},
		"one lost and one damaged":            {3, []change{at(0, wiped), at(2, damaged)}, "wait - MajorityLost 3"},
		"damaged only row is to be repaired":  {1, []change{at(0, damaged), deposed}, "wait - NoSoundCopy 1"},
		"one lost and one silent":             {3, []change{at(0, wiped), at(2, silent)}, "wait - NoMaster 3"},
		"recovery leaves a group behind":      {2, []change{at(0, func(s *seat) { s.report.GroupID, s.report.Generation = "h", 1 })}, "wait - - 2+w"},
		"wiped row is left to the master":     {2, []change{at(1, wiped)}, "wait - - 2+w"},
		"two groups stall":                    {3, []change{oneRow, at(1, func(s *seat) { s.report.GroupID = "h" })}, "wait - ForeignVolume 3"},

		"shrinking plans first":                   {3, []change{oneRow}, "plan c-0-0 Planning 3"},
		"listed members stay":                     {3, []change{oneRow, planTaken}, "wait - Scaling 3"},
		"removed members go":                      {3, []change{oneRow, planTaken, othersRemoved}, "wait - Scaling 1"},
		"no master, no shrinking":                 {3, []change{oneRow, each(silent)}, "wait - NoMaster 3"},
		"deposed master is not believed":          {3, []change{oneRow, planTaken, othersRemoved, at(1, func(s *seat) { s.report.Role, s.report.Term = client.RoleMaster, 3 })}, "plan c-0-1 Planning 3"},
		"plan waits for a new row":                {3, []change{othersRemoved, at(2, silent), oldPlan}, "wait - Scaling 3"},
		"plan does not wait for an absent member": {3, []change{at(2, down), oldPlan}, "plan c-0-0 Planning 3"},

		"witness restarts first":             {2, []change{each(outdated)}, "restart c-0-witness-0 Restarting 2+w"},
		"backup restarts before master":      {2, []change{each(outdated), at(2, updated)}, "restart c-0-1 Restarting 2+w"},
		"only row restarts":                  {1, []change{each(outdated)}, "restart c-0-0 Restarting 1"},
		"updated pod that is down blocks":    {5, []change{each(outdated), at(4, updated), at(4, down)}, "wait - Restarting 5"},
		"stopping pod blocks":                {3, []change{each(outdated), at(2, stopping)}, "wait - Restarting 3"},
		"member out of step blocks":          {3, []change{at(2, outdated), at(0, func(s *seat) { s.report.Members[1].InStep = false })}, "wait - Restarting 3"},
		"learner blocks":                     {3, []change{at(2, outdated), at(0, func(s *seat) { s.report.Members[1].Voter = false })}, "wait - Restarting 3"},
		"damaged member blocks":              {3, []change{at(2, outdated), at(1, damaged)}, "wait - Restarting 3"},
		"running backup blocks":              {3, []change{each(outdated), backingUp}, "wait - Restarting 3"},
		"running backup blocks no repair":    {3, []change{each(outdated), backingUp, at(1, down)}, "restart c-0-1 Restarting 3"},
		"member out of step goes first":      {3, []change{each(outdated), at(0, func(s *seat) { s.report.Members[1].InStep = false })}, "restart c-0-1 Restarting 3"},
		"paused column is not repaired":      {3, []change{oneRow, each(outdated), each(down), func(o *observed) { o.cluster.Spec.Paused = true }}, "wait - Paused 3"},
		"hibernation has no gate":            {2, []change{each(outdated), each(down), hibernating}, "wait - Hibernating 0+w"},
		"set that lags blocks":               {2, []change{at(1, outdated), func(o *observed) { o.witnessSet.Generation++ }}, "wait - Progressing 2+w"},
		"broken outdated pod has no gate":    {3, []change{each(down), at(1, outdated)}, "restart c-0-1 Restarting 3"},
		"ready pods beyond reach are spared": {3, []change{each(outdated), each(silent)}, "wait - NoMaster 3"},

		"stalled rollout spares an unready pod":         {3, []change{stalledRollout, at(1, unready)}, "wait - Restarting 3"},
		"and one that crashed once":                     {3, []change{stalledRollout, at(1, crashed(1))}, "wait - Restarting 3"},
		"but none in a crash loop":                      {3, []change{stalledRollout, at(1, crashed(3))}, "restart c-0-1 Restarting 3"},
		"pods that elect nobody are replaced":           {3, []change{each(outdated), deposed, lasting}, "restart c-0-0 Restarting 3"},
		"one at a time":                                 {3, []change{stalledRollout, deposed, lasting}, "wait - NoMaster 3"},
		"not in an election":                            {3, []change{each(outdated), deposed}, "wait - NoMaster 3"},
		"nor into a missing Secret":                     {3, []change{each(outdated), deposed, lasting, secretMissing}, "wait - NoMaster 3"},
		"a pod that never joined holds up no shrinking": {3, []change{oneRow, at(0, outdated), neverJoined}, "plan c-0-0 Planning 3"},
		"a deleted claim does":                          {3, []change{oneRow, at(0, doomed)}, "wait - Scaling 3"},
		"a row that stays is cured first":               {3, []change{oneRow, at(0, outdated), deposed, at(1, func(s *seat) { s.report.Role, s.report.Members[0].InStep = client.RoleMaster, false })}, "restart c-0-0 Restarting 3"},
		"deleted claim keeps its pod":                   {1, []change{each(outdated), each(doomed)}, "wait - Restarting 1"},
		"also a broken one":                             {1, []change{each(outdated), each(doomed), each(down)}, "wait - NoMaster 1"},
		"also from hibernation":                         {1, []change{each(doomed), hibernating}, "wait - ClaimDeleted 1"},
		"missing Secret blocks":                         {1, []change{each(outdated), secretMissing}, "wait - Restarting 1"},
		"unchecked Secret blocks":                       {1, []change{each(outdated), func(o *observed) { o.cluster.Generation++ }}, "wait - Restarting 1"},
		"plan does not hold up a restart":               {3, []change{each(outdated), oldPlan}, "restart c-0-2 Restarting 3"},
		"nor a blocked restart a plan":                  {3, []change{stalledRollout, oldPlan}, "plan c-0-0 Planning 3"},
		"last row restarts before others go":            {3, []change{oneRow, each(outdated)}, "restart c-0-0 Restarting 3"},
		"unless one of those is down":                   {3, []change{oneRow, at(0, outdated), at(2, down)}, "plan c-0-0 Planning 3"},
		"working row stays while another is down":       {3, []change{oneRow, at(0, down), at(1, func(s *seat) { s.report.Role = client.RoleMaster })}, "wait - Scaling 3"},
	} {
		o := healthy(c.rows)
		for _, change := range c.changes {
			change(o)
		}
		if got := describe(o); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func describe(o *observed) string {
	v := takeSurvey(o)
	next := nextStep(o, v)
	target, reason := "-", "-"
	if next.target != nil {
		target = next.target.name
	}
	if len(next.findings) > 0 {
		reason = next.findings[0].Reason
	}
	rows, witness := size(o, v)
	actions := map[action]string{wait: "wait", recordFounder: "record", found: "found", sendPlan: "plan", restart: "restart"}
	return fmt.Sprintf("%s %s %s %d%s", actions[next.action], target, reason, rows, map[bool]string{true: "+w"}[witness])
}
