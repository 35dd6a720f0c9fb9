//go:build e2e

package e2e

import (
	"crypto/rand"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
)

const twoByTwo = "{columns: 2, rows: 2}"

// This test replaces the operator and its CRDs, so it must come before any other that makes a cluster.
func TestUpgradeFromTheFirstRelease(t *testing.T) { upgradeFromFirstRelease(t) }

// TestTwoByTwo takes one cluster through its life. Each step builds on the last.
func TestTwoByTwo(t *testing.T) {
	n := newNamespace(t, "two-by-two")
	const first = 5000
	documents := first
	step := n.step

	step("comes ready under the restricted level", func(n namespace) {
		n.must(n.apply(twoByTwo))
		n.awaitReady()
		rows := n.kubectl("get", "pods", "-l", v1alpha1.LabelRow, "-o", "jsonpath={.items[*].metadata.name}")
		if rows != "demo-0-0 demo-0-1 demo-1-0 demo-1-1" {
			n.t.Errorf("the rows are %s", rows)
		}
	})

	step("is fed and searched", func(n namespace) {
		n.feed("first", first)
		n.wantFound("first", first)
		if hits := n.search("first", "word42").Hits; len(hits) != 1 || hits[0].ID != "d42" {
			n.t.Errorf("the hits are %v", hits)
		}
		n.awaitRowsHold(first)

		for _, column := range n.status().Columns {
			master := column.Rows[0].Master
			if state := get[v1alpha1.IndexRow](n, "indexrow/"+master).Status.Indexer.ColumnRole.State; state != "Master" {
				n.t.Errorf("the IndexRow of the master %s says %s", master, state)
			}
		}
	})

	step("asks for a token", func(n namespace) {
		_, err := n.service("demo", "none").Status(n.t.Context())
		n.wantStatus(err, http.StatusUnauthorized)
		_, err = n.service("demo", "read").Feed(n.t.Context(), "first", nil, client.FeedOptions{})
		n.wantStatus(err, http.StatusForbidden)
		// The kubelet brings this to the pods while the next steps run.
		n.kubectl("patch", "secret/demo-tokens", "-p", `{"stringData": {"read.first": "`+rand.Text()+`\nfirst"}}`)
	})

	step("takes settings, a suspension and a preferred master with no restart", changeSettings)
	step("declares and deletes collections", declareCollections)
	step("runs each type of operation", func(n namespace) { runOperations(n, "first", first) })

	step("causes no writes while idle", func(n namespace) {
		// A merge may still follow the feed, so the test waits for a quiet stretch.
		n.await("ten passes with no write", func() bool {
			passes, writes := n.operatorCounters()
			n.await("ten passes", func() bool {
				now, _ := n.operatorCounters()
				return now >= passes+10
			})
			_, after := n.operatorCounters()
			return after == writes
		})
	})

	step("outlives every way of installing the operator, and fails over without one", func(n namespace) {
		documents += reinstallOperator(n, documents, func() int { return killMasterWithoutAPIServer(n, "first", first) })
	})

	// The steps so far need the operator and the API server to themselves.
	t.Parallel()
	step("takes a feed that starts while a master is frozen", func(n namespace) { documents += feedPastFrozenMaster(n) })

	step("has taken up a new token", func(n namespace) {
		limited := n.service("demo", "read.first")
		var err error
		n.await("the token to work", func() bool {
			_, err = limited.Search(n.t.Context(), "first", "", client.SearchOptions{})
			return err == nil
		})
		_, err = limited.Status(n.t.Context())
		n.wantStatus(err, http.StatusForbidden)
	})

	step("loses nothing when a master's pod is deleted during a feed", func(n namespace) {
		documents += n.feedDuring("second", func() {
			for _, how := range [][]string{{"demo-0"}, {"demo-1", "--force", "--grace-period=0"}} {
				before := get[v1alpha1.IndexColumn](n, "indexcolumn/"+how[0]).Status
				n.kubectl(append([]string{"delete", "pod", before.Master}, how[1:]...)...)
				n.await("another election", func() bool { return get[v1alpha1.IndexColumn](n, "indexcolumn/"+how[0]).Status.Term > before.Term })
			}
		})
		n.awaitReady()
		n.awaitRowsHold(documents)
	})

	step("takes a wiped row back", func(n namespace) {
		row := "demo-0-0" // The founder, whose empty volume must not start a second group.
		before := get[v1alpha1.IndexRow](n, "indexrow/"+row).Status.MemberID
		n.kubectl("delete", "pvc/data-"+row, "pod/"+row)
		n.await("the row to vote as a new member", func() bool {
			return slices.ContainsFunc(get[v1alpha1.IndexColumn](n, "indexcolumn/demo-0").Status.Members, func(m v1alpha1.Member) bool {
				return m.Name == row && m.MemberID != before && m.Voter && m.InStep
			})
		})
		n.awaitReady()
		n.awaitRowsHold(documents)

		// With the other row gone, only the new copy can answer.
		n.kubectl("delete", "pod/demo-0-1")
		n.wantFound("first", first)
		n.awaitReady()
	})

	step("recovers a column that has lost its majority", func(n namespace) {
		recoverColumn(n, "first", first)
		n.awaitRowsHold(documents)
	})

	step("adopts its volumes when deleted and installed again from the chart", func(n namespace) {
		id := n.cluster().Status.ClusterID
		n.deleteCluster()
		n.run("helm", "install", "demo", packaged("colonnade-cluster"), "--set", "spec.columns=2,spec.rows=2", "--wait")
		n.awaitReady()
		if now := n.cluster().Status.ClusterID; now != id {
			n.t.Errorf("the cluster's id went from %s to %s", id, now)
		}
		n.wantFound("first", first)
		n.awaitRowsHold(documents)
	})
}

