package powerloss

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/cluster"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/collect"
)

const (
	collection = "c"
	// ids is small, so that most puts replace a document.
	ids = 24
)

// errWrong marks an answer that the model does not allow.
var errWrong = errors.New("wrong")

// model is the documents, by id.
type model map[string]string

// step is one act of a user. Doing it again, after it was done in part or in full, does no more.
type step struct {
	name string
	do   func(*site) error
	// documents, plan and batches are what holds once the step is done.
	documents model
	plan      client.Plan
	batches   uint64
}

// story is a list of steps, which its methods extend.
type story struct {
	*seating
	random *rand.Rand
	steps  []step
}

// before returns what holds before a step.
func (s *story) before(number int) step {
	if number == 0 {
		return step{documents: model{}}
	}
	return s.steps[min(number, len(s.steps))-1]
}

func (s *story) add(name string, do func(*site) error) *step {
	next := s.before(len(s.steps))
	next.name, next.do, next.documents = name, do, maps.Clone(next.documents)
	s.steps = append(s.steps, next)
	return &s.steps[len(s.steps)-1]
}

// reshape founds the columns that are new, and gives all the plan. It does not wait for the outcome.
func (s *story) reshape(columns, rows, retiring int) {
	plan, founded := s.plan(columns, rows, retiring), len(s.before(len(s.steps)).plan.Columns)
	s.add(fmt.Sprintf("reshape to %dx%d less %d", columns, rows, retiring), func(site *site) (err error) {
		for number := founded; number < columns; number++ {
			row := site.rows[site.firstOf(number)]
			err = errors.Join(err, row.Found(client.Founding{MemberID: row.Status().MemberID, ClusterID: "id", Plan: plan}))
		}
		for number := range founded {
			err = errors.Join(err, site.routers[site.firstOf(number)].SetPlan(site.ctx, plan))
		}
		return err
	}).plan = plan
}

func (s *story) settle() {
	plan := s.before(len(s.steps)).plan
	s.add("settle", func(site *site) error { return site.settled(plan) })
}

// batch returns lines that put a few documents, and notes them in the model.
func batch(random *rand.Rand, sequence uint64, documents model) []byte {
	var lines []byte
	for range 6 {
		id, noise := fmt.Sprint("id", random.IntN(ids)), ""
		for range 20 {
			noise += fmt.Sprintf(" %x", random.Uint64())
		}
		documents[id] = fmt.Sprintf(`{"id":%q,"text":"all batch%d%s"}`, id, sequence, noise)
		lines = append(append(lines, documents[id]...), '\n')
	}
	return lines
}

func (s *site) feed(sequence uint64, lines []byte) error {
	reply, err := s.routers[0].Feed(s.ctx, cluster.Feed{
		Collection: collection, Body: bytes.NewReader(lines), Size: int64(len(lines)), Name: "f", Sequence: sequence, WaitVisible: true,
	})
	switch {
	case err != nil:
		return err
	case reply.Parked:
		return fmt.Errorf("%w: the feed has lost its position, for batch %d is parked", errWrong, sequence)
	case reply.NotVisible != "" || len(reply.Failed) > 0:
		return fmt.Errorf("batch %d gave %+v", sequence, reply)
	}
	return nil
}

// write adds batches of an ordered feed, with a deletion after every third. Each waits to be visible, so that each makes a word list.
func (s *story) write(batches int) {
	for range batches {
		next := s.add("feed", nil)
		next.batches++
		sequence := next.batches
		lines := batch(s.random, sequence, next.documents)
		next.do = func(site *site) error { return site.feed(sequence, lines) }
		if sequence%3 == 0 {
			id := slices.Sorted(maps.Keys(next.documents))[s.random.IntN(len(next.documents))]
			delete(s.add("delete", func(site *site) error {
				_, err := site.routers[0].Delete(site.ctx, collection, []byte(id), false)
				return err
			}).documents, id)
		}
	}
}

// merge forces a master merge, and with it a checkpoint, a compaction and the truncation of the log.
func (s *story) merge() {
	s.add("merge", func(site *site) error { return site.routers[0].Merge(site.ctx, collection, -1, true) })
}

