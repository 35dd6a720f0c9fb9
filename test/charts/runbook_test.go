package charts

import (
	"os"
	"strings"
	"testing"

	"sigs.k8s.io/yaml"
)

func TestEveryAlertHasAShortEntryInTheRunbook(t *testing.T) {
	const longest = 600
	text, err := os.ReadFile("../../docs/runbook.md")
	must(t, err)
	entries := map[string]string{}
	for _, section := range strings.Split(string(text), "\n## ")[1:] {
		alert, entry, _ := strings.Cut(section, "\n")
		entries[alert] = entry
	}

	var file struct {
		Groups []struct {
			Rules []struct {
				Alert, For          string
				Labels, Annotations map[string]string
			}
		}
	}
	text, err = os.ReadFile(operatorChart + "/alerts.yaml")
	must(t, err)
	must(t, yaml.Unmarshal(text, &file))
	for _, group := range file.Groups {
		for _, rule := range group.Rules {
			means, do, _ := strings.Cut(entries[rule.Alert], "**Do:** ")
			delete(entries, rule.Alert)
			switch {
			case !strings.Contains(means, "**Means:** ") || do == "" || len(means+do) > longest:
				t.Errorf("%s needs an entry of at most %d bytes, with what it means and what to do", rule.Alert, longest)
			case rule.For != "" && !strings.Contains(means, "for "+strings.TrimSuffix(rule.For, "m")+" minutes"):
				t.Errorf("the entry of %s does not say that it waits for %s", rule.Alert, rule.For)
			case strings.Contains(means, "Critical.") != (rule.Labels["severity"] == "critical"):
				t.Errorf("the entry of %s has another severity than %s", rule.Alert, rule.Labels["severity"])
			}
			if want := "docs/runbook.md#" + strings.ToLower(rule.Alert); rule.Annotations["runbook"] != want {
				t.Errorf("%s needs the annotation runbook: %s", rule.Alert, want)
			}
		}
	}
	for alert := range entries {
		t.Errorf("the runbook has an entry for %s, which is no alert", alert)
	}
}