func TestBadSpecIsRefusedOrExplained(t *testing.T) {
	t.Parallel()
	n := newNamespace(t, "bad-spec")
	refused := func(spec, want string) {
		if err := n.apply(spec); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want a refusal with %q", spec, err, want)
		}
	}
	refused("{rows: 0}", "spec.rows")
	refused("{colums: 2}", "unknown field")

	n.must(n.apply("{rows: 1, resources: {requests: {cpu: 4000}}}"))
	n.awaitTrouble("Unschedulable", "Insufficient cpu")
	// No registry is asked for a name that is not valid.
	n.must(n.apply("{rows: 1, image: localhost/Colonnade:1}"))
	n.awaitTrouble("ImagePullFailed", "check spec.image")
	n.must(n.apply("{rows: 1}"))
	n.awaitReady()

	n.deleteCluster()
	n.kubectl("delete", "pvc", "-l", v1alpha1.LabelCluster+"=demo")
	n.must(n.apply("{rows: 1, storage: {storageClassName: missing}}"))
	n.awaitTrouble("ClaimUnbound", `storage class "missing"`)
}

func (n namespace) deleteCluster() {
	n.t.Helper()
	n.kubectl("delete", "indexcluster/demo")
	n.await("the pods to go", func() bool { return n.podUIDs() == "" })
}

// awaitTrouble waits until both a condition and an event of the cluster tell of it.
func (n namespace) awaitTrouble(reason, text string) {
	n.t.Helper()
	told := regexp.MustCompile(`(?s)Conditions:.*Reason: +` + reason + `.*Events:.*Warning +` + reason + ` [^\n]*` + regexp.QuoteMeta(text))
	n.await(reason+": "+text, func() bool { return told.MatchString(n.kubectl("describe", "indexcluster/demo")) })
}

var (
	passCounter  = regexp.MustCompile(`(?m)^controller_runtime_reconcile_total\{controller="indexcolumn".*\} (\d+)$`)
	writeCounter = regexp.MustCompile(`(?m)^apiserver_request_total\{.*resource="(?:index\w+|statefulsets|services|pods|events)".*subresource="(?:status)?".*verb="(?:APPLY|POST|PUT|PATCH|DELETE)".*\} (\d+)$`)
)

// operatorCounters reads how often the operator has looked at a column, and
// how many writes the API server has had for the kinds that the operator writes.
func (n namespace) operatorCounters() (passes, writes int) {
	n.t.Helper()
	sum := func(counter *regexp.Regexp, metrics string) (total int) {
		for _, match := range counter.FindAllStringSubmatch(metrics, -1) {
			count, _ := strconv.Atoi(match[1])
			total += count
		}
		if total == 0 {
			n.t.Fatalf("no metric matches %s", counter)
		}
		return total
	}
	pod := namespace{n.t, operatorNamespace}.kubectl("get", "pods", "-o", "jsonpath={.items[0].metadata.name}")
	return sum(passCounter, n.kubectl("get", "--raw", "/api/v1/namespaces/"+operatorNamespace+"/pods/"+pod+":8080/proxy/metrics")),
		sum(writeCounter, n.kubectl("get", "--raw", "/metrics"))
}
