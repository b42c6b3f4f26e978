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

// spent reports whether to stop, given the boxes and steps so far and the bound that they gave.
func (b *budget) spent(boxes int, steps int64, bound float64) bool {
	share := max(float64(boxes)/float64(b.boxes), float64(steps)*float64(b.coefficients)/maxWork)
	if share >= 1 {
		return true
	}
	if boxes < 1<<len(b.bounds) {
		return false
	}
	b.bounds = append(b.bounds, bound)
	return share >= 1./16 && b.foresee(1/share) > b.goal.Tol
}

// foresee estimates the bound after so many times the work so far, or returns
// zero if there is no telling.
//
// Along a whole surface of contact the bound falls steadily, as a power of the
// work. At isolated contacts it stands still until the boxes tell them apart, and
// then collapses. So only a fall that has lasted is carried on, at its best rate.
func (b *budget) foresee(times float64) float64 {
	const spans, leastFall = 4, 2.5 // over a span the boxes grow fourfold
	last, best := len(b.bounds)-1, 0.0
	if last < 2*spans {
		return 0
	}
	for k := last; k > last-2*spans; k -= 2 {
		fall := b.bounds[k-2] / b.bounds[k]
		if !(fall >= leastFall) {
			return 0
		}
		best = max(best, fall)
	}
	return b.bounds[last] / math.Pow(best, math.Log2(times)/2)
}