// read gets every document by its id.
func (s *site) read() (model, error) {
	found := model{}
	for number := range ids {
		id := fmt.Sprint("id", number)
		err := s.insist(func() error {
			err := s.routers[0].GetDocument(s.ctx, collection, []byte(id), func(document []byte, _ uint64) { found[id] = string(document) })
			if errcode.Is(err, errcode.NotFound) {
				return nil
			}
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return found, nil
}

// between checks that each document is as it was before a step, or as it is after.
func between(found, before, after model) error {
	for number := range ids {
		if id := fmt.Sprint("id", number); found[id] != before[id] && found[id] != after[id] {
			return fmt.Errorf("%w: %s is %.40q, and not %.40q or %.40q", errWrong, id, found[id], before[id], after[id])
		}
	}
	return nil
}

// finds checks that a search on a row finds just the documents, each once, by a word of its own version.
func (s *site) finds(row int, want model) error {
	query := "nothing"
	for _, document := range want {
		query += " " + document[strings.LastIndexByte(document, ' ')+1:len(document)-2]
	}
	for _, query := range []string{query, "all"} {
		var reply cluster.SearchReply
		found := model{}
		selection, err := column.LegacySelection(client.Selection{Q: query})
		if err != nil {
			return err
		}
		request := cluster.SearchRequest{Collections: []string{collection}, Selection: selection, Collect: collect.Request{Limit: 2 * ids, Count: true}}
		err = s.routers[row].Search(s.ctx, request, func(r cluster.SearchReply) {
			reply = r
			for _, hit := range r.Hits {
				found[hit.ID] = string(hit.Document)
			}
		})
		switch {
		case err != nil:
			return err
		case reply.Stale:
			return errors.New("the answer is stale")
		case reply.Total != int64(len(want)):
			return fmt.Errorf("%w: %s counts %d of %d documents for %.20q", errWrong, s.seats[row], reply.Total, len(want), query)
		}
		if err := between(found, want, want); err != nil {
			return fmt.Errorf("in a search on %s: %w", s.seats[row], err)
		}
	}
	return nil
}

// holds checks that the cluster has just the documents, in every row's store and index.
func (s *site) holds(want step) error {
	found, err := s.read()
	if err == nil {
		err = between(found, want.documents, want.documents)
	}
	for row, seat := range s.seats {
		if err == nil && !seat.Witness && seat.Target(want.plan).Address != "" {
			err = s.insist(func() error { return s.finds(row, want.documents) })
		}
	}
	return err
}

// resume checks a cluster that lost power during a step, and then has it finish the step and take one more batch.
// It returns what holds after that.
func (s *story) resume(site *site, during int) (step, error) {
	before, after := s.before(during), s.before(during+1)
	if before.batches > 0 {
		found, err := site.read()
		if err == nil {
			err = between(found, before.documents, after.documents)
		}
		if err != nil {
			return after, err
		}
		if len(after.plan.Columns) == 1 && !maps.Equal(found, before.documents) && !maps.Equal(found, after.documents) {
			return after, fmt.Errorf("%w: only a part of a batch is there", errWrong)
		}
	}
	// A merge is not asked for again: its syncs would make up for any that the start has left out.
	done := maps.Equal(before.documents, after.documents) && before.plan.Digest() == after.plan.Digest()
	after.documents = maps.Clone(after.documents)
	after.batches++
	random := rand.New(rand.NewPCG(after.batches, 0))
	last, repeated := batch(random, after.batches, after.documents), batch(random, 1, model{})
	for _, act := range []func() error{
		func() error {
			if done {
				return nil
			}
			return after.do(site)
		},
		func() error { return site.settled(after.plan) },
		func() error { return site.feed(after.batches, last) },
		// A number that the feed has passed must change nothing.
		func() error { return site.feed(1, repeated) },
	} {
		if err := site.insist(act); err != nil {
			return after, err
		}
	}
	return after, site.holds(after)
}
