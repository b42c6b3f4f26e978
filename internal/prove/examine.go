package prove

import (
	"math"

	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/interval"
)

// maxCases caps the kinks at which one box is split into two cases each.
const maxCases = 3

// examiner bounds a tape over one box at a time.
type examiner struct {
	tape
	algebra
	forms  []form
	values []expr.Enclosure
	// work counts the steps and terms evaluated so far.
	work int64

	box            box
	centre, radius point
	conditions     []*form // those in force that may fail somewhere in the box
	cases          int     // the kinks split so far
	sides          [maxCases]form
	first, second  form
	result         finding
}

// finding is what the examination of a box shows.
type finding struct {
	// upper is -Inf if the box misses the set, and +Inf if it is in doubt.
	upper float64
	// at is where the constraint seems largest, and likely holds its value there
	// unless the polynomial misleads.
	at     point
	likely interval.Interval
	split  point
	// doubt is set if an operation may be undefined in the box.
	doubt expr.Enclosure
}

func newExaminer(t tape, dim int) *examiner {
	// Higher orders cost more in more dimensions. A huge tape gets less, to fit in memory.
	order := [...]int{1: maxOrder, 2: 6, 3: 4}[dim]
	if len(t.steps) > 1<<19 {
		order = 3
	}
	e := &examiner{tape: t, algebra: newAlgebra(dim, order)}
	e.forms, e.values = make([]form, len(t.steps)), make([]expr.Enclosure, len(t.steps))
	n := len(e.powers)
	store := make([]float64, n*len(e.forms))
	for i := range e.forms {
		e.forms[i].c = store[i*n:][:n:n]
	}
	for i := range e.sides {
		e.sides[i].poly = e.newPoly()
	}
	e.first.poly, e.second.poly = e.newPoly(), e.newPoly()
	return e
}

func (e *examiner) examine(b box) finding {
	e.box, e.conditions = b, e.conditions[:0]
	for k := range e.dim {
		e.centre[k], e.radius[k] = b[k].Ball()
	}
	e.result = finding{upper: math.Inf(-1)}
	e.run(0)
	return e.result
}

// place returns the index that u stands for.
func (e *examiner) place(u point) (t point) {
	for k, side := range e.box[:e.dim] {
		switch t[k] = e.centre[k] + e.radius[k]*u[k]; {
		case u[k] <= -1 || !(t[k] >= side.Lo):
			t[k] = side.Lo
		case u[k] >= 1 || t[k] > side.Hi:
			t[k] = side.Hi
		}
	}
	return t
}

// run evaluates the steps from one on, and adds the bound to the result. It
// returns early if no index of the box meets the conditions.
func (e *examiner) run(from int) {
	for i := from; i < len(e.steps); i++ {
		s, f := &e.steps[i], &e.forms[i]
		e.work += int64(1 + len(s.terms)/8)
		switch s.op {
		case expr.Index:
			f.setConstant(e.centre[s.a], 0)
			f.c[1+s.a], f.degree, f.span = e.radius[s.a], 1, e.box[s.a]
		case expr.Add:
			f.begin(s.k)
			for _, t := range s.terms {
				e.add(f, t.weight, &e.forms[t.slot])
			}
			if !e.settle(f) {
				f.blame = e.blameTerms(f, s.terms)
			}
		case condition:
			if !e.assume(&e.forms[s.a]) {
				return
			}
			e.narrow(&e.steps[s.a])
		case expr.Abs, expr.Min, expr.Max:
			if e.kink(i) {
				return
			}
		default:
			if !e.smooth(i) {
				return
			}
		}
	}
	root := &e.forms[e.root]
	if c := e.ceiling(1, root, e.conditions); c.upper > e.result.upper {
		if c.split == (point{}) {
			c.split = e.variation(root)
		}
		likely := interval.Ball(e.value(&root.poly, c.at), root.rem).Meet(root.span)
		e.result = finding{upper: c.upper, at: e.place(c.at), likely: likely, split: c.split}
	}
}

// blameTerms shares out the remainder of a sum that has lost its polynomial.
func (e *examiner) blameTerms(f *form, terms []term) (blame point) {
	for _, t := range terms {
		blame = plus(blame, t.weight.Mag(), e.variation(&e.forms[t.slot]))
	}
	return plus(point{}, f.rem, unit(blame))
}

// assume puts h >= 0 in force. It returns false if that holds nowhere in the box.
func (e *examiner) assume(h *form) bool {
	if h.span.Lo >= 0 {
		return true
	}
	if h.span.Hi < 0 || e.ceiling(1, h, e.conditions).upper < 0 {
		return false
	}
	e.conditions = append(e.conditions, h)
	return true
}

// narrow follows a condition k + w*a >= 0 by cutting the span of a. A constraint
// that depends on the same a is then bounded all along the boundary at once.
func (e *examiner) narrow(h *step) {
	if h.op != expr.Add || len(h.terms) != 1 || h.terms[0].weight.Has(0) {
		return
	}
	a := &e.forms[h.terms[0].slot]
	a.span = a.span.Meet(interval.Interval{Lo: 0, Hi: math.Inf(1)}.Sub(h.k).Div(h.terms[0].weight))
}

