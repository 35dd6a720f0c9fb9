//go:build integration

package chaos

import (
	"fmt"
	"log"
	"math/rand/v2"
	"os/exec"
	"regexp"
	"testing"

	"github.com/colonnade-search/colonnade/test/localcluster"
)

func TestMain(m *testing.M) {
	// This fetches the modules that the binary needs, while there is a network.
	if output, err := exec.Command("go", "list", "-deps", "-f", "{{/**/}}", "../../cmd/colonnade").CombinedOutput(); err != nil {
		log.Fatalf("%v: %s", err, output)
	}
	if err := localcluster.Isolate(); err != nil {
		log.Fatal(err)
	}
	m.Run()
}

func TestNoFaultBreaksAGuarantee(t *testing.T) {
	binary := localcluster.Binary(t)
	wanted, err := regexp.Compile(*kinds)
	must(t, err)
	shapes := []int{2, 3, 4}
	rounds := max(len(shapes), (*faults+roundFaults-1)/roundFaults)
	cards := newDeck(rand.New(rand.NewPCG(*seed, 0)), wanted)
	if len(cards.kinds) == 0 {
		t.Fatalf("no fault of a column matches %q", *kinds)
	}
	var total tally
	for n := range uint64(rounds) {
		roundSeed := *seed + n
		rows, quota := shapes[roundSeed%uint64(len(shapes))], (*faults+rounds-1)/rounds
		t.Run(fmt.Sprintf("seed %d, %d rows", roundSeed, rows), func(t *testing.T) {
			r := newRound(t, binary, roundSeed, 3, rows, &total)
			r.underLoad(func() { newNemesis(r, cards, quota).run(wanted) })
			r.report(t)
		})
	}
	t.Log("\n" + total.String())
}
