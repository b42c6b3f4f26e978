package prove

import (
	"math"

	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/interval"
)

// examiner bounds a tape over one box at a time.
type examiner struct {
	tape
	algebra
	forms  []form
	values []expr.Enclosure
	// work counts the steps and terms evaluated so far.
	work int64
	// grazed says that the operand of some root was let off a little below zero.
	grazed bool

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

// orders holds the degree of the forms in each dimension. A higher one costs more in more dimensions.
var orders = [...]int{1: maxOrder, 2: 6, 3: 4}

func newExaminer(t tape, g algebra) *examiner {
	e := &examiner{tape: t, algebra: g}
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
			if !e.admit(i) {
				return
			}
			e.smooth(s, f)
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

// smooth completes the form of any other step, whose span is set.
func (e *examiner) smooth(s *step, f *form) {
	a := &e.forms[s.a]
	var b *form
	if s.b != absent {
		b = &e.forms[s.b]
	}
	switch u, v := &e.first, &e.second; {
	case s.op == expr.Mul:
		e.product(f, a, b)
	case s.op == expr.Div:
		u.span = interval.Point(1).Div(b.span)
		e.apply(u, expr.Pow, b, interval.Point(-1))
		e.product(f, a, u)
	case s.op == expr.Pow && b != nil && a.span.Lo > 0: // exp(b log a)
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
}
