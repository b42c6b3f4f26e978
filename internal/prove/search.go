package prove

import (
	"container/heap"
	"math"
	"slices"

	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/interval"
)

const (
	// maxDepth is enough to halve each side down to one step of float64 near 1e-300.
	maxDepth = 3300
	maxSeeds = 64
	// closeEnough is the relative accuracy to which a violation is measured.
	closeEnough = 1e-3
)

// ForAll bounds the largest value of root over the set, with the variables at x.
// The graph should be exact, or else its constants are taken as they were rounded.
func ForAll(g *expr.Graph, root expr.ID, x []float64, set Set, goal Goal) Outcome {
	t := record(g, root, set.Where, x)
	pieces, doubt := piecesOf(g, set.Axes)
	if t.constant.Doubt > doubt.Doubt {
		doubt = t.constant
	}
	if doubt.Doubt > expr.Grazing {
		return Judge(doubt, goal.Tol)
	}
	forms := newAlgebra(len(set.Axes), orders[len(set.Axes)])
	b := newBudget(goal, &t, len(forms.powers))
	if !b.holds(len(pieces)) {
		return outOfMemory()
	}
	s := &search{examiner: newExaminer(t, forms), goal: goal, budget: b, pieces: pieces, aim: goal.Tol}
	s.grazed = doubt.Doubt == expr.Grazing
	if s.lower, s.closed.upper = math.Inf(-1), math.Inf(-1); goal.Strict {
		s.aim = 0
	}
	for i, p := range pieces {
		s.consider(cell{box: p.outer, piece: int32(i)}, math.Inf(1))
	}
	return s.run()
}

// cell is a box that has been examined.
type cell struct {
	finding
	box          box
	piece, depth int32
}

// queue has the cell of the highest bound on top, and of equals the smallest.
type queue []*cell

func (q queue) Len() int { return len(q) }
func (q queue) Less(i, j int) bool {
	return q[i].upper > q[j].upper || q[i].upper == q[j].upper && q[i].depth > q[j].depth
}
func (q queue) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q *queue) Push(c any)   { *q = append(*q, c.(*cell)) }
func (q *queue) Pop() any {
	c := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return c
}

// search is best-first branch and bound. Every index of the set lies in a cell
// of the queue, or in one that was closed, and closed has the highest bound of those.
type search struct {
	*examiner
	goal   Goal
	budget budget
	aim    float64 // the bound to reach
	pieces []piece
	queue  queue
	closed cell
	boxes  int

	lower float64 // a value that the constraint certainly reaches, at best
	best  point
	seeds []point
}

func (s *search) run() Outcome {
	for len(s.queue) > 0 {
		if !s.budget.holds(len(s.queue) + 1) {
			o := s.outcome(BudgetSpent)
			o.OutOfMemory = o.Obstacle == BudgetSpent
			return o
		}
		if s.goal.stopped() || s.spent() {
			return s.outcome(BudgetSpent)
		}
		c := heap.Pop(&s.queue).(*cell)
		s.windDown(c)
		value, member := expr.Enclosure{}, false
		if c.likely.Hi > s.aim {
			value, member = s.witness(c.at, c.piece)
		}
		axis := s.axis(c)
		switch {
		case member && value.Doubt == expr.Undefined:
			return s.undefined(c, value)
		case axis < 0 && c.doubt.Doubt != expr.Defined:
			return s.undefined(c, c.doubt)
		case axis < 0, s.finished(c, value, member && value.Doubt <= expr.Grazing):
			s.close(c)
		default:
			left, right := *c, *c
			left.box[axis].Hi = middle(c.box[axis])
			right.box[axis].Lo = left.box[axis].Hi
			s.consider(left, c.upper)
			s.consider(right, c.upper)
		}
	}
	return s.outcome(Rounding)
}

// spent reports whether the budget is used up, or plainly will not do.
func (s *search) spent() bool {
	share := s.budget.share(s.boxes, s.work)
	if share >= 1 || !s.budget.due(s.boxes) {
		return share >= 1
	}
	top := s.queue[0]
	if share >= 1./32 { // the forecast needs the largest value, even if that violates nothing
		s.witness(top.at, top.piece)
	}
	return !s.budget.review(share, s.lower, top.upper)
}

// windDown cuts the budget once the cell of the highest bound shows the answer.
// A little more then goes on a sharper bound, or on more seeds.
func (s *search) windDown(top *cell) {
	switch {
	case top.upper <= s.aim:
		s.budget.cut(s.boxes + s.boxes/2 + 64)
	case top.upper <= s.goal.Tol: // on the way to zero
		s.budget.cut(8*s.boxes + 8000)
	case s.lower > s.goal.Tol && top.doubt.Doubt == expr.Defined:
		s.budget.cut(2*s.boxes + 8000)
	}
}

// consider examines a cell, which is known to stay under a bound.
func (s *search) consider(c cell, bound float64) {
	s.boxes++
	c.depth++
	if c.finding = s.examine(c.box); bound < c.upper { // a finite bound also lifts any doubt
		c.upper, c.doubt = bound, expr.Enclosure{}
	}
	if c.upper <= s.aim/16 {
		s.close(&c)
	} else {
		open := c
		heap.Push(&s.queue, &open)
	}
}

func (s *search) close(c *cell) {
	if c.upper > s.closed.upper {
		s.closed = *c
	}
}

