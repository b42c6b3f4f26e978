package prove

import (
	"math"

	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/interval"
)

// maxCases caps the kinks at which one box is split into two cases each.
const maxCases = 3

// kink evaluates abs, min or max. If the box may hold the kink, it runs the rest
// of the tape once for each smooth piece, and returns true.
func (e *examiner) kink(i int) bool {
	s, f, d := &e.steps[i], &e.forms[i], &e.first
	switch s.op { // the result is the first piece where d >= 0, and the second where d <= 0
	case expr.Abs:
		d.setSigned(1, &e.forms[s.a])
	case expr.Max:
		e.combine(d, 1, &e.forms[s.a], -1, &e.forms[s.b])
	default:
		e.combine(d, -1, &e.forms[s.a], 1, &e.forms[s.b])
	}
	switch {
	case d.span.Lo >= 0:
		e.choose(f, s, 1)
	case d.span.Hi <= 0:
		e.choose(f, s, -1)
	case e.cases < maxCases:
		e.runBothPieces(i, d)
		return true
	default:
		e.straddle(f, s, d)
	}
	return false
}

// kinkSpan returns the plain enclosure of the kink s.
func (e *examiner) kinkSpan(s *step) interval.Interval {
	if s.op == expr.Abs {
		return e.forms[s.a].span.Abs()
	}
	return expr.Image(s.op, e.forms[s.a].span, e.forms[s.b].span)
}

// choose sets f to the first piece of the kink s if side is 1, and to the second if it is -1.
func (e *examiner) choose(f *form, s *step, side float64) {
	if side > 0 || s.op == expr.Abs {
		f.setSigned(side, &e.forms[s.a])
	} else {
		f.setSigned(1, &e.forms[s.b])
	}
	f.span = f.span.Meet(e.kinkSpan(s))
}

// runBothPieces runs the steps after the kink i under d >= 0, and then under
// d <= 0. Every index meets one of the two, so the higher bound holds.
func (e *examiner) runBothPieces(i int, d *form) {
	h, held := &e.sides[e.cases], len(e.conditions)
	h.setSigned(1, d) // later steps overwrite d
	e.cases++
	for _, side := range [2]float64{1, -1} {
		h.setSigned(side, h)
		e.choose(&e.forms[i], &e.steps[i], side)
		if e.result.doubt.Doubt == expr.Defined && e.assume(h) {
			e.run(i + 1)
		}
		e.conditions = e.conditions[:held]
	}
	e.cases--
}

// straddle sets f to a form of the kink s that holds on both sides of it. The
// max of a and b is (a + b + |d|)/2, and the min is (a + b - |d|)/2.
func (e *examiner) straddle(f *form, s *step, d *form) {
	if s.op == expr.Abs {
		e.chord(f, d)
		return
	}
	weight := 0.5
	if s.op == expr.Min {
		weight = -0.5
	}
	e.chord(&e.second, d)
	e.combine(f, 0.5, &e.forms[s.a], 0.5, &e.forms[s.b])
	e.add(f, interval.Point(weight), &e.second)
	f.span = f.span.Meet(e.kinkSpan(s))
	e.settle(f)
}

// chord sets f to a form of |d|, for a d that changes sign. For any slope s in
// [-1, 1], |d| - s*d lies between zero and its larger value at the ends of d's
// span. The slope of the chord makes that least.
func (g *algebra) chord(f, d *form) {
	lo, hi := d.span.Lo, d.span.Hi
	s := (hi + lo) / (hi - lo)
	if !(math.Abs(s) <= 1) {
		s = 0
	}
	half := padded(max((1-s)*hi, (1+s)*-lo) / 2)
	f.setConstant(half, half)
	g.addScaled(&f.poly, s, 0, &d.poly)
	f.span = d.span.Abs()
	g.settle(f)
	f.blame = plus(point{}, f.rem, unit(g.variation(d)))
}
