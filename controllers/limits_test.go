package controllers

import (
	"strings"
	"testing"
)

func TestLongestNameWorks(t *testing.T) {
	w, name := newWorld(t), strings.Repeat("a", 40)
	w.startOperator(defaultImage)
	w.must(w.create(name, "{}"))
	w.awaitReady(name)
}
