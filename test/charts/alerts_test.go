//go:build integration

package charts

import (
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"sigs.k8s.io/yaml"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

// series holds an hour of values, in promtool's notation, by metric and labels.
type series map[string]string

// add takes from a scrape the metrics that the rules name, as if they never changed.
func (s series) add(rules, scrape, labels string) {
	for line := range strings.Lines("up 1\n" + scrape) {
		cut := strings.LastIndexByte(line, ' ')
		name, own, labelled := strings.Cut(line[:max(cut, 0)], "{")
		if !strings.HasPrefix(line, "#") && regexp.MustCompile(`\b`+name+`\b`).MatchString(rules) {
			if !labelled {
				own = "}"
			}
			target := labels
			if strings.Contains(own, "namespace=") { // The ServiceMonitor honours a metric's own label.
				target = regexp.MustCompile(`namespace="\w+",`).ReplaceAllString(labels, "")
			}
			s[name+"{"+target+","+own] = strings.TrimSpace(line[cut:]) + "+0x60"
		}
	}
}

// healthy scrapes a real column of two rows and a witness, whose master gets the name master.
func healthy(t *testing.T, rules, operatorScrape string) series {
	cluster := localcluster.New(t, localcluster.Config{Columns: 1, Rows: 2})
	fetch(cluster.Row(0, 0).URL + "/v1/collections/none/search?q=a")
	var s series
	await(t, "a scrape of a master with its backup", func() bool {
		s = series{}
		s.add(rules, operatorScrape, `namespace="system",pod="operator"`)
		for _, member := range cluster.Members {
			_, scrape := fetch(member.URL + "/metrics")
			role := client.RoleBackup
			if member.Witness {
				role = client.RoleWitness
			} else if strings.Contains(scrape, "\ncolonnade_master 1\n") && strings.Contains(scrape, "\ncolonnade_backups_in_step 1\n") {
				role = client.RoleMaster
			}
			if !strings.Contains(scrape, "\ncolonnade_has_master 1\n") {
				return false
			}
			s.add(rules, scrape, fmt.Sprintf(`namespace="search",colonnade_dev_cluster="demo",colonnade_dev_column="0",pod=%q`, role))
		}
		return len(s.matching("^up")) == 4 && len(s.matching("^up.*Master")) == 1
	})
	// How full this machine's disk is must not matter.
	for _, key := range s.matching("^colonnade_disk_(free|size)_bytes") {
		s[key] = "1000+0x60"
	}
	return s
}

func (s series) matching(pattern string) []string {
	matches := regexp.MustCompile(pattern).MatchString
	return slices.DeleteFunc(slices.Sorted(maps.Keys(s)), func(key string) bool { return !matches(key) })
}

// The test starts from what real processes report, and may change only series that they have.
// So no rule can rest on a metric or label that does not exist.
func TestEachAlertFiresWhenItShouldAndNoOtherDoes(t *testing.T) {
	s := online(t)
	s.run("helm install colonnade -n system --create-namespace", operatorChart)
	s.awaitCRDs()
	leader := s.startOperator("system", "leader")
	_, err := s.try(`{"apiVersion": "colonnade.dev/v1alpha1", "kind": "IndexCluster", "metadata": {"name": "demo"},
		"spec": {"backups": {"destination": {"volume": {"claimName": "backups"}}}}}`, "kubectl create -n default -f -")
	must(t, err)
	await(t, "the operator to lead and to report the cluster", func() bool {
		return leader.leads() && strings.Contains(leader.scrape(), "\ncolonnade_cluster_backup_held_up{")
	})

	manifests, err := s.render(operatorChart, "monitoring: {serviceMonitor: true, alerts: true}")
	must(t, err)
	var object struct{ Spec any }
	must(t, yaml.Unmarshal([]byte(manifests["PrometheusRule/colonnade"]), &object))
	rules, err := yaml.Marshal(object.Spec)
	must(t, err)
	base := healthy(t, string(rules), leader.scrape())
	for _, key := range base.matching(`^colonnade_http_requests_total.*code="404",route="search"`) {
		base[strings.Replace(key, "404", "503", 1)] = "0+0x60"
	}

	const gone, zero, one = "_", "0+0x60", "1+0x60"
	var tests []any
	untested := regexp.MustCompile(`alert: (\w+)`).FindAllStringSubmatch(string(rules), -1)
	for _, c := range []struct {
		name    string
		changes map[string]string
		firing  string
	}{
		{"all is well", nil, ""},
		{"a failover", series{"^colonnade_has_master": "1+0x59 0", "^colonnade_raft_term": "2+0x50 3+0x9"}, ""},
		{"a restart", series{"^up.*Backup": "1+0x55 0+0x4"}, ""},
		{"a replaced volume", series{"^colonnade_raft_term.*Backup": "0+0x50 90+0x9", "^colonnade_damaged.*Backup": "0+0x58 1 1"}, ""},
		{"hibernation", series{`namespace="search"`: gone}, ""},
		{"clients' mistakes", series{`code="404"`: "0+600x60", `code="503",route="search"`: "0+6x60"}, ""},
		{"no majority", series{"^colonnade_has_master": zero}, "ColumnHasNoMaster"},
		{"no pod answers", series{"^colonnade": gone, "^up.*search": zero}, "ColumnHasNoMaster IndexerDown"},
		{"a dead backup", series{"^colonnade.*Backup": gone, "^up.*Backup": zero, "^colonnade_backups_in_step.*Master": zero}, "IndexerDown"},
		{"a witness that never catches up", series{"^colonnade_ready.*Witness": zero}, "IndexerDown"},
		{"a backup cut off", series{"^colonnade_backups_in_step": zero, "^colonnade_has_master.*Backup": zero}, "BackupOutOfStep"},
		{"elections", series{"^colonnade_raft_term": "1+1x60"}, "ElectionsFrequent"},
		{"damage", series{"^colonnade_damaged.*Master": one}, "VolumeDamaged"},
		{"a full disk", series{"^colonnade_disk_free_bytes.*Witness": "100+0x60"}, "DiskAlmostFull"},
		{"low memory", series{"^colonnade_state.*Master.*LOW_MEMORY": one}, "MemoryLow"},
		{"a failing merge", series{"^colonnade_retry_queue_jobs.*Master": one}, "IndexingFails"},
		{"failing searches", series{`code="404"`: "0+600x60", `code="503",route="search"`: "0+60x60"}, "RequestsFail"},
		{"a witness that fills up", series{"^colonnade_raft_log_bytes.*Witness": "410000000+0x60"}, "WitnessHalfFull"},
		{"a long log on rows", series{"^colonnade_raft_log_bytes.*(Master|Backup)": "410000000+0x60"}, ""},
		{"a pod that starts", series{"^colonnade_cluster_pending_pods": "0+0x55 1+0x4"}, ""},
		{"a pod that never starts", series{"^colonnade_cluster_pending_pods": one}, "PodPending"},
		{"a lost node", series{"^colonnade_cluster_lost_members": one}, "RowLost"},
		{"a destination that refuses", series{"^colonnade_cluster_backup_held_up": one}, "BackupsFail"},
		{"a backup that waits out hibernation", series{"^colonnade_cluster_(backup_held_up|condition.*Hibernated)": one}, ""},
		{"no operator", series{`pod="operator"`: gone}, "OperatorDown"},
		{"only a standby", series{"^leader_election_master_status": zero}, "OperatorDown"},
	} {
		changed := maps.Clone(base)
		for pattern, values := range c.changes {
			if len(base.matching(pattern)) == 0 {
				t.Errorf("%s: no process reports a series like %s", c.name, pattern)
			}
			for _, key := range base.matching(pattern) {
				changed[key] = values
			}
		}
		var input, samples []any
		for key, values := range changed {
			input = append(input, map[string]string{"series": key, "values": values})
		}
		for alert := range strings.FieldsSeq(c.firing) {
			samples = append(samples, map[string]any{"labels": fmt.Sprintf(`{alertname="Colonnade%s"}`, alert), "value": 1})
			untested = slices.DeleteFunc(untested, func(match []string) bool { return match[1] == "Colonnade"+alert })
		}
		tests = append(tests, map[string]any{"name": c.name, "interval": "1m", "input_series": input, "promql_expr_test": []any{
			map[string]any{"expr": `group by (alertname) (ALERTS{alertstate="firing"})`, "eval_time": "1h", "exp_samples": samples},
		}})
	}
	if len(untested) > 0 {
		t.Errorf("no case fires %v", untested)
	}

	script, err := yaml.Marshal(map[string]any{"rule_files": []string{"rules.yaml"}, "tests": tests})
	must(t, err)
	must(t, os.WriteFile(filepath.Join(s.dir, "rules.yaml"), rules, 0o600))
	must(t, os.WriteFile(filepath.Join(s.dir, "tests.yaml"), script, 0o600))
	for _, args := range [][]string{{"check", "rules", "--lint-fatal", "rules.yaml"}, {"test", "rules", "tests.yaml"}} {
		promtool := exec.CommandContext(t.Context(), "promtool", args...)
		promtool.Dir = s.dir
		if out, err := promtool.CombinedOutput(); err != nil {
			t.Errorf("promtool %v, from Debian's package prometheus: %v\n%s", args, err, out)
		}
	}
}