// kink evaluates abs, min or max. If the box may hold the kink, it runs the rest
// of the tape once for each smooth piece, under the condition that selects the
// piece, and returns true.
func (e *examiner) kink(i int) bool {
	s, f, d := &e.steps[i], &e.forms[i], &e.first
	// The result is a where d >= 0, and sign*b where d <= 0.
	a, b, sign, sense := &e.forms[s.a], &e.forms[s.a], -1.0, 1.0
	if s.op == expr.Abs {
		d.setSigned(1, a)
	} else {
		if b, sign = &e.forms[s.b], 1; s.op == expr.Min {
			sense = -1
		}
		e.combine(d, sense, a, -sense, b)
	}
	span := expr.Image(s.op, a.span, b.span)
	choose := func(side float64) {
		if side > 0 {
			f.setSigned(1, a)
		} else {
			f.setSigned(sign, b)
		}
		f.span = f.span.Meet(span)
	}
	switch {
	case d.span.Lo >= 0:
		choose(1)
	case d.span.Hi <= 0:
		choose(-1)
	case e.cases < maxCases:
		h, held := &e.sides[e.cases], len(e.conditions)
		h.setSigned(1, d)
		e.cases++
		for _, side := range [2]float64{1, -1} {
			h.setSigned(side, h)
			if choose(side); e.result.doubt.Doubt == expr.Defined && e.assume(h) {
				e.run(i + 1)
			}
			e.conditions = e.conditions[:held]
		}
		e.cases--
		return true
	default: // (a + sign*b)/2, plus |d| or half of it
		e.chord(&e.second, d)
		if s.op == expr.Abs {
			f.setSigned(1, &e.second)
			break
		}
		e.combine(f, 0.5, a, 0.5, b)
		e.add(f, interval.Point(sense/2), &e.second)
		f.span = f.span.Meet(span)
		e.settle(f)
	}
	return false
}

// smooth evaluates any other step. It returns false if the examination is over.
func (e *examiner) smooth(i int) bool {
	s, f := &e.steps[i], &e.forms[i]
	a, second := &e.forms[s.a], s.k
	var b *form
	if s.b != absent {
		b = &e.forms[s.b]
		second = b.span
	}
	f.span = expr.Image(s.op, a.span, second)
	switch doubt := expr.Domain(s.op, a.span, second, f.span); {
	case doubt == expr.Defined:
	case i >= e.guarded:
		if !e.resolve(i) {
			return false
		}
	case doubt == expr.Undefined:
		return false
	}

	switch u, v := &e.first, &e.second; {
	case s.op == expr.Mul:
		e.product(f, a, b)
	case s.op == expr.Div:
		u.span = interval.Point(1).Div(b.span)
		e.apply(u, expr.Pow, b, interval.Point(-1))
		e.product(f, a, u)
	case s.op == expr.Pow && b != nil && a.span.Lo > 0:
		u.span = a.span.Log()
		e.apply(u, expr.Log, a, s.k)
		v.span = u.span.Mul(b.span)
		e.product(v, u, b)
		e.apply(f, expr.Exp, v, s.k)
	case s.op == expr.Pow && b != nil:
		f.setConstant(f.span.Ball())
		f.blame = plus(point{}, f.rem, unit(plus(unit(e.variation(a)), 1, unit(e.variation(b)))))
	case s.op == expr.Pow && s.k == interval.Point(2):
		e.product(f, a, a)
	case s.op == expr.Sqrt:
		e.apply(f, expr.Pow, a, s.k)
	default:
		e.apply(f, s.op, a, s.k)
	}
	return true
}

// resolve tries to clear the doubt about step i's domain with sharper bounds on
// its operand. If it cannot, it records the doubt and returns false.
func (e *examiner) resolve(i int) bool {
	s, f := &e.steps[i], &e.forms[i]
	operand := &e.forms[s.a]
	if s.op == expr.Div {
		operand = &e.forms[s.b]
	}
	below, above := e.ceiling(-1, operand, e.conditions), e.ceiling(1, operand, e.conditions)
	sharp := interval.Interval{Lo: -below.upper, Hi: above.upper}
	if sharp.Lo > sharp.Hi { // no index meets the conditions
		return false
	}
	a, b := sharp, s.k
	if s.op == expr.Div {
		a, b = e.forms[s.a].span, sharp
	} else if s.b != absent {
		b = e.forms[s.b].span
	}
	f.span = expr.Image(s.op, a, b)
	doubt, at := expr.Domain(s.op, a, b, f.span), e.place(below.at)
	if doubt == expr.Defined || doubt == expr.Grazing && e.grazes(s.a, at, sharp.Lo) {
		return true
	}
	op, split := s.op, e.variation(operand)
	if op == expr.Pow && b.Whole() {
		op = expr.Div
	} else if op == expr.Pow && s.b != absent {
		split = plus(unit(split), 1, unit(e.variation(&e.forms[s.b])))
	}
	for _, h := range e.conditions {
		split = plus(unit(split), 0.5, unit(e.variation(h)))
	}
	e.result = finding{upper: math.Inf(1), at: at, likely: interval.Entire(), split: split}
	e.result.doubt = expr.Enclosure{Doubt: expr.Doubtful, Op: op}
	return false
}

// grazes reports whether the lower bound on the operand of a root, which is least
// near t, is below zero by no more than rounding explains. That is measured by
// the width of its enclosure when t is uncertain by 16 units of rounding.
func (e *examiner) grazes(slot int32, t point, lower float64) bool {
	var near box
	for k := range e.dim {
		near[k] = interval.Ball(t[k], 16*ulp*math.Abs(t[k]))
	}
	e.enclose(e.values, near, int(slot)+1)
	v := e.values[slot]
	return v.Hi >= 0 && -lower <= 4*(v.Hi-v.Lo)+0x1p-200
}
