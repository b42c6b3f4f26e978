package prove

import (
	"cmp"
	"math"
)

const (
	defaultBoxes = 1 << 20
	// maxWork caps steps times coefficients, at about a minute's worth.
	maxWork = 1 << 29

	// These are the bytes, with 64-bit words, of a step with its form and its value
	// but not its coefficients, of a term of a sum, and of a cell in the queue.
	stepBytes, termBytes, cellBytes = 160, 24, 176
)

// budget decides when a search must end. Its bound holds whenever that is.
type budget struct {
	goal         Goal
	boxes        int
	coefficients int     // in a form
	tapeBytes    float64 // with the forms
	// bounds[k] was the bound after 2^k boxes.
	bounds []float64
}

func newBudget(goal Goal, t *tape, coefficients int) budget {
	b := budget{goal: goal, boxes: cmp.Or(goal.Boxes, defaultBoxes), coefficients: coefficients}
	for i := range t.steps {
		b.tapeBytes += stepBytes + 8*float64(coefficients) + termBytes*float64(len(t.steps[i].terms))
	}
	return b
}

// holds reports whether there is memory for so many cells.
func (b *budget) holds(cells int) bool { return b.goal.holds(b.tapeBytes + cellBytes*float64(cells)) }

// cut allows no more than so many boxes in all.
func (b *budget) cut(boxes int) { b.boxes = min(b.boxes, boxes) }

// share returns how much of the budget so many boxes and steps have taken.
func (b *budget) share(boxes int, steps int64) float64 {
	return max(float64(boxes)/float64(b.boxes), float64(steps)*float64(b.coefficients)/maxWork)
}

// due reports whether the boxes have doubled since the last review.
func (b *budget) due(boxes int) bool { return boxes >= 1<<len(b.bounds) }

// review records the enclosure of the largest value after a share of the budget,
// and reports whether the rest is worth spending.
func (b *budget) review(share, lower, upper float64) bool {
	b.bounds = append(b.bounds, upper)
	return share < 1./16 || b.foresee(1/share, lower) <= b.goal.Tol
}

// foresee estimates the bound after so many times the work so far, or returns
// -Inf if there is no telling.
//
// Along a whole surface of contact, the bound's excess over the largest value
// falls steadily, as a power of the work. At isolated contacts it stands still
// until the boxes tell them apart, and then collapses. So only a fall that has
// lasted is carried on, at its best rate.
func (b *budget) foresee(times, largest float64) float64 {
	const spans, leastFall = 4, 2.5 // over a span the boxes grow fourfold
	last, best := len(b.bounds)-1, 0.0
	if last < 2*spans {
		return math.Inf(-1)
	}
	for k := last; k > last-2*spans; k -= 2 {
		fall := (b.bounds[k-2] - largest) / (b.bounds[k] - largest)
		if !(fall >= leastFall) {
			return math.Inf(-1)
		}
		best = max(best, fall)
	}
	return largest + (b.bounds[last]-largest)/math.Pow(best, math.Log2(times)/2)
}
