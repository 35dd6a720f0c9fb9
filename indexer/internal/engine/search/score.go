package search

import (
	"math"

	"github.com/colonnade-search/colonnade/indexer/internal/base/kernel"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/norms"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/postings"
)

// points is a score in fixed point. Each clause's float32 score is converted
// once, so sums are exact and do not depend on the order of evaluation, which
// differs between segments. The limits on terms and boosts rule out overflow.
type points int64

const pointsPerUnit = 1 << 32

// unscored, as a floor, says that no scores are wanted.
const unscored points = -1

func toPoints(score float32) points { return points(score * pointsPerUnit) }

// Points is a score as a Block holds it. It compares as the score does.
type Points = points

// Score rounds to the score that a user sees.
func (p points) Score() float32 { return float32(float64(p) / pointsPerUnit) }

// FloorOf returns a floor that every sum reaches which rounds to score or more.
func FloorOf(score float32) Points { return toPoints(math.Nextafter32(score, 0)) }

// lowest returns a score that every one reaches whose points reach p.
func (p points) lowest() float32 {
	const margin = 1 - 1.0/(1<<22)
	return p.Score() * margin
}

// less returns the floor for one clause, if the others add at most rest.
func (p points) less(rest points) points {
	if p <= 0 {
		return p
	}
	return max(p-rest, 0)
}

// lengthModel caches the length factors of one field, across queries too.
type lengthModel struct {
	average float32
	factors norms.LengthFactors
}

// bm25 scores one term or phrase in one segment.
type bm25 struct {
	weight  float32
	factors *norms.LengthFactors
	norms   *norms.Norms
	// stretch is the most by which the collection's length factors exceed the segment's own.
	stretch float64
}

func (s *bm25) points(freq float32, norm byte) points {
	return toPoints(kernel.BM25(s.weight, freq, s.factors[norm]))
}

// bound turns a stored maximum into the most that a document can score.
func (s *bm25) bound(maximum uint16) points {
	const rounding = 1e-6 // above what float32 loses in points
	share := float64(maximum) / math.MaxUint16
	share = share * s.stretch / (1 - share + share*s.stretch)
	return points(float64(s.weight)*(share+rounding)*pointsPerUnit) + 1
}

// maximumWithin bounds the stored maxima of the blocks that may hold documents from first through last.
func maximumWithin(p *postings.Reader, first, last uint32) uint16 {
	const worthReading = 8 // more blocks than this come close to the list's maximum
	var maximum uint16
	for start, b := p.Seek(first), 0; start+b < p.Blocks(); b++ {
		if b == worthReading {
			return p.Maximum()
		}
		maximum = max(maximum, p.BlockMaximum(start+b))
		if p.Last(start+b) >= last {
			break
		}
	}
	return maximum
}

// reaches returns 1 if score is at least floor and else 0, without a branch.
func reaches(score, floor points) int { return int(uint64(floor-1-score) >> 63) }
