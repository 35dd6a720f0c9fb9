package backup

import (
	"fmt"
	"strings"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
)

func at(text string) time.Time {
	parsed, _ := time.Parse("2006-01-02 15:04", text) // The empty text is the zero time.
	return parsed
}

func TestOnlyTheLatestMissedTimeIsDue(t *testing.T) {
	for _, c := range []struct{ schedule, last, now, want string }{
		{"30 2 * * *", "2030-05-01 02:30", "2030-05-02 02:29", ""},
		{"30 2 * * *", "2030-05-01 02:30", "2030-05-02 02:30", "2030-05-02 02:30"},
		{" @daily ", "2030-05-01 00:00", "2030-05-20 13:00", "2030-05-20 00:00"},
		{"* * * * *", "1990-01-01 00:00", "2030-05-20 13:07", "2030-05-20 13:07"},
		{"0 0 29 2 *", "2020-01-01 00:00", "2030-05-20 13:00", "2028-02-29 00:00"},
		{"* * * * *", "2030-05-20 13:00", "2030-05-20 12:00", ""}, // The clock was set back.
	} {
		schedule, err := parseSchedule(c.schedule)
		if err != nil {
			t.Fatal(err)
		}
		// The operator's own zone must not matter.
		if got := due(schedule, at(c.last), at(c.now).In(time.FixedZone("", 5*3600))); got != at(c.want).UTC() {
			t.Errorf("%+v gives %v", c, got)
		}
	}
	for _, wrong := range []string{"", "61 * * * *", "0 0 30 2 *", "0 0 * * someday"} {
		if _, err := parseSchedule(wrong); err == nil {
			t.Errorf("%q passes", wrong)
		}
	}
}

func TestRetentionKeepsTheNewestAndAllThatIsNotItsOwn(t *testing.T) {
	now := at("2030-05-20 12:00")
	var all []v1alpha1.IndexBackup
	add := func(name string, days int, change func(*v1alpha1.IndexBackup)) {
		b := v1alpha1.IndexBackup{
			ObjectMeta: metav1.ObjectMeta{Name: name, Labels: map[string]string{v1alpha1.LabelScheduled: "true"}},
			Status:     v1alpha1.IndexBackupStatus{Phase: v1alpha1.PhaseSucceeded, ClusterID: "ours", StartTime: &metav1.Time{Time: now.AddDate(0, 0, -days)}},
		}
		change(&b)
		all = append(all, b)
	}
	for _, days := range []int{9, 3, 5, 7} {
		add(fmt.Sprint(days), days, func(*v1alpha1.IndexBackup) {})
	}
	for _, days := range []int{0, 99} {
		add("manual", days, func(b *v1alpha1.IndexBackup) { b.Labels = nil })
		add("running", days, func(b *v1alpha1.IndexBackup) { b.Status.Phase = v1alpha1.PhaseRunning })
		add("earlier-cluster", days, func(b *v1alpha1.IndexBackup) { b.Status.ClusterID = "lost" })
		add("going", days, func(b *v1alpha1.IndexBackup) { b.DeletionTimestamp = new(metav1.Now()) })
	}
	for retention, want := range map[v1alpha1.BackupRetention]string{
		{Count: 7}: "", {Count: 2}: "7 9", {Count: 7, Days: 7}: "9", {Count: 3, Days: 6}: "7 9", {Count: 7, Days: 1}: "5 7 9",
	} {
		var names []string
		for _, b := range expired(complete(all, "ours"), retention, now) {
			names = append(names, b.Name)
		}
		if got := strings.Join(names, " "); got != want {
			t.Errorf("%+v deletes %q, want %q", retention, got, want)
		}
	}
}

func TestADeletionThatKeepsFailingLetsTheResourceGo(t *testing.T) {
	unreachable := newObstacle(false, "DestinationUnreachable", "")
	if givesUp(unreachable, deletionPatience/2) || !givesUp(unreachable, 2*deletionPatience) {
		t.Error("a destination that is away should be waited for, but not for ever")
	}
	if givesUp(newObstacle(false, reasonKeys, "the API server is away"), 0) {
		t.Error("a Secret that cannot be read is not gone")
	}
}

func TestAttemptsGrowRarerAndMereWaitingDoesNot(t *testing.T) {
	dayOld := &metav1.Time{Time: time.Now().AddDate(0, 0, -1)}
	for o, want := range map[*obstacle]time.Duration{
		nil: pollInterval, newObstacle(false, reasonWaiting, ""): pollInterval, newObstacle(true, reasonKeys, ""): failurePause, newObstacle(true, "DestinationFull", ""): longestPause,
	} {
		if got := pause(o, dayOld); got != want {
			t.Errorf("%+v is tried again after %v, want %v", o, got, want)
		}
	}
}

func TestRetentionSparesWhatARestoreReadsAndTheLastBackupBeforeARecovery(t *testing.T) {
	day := func(n int) *metav1.Time { return &metav1.Time{Time: at("2030-05-01 00:00").AddDate(0, 0, n)} }
	var done []v1alpha1.IndexBackup
	for n := 8; n > 0; n -= 2 {
		done = append(done, v1alpha1.IndexBackup{
			ObjectMeta: metav1.ObjectMeta{Name: fmt.Sprint(n)}, Spec: v1alpha1.IndexBackupSpec{Cluster: "demo"}, Status: v1alpha1.IndexBackupStatus{CompletionTime: day(n)},
		})
	}
	restore := func(backup string, phase v1alpha1.Phase) (c v1alpha1.IndexCluster) {
		c.Spec.Restore, c.Status.Restore = &v1alpha1.Restore{Backup: backup}, &v1alpha1.RestoreStatus{Phase: phase}
		return c
	}
	operation := func(cluster string, kind v1alpha1.OperationType, start *metav1.Time) (op v1alpha1.IndexOperation) {
		op.Spec.Cluster, op.Spec.Type, op.Status.StartTime = cluster, kind, start
		return op
	}
	got := needed(done, []v1alpha1.IndexCluster{restore("2", v1alpha1.PhaseRunning), restore("8", v1alpha1.PhaseSucceeded)}, []v1alpha1.IndexOperation{
		operation("demo", v1alpha1.OperationRecover, day(5)), operation("demo", v1alpha1.OperationRecover, nil),
		operation("other", v1alpha1.OperationRecover, day(7)), operation("demo", v1alpha1.OperationMerge, day(7)),
	})
	if len(got) != 2 || !got["2"] || !got["4"] {
		t.Errorf("got %v", got)
	}
}

// FuzzSchedule wants every schedule that is accepted to be due only in the span that is asked about.
func FuzzSchedule(f *testing.F) {
	for _, text := range []string{"*/5 1-3 * * mon", "@every 1h", "0 0 30 2 *", "TZ=UTC", ""} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		schedule, err := parseSchedule(text)
		if err != nil {
			return
		}
		now := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
		last := now.AddDate(-1, 0, 0)
		if at := due(schedule, last, now); !at.IsZero() && (!at.After(last) || at.After(now)) {
			t.Errorf("it is due at %v", at)
		}
	})
}