// finished reports whether nothing is to be gained by splitting c. If known is
// set, the constraint takes the given value at c.at.
func (s *search) finished(c *cell, value expr.Enclosure, known bool) bool {
	switch {
	case c.doubt.Doubt != expr.Defined:
		return false
	case c.upper <= s.aim:
		return c.upper <= max(s.closed.upper, c.likely.Lo+s.aim/16)
	case known && value.Lo > s.goal.Tol && c.upper <= min(2*value.Lo, s.lower*(1+closeEnough)):
		if len(s.seeds) < maxSeeds && s.summit(c) {
			s.seeds = append(s.seeds, c.at)
		}
		return true
	case s.lower <= s.goal.Tol && c.upper <= s.closed.upper:
		return true
	}
	return known && value.Hi > s.aim && value.Bounded() && c.upper <= value.Hi+8*(value.Hi-value.Lo) &&
		(value.Hi > s.goal.Tol || c.upper <= s.goal.Tol)
}

// summit reports whether c.at is the top of something narrow: c is small, and
// c.at is clear of the faces that it shares with other cells.
func (s *search) summit(c *cell) (narrow bool) {
	for k, whole := range s.pieces[c.piece].outer[:s.dim] {
		if t := c.at[k]; (t == c.box[k].Lo || t == c.box[k].Hi) && t != whole.Lo && t != whole.Hi {
			return false
		}
		narrow = narrow || c.box[k].Hi-c.box[k].Lo < (whole.Hi-whole.Lo)/256
	}
	return narrow
}

// witness encloses the constraint at t, and reports whether t is certainly in
// the set. At an end that is not a float64, it encloses the value at the true end.
func (s *search) witness(t point, piece int32) (value expr.Enclosure, member bool) {
	var at box
	p := &s.pieces[piece]
	for k := range s.dim {
		switch at[k] = interval.Point(t[k]); {
		case t[k] < p.inner[k].Lo:
			at[k] = interval.Interval{Lo: p.outer[k].Lo, Hi: p.inner[k].Lo}
		case t[k] > p.inner[k].Hi:
			at[k] = interval.Interval{Lo: p.inner[k].Hi, Hi: p.outer[k].Hi}
		}
	}
	member = s.enclose(s.values, at, len(s.steps))
	value = s.values[s.root]
	if member && value.Doubt <= expr.Grazing && value.Lo > s.lower {
		if s.lower, s.best = value.Lo, t; s.lower > s.aim {
			s.aim = s.goal.Tol
		}
	}
	return value, member
}

func middle(a interval.Interval) float64 { return a.Lo/2 + a.Hi/2 }

// axis returns the axis along which to halve c, or -1 if c is as small as can be.
func (s *search) axis(c *cell) int {
	axis, most := -1, 0.0
	for k, side := range c.box[:s.dim] {
		if m := middle(side); s.indices&(1<<k) == 0 || !(side.Lo < m && m < side.Hi) || c.depth > maxDepth {
			continue
		}
		// The share of the whole width decides where the forms give no hint, and
		// keeps a misleading one from starving an axis for ever.
		whole := s.pieces[c.piece].outer[k]
		score := unit(c.split)[k] + 0x1p-20*(side.Hi-side.Lo)/(whole.Hi-whole.Lo)
		if axis < 0 || score > most {
			axis, most = k, score
		}
	}
	return axis
}

// undefined ends the search at a pole or a domain error. It first looks round the
// place, as a constraint is often violated beside a pole.
func (s *search) undefined(c *cell, doubt expr.Enclosure) Outcome {
	for k, whole := range s.pieces[c.piece].outer[:s.dim] {
		for step := whole.Hi/2 - whole.Lo/2; step > ulp*whole.Mag() && step <= math.MaxFloat64; step /= 2 {
			for _, side := range [2]float64{-step, step} {
				if t := c.at; whole.Has(t[k] + side) {
					t[k] += side
					s.witness(t, c.piece)
				}
			}
		}
	}
	o := Judge(doubt, s.goal.Tol)
	if o.Lower, o.At = s.lower, slices.Clone(c.at[:s.dim]); o.Lower > math.Inf(-1) {
		o.Worst = slices.Clone(s.best[:s.dim])
	}
	return o
}

// outcome sums up. The obstacle given is the one if the question is still open.
func (s *search) outcome(obstacle Obstacle) Outcome {
	worst := s.closed
	if len(s.queue) > 0 && s.queue[0].upper > worst.upper {
		worst = *s.queue[0]
	}
	if worst.upper > s.lower {
		s.witness(worst.at, worst.piece)
	}
	o := Outcome{Lower: s.lower, Upper: worst.upper, Obstacle: obstacle, Grazed: s.grazed, At: slices.Clone(worst.at[:s.dim])}
	if o.Lower > math.Inf(-1) {
		o.Worst = slices.Clone(s.best[:s.dim])
	}
	switch {
	case o.Upper <= s.goal.Tol:
		o.Obstacle = None
	case o.Lower > s.goal.Tol:
		o.Obstacle, o.At = Violated, o.Worst
		o.Seeds = [][]float64{slices.Clone(o.At)}
		for _, t := range s.seeds {
			if t != s.best {
				o.Seeds = append(o.Seeds, slices.Clone(t[:s.dim]))
			}
		}
	}
	return o
}
