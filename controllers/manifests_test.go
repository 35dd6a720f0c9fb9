package controllers

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/yaml"
)

func TestChartAndKustomizeInstallTheSameObjects(t *testing.T) {
	w := newWorld(t)
	w.namespace = "colonnade-system"
	parse := func(manifests string) map[string]map[string]any {
		objects := map[string]map[string]any{}
		for manifest := range strings.SplitSeq(manifests, "\n---\n") {
			var obj unstructured.Unstructured
			w.must(yaml.Unmarshal([]byte(manifest), &obj.Object))
			if kind := obj.GetKind(); kind != "" && kind != "Namespace" {
				objects[kind+"/"+obj.GetName()] = obj.Object
			}
		}
		return objects
	}
	chart := parse(w.tool("helm", "template", "colonnade", "../charts/colonnade", "--kube-version", "1.37.0"))
	for name, obj := range chart {
		if strings.HasPrefix(name, "CustomResourceDefinition/") {
			path := []string{"metadata", "annotations", "helm.sh/resource-policy"}
			if policy, _, _ := unstructured.NestedString(obj, path...); policy != "keep" {
				t.Errorf("helm uninstall would delete %s", name)
			}
			unstructured.RemoveNestedField(obj, path...)
		}
	}
	if diff := cmp.Diff(parse(w.tool("kubectl", "kustomize", "../config/default")), chart); diff != "" || len(chart) != len(crdFiles(t))+6 {
		t.Errorf("the chart has %d objects, and differs from config/ (-) by:\n%s", len(chart), diff)
	}
}

func crdFiles(t *testing.T) []string {
	paths, _ := filepath.Glob("../config/crd/bases/*.yaml")
	if len(paths) == 0 {
		t.Fatal("found no CRD")
	}
	return paths
}

func TestCRDsAreSmallAndDescribeEveryField(t *testing.T) {
	var check func(place string, node any)
	check = func(place string, node any) {
		switch node := node.(type) {
		case []any:
			for _, item := range node {
				check(place, item)
			}
		case map[string]any:
			properties, _ := node["properties"].(map[string]any)
			for name, property := range properties {
				if property.(map[string]any)["description"] == nil && name != "metadata" {
					t.Errorf("%s.%s has no description", place, name)
				}
			}
			for key, child := range node {
				check(strings.TrimSuffix(place+"."+key, ".properties"), child)
			}
		}
	}
	for _, path := range crdFiles(t) {
		manifest, err := os.ReadFile(path)
		var crd any
		if err == nil {
			err = yaml.Unmarshal(manifest, &crd)
		}
		// Client-side apply keeps a copy in an annotation, which may hold 262,144 bytes.
		if err != nil || len(manifest) > 128<<10 {
			t.Errorf("%s has %d bytes: %v", path, len(manifest), err)
		}
		check(filepath.Base(path), crd)
	}
}
