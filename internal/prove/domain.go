package prove

import (
	"math"

	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/interval"
)

// operands returns the spans of a smooth step's operands.
func (e *examiner) operands(s *step) (a, b interval.Interval) {
	if s.b == absent {
		return e.forms[s.a].span, s.k
	}
	return e.forms[s.a].span, e.forms[s.b].span
}

// admit sets the span of the smooth step i, and looks to its domain. It returns
// false if the examination is over: the box misses the set, or a doubt was recorded.
func (e *examiner) admit(i int) bool {
	s, f := &e.steps[i], &e.forms[i]
	a, b := e.operands(s)
	f.span = expr.Image(s.op, a, b)
	doubt := expr.Domain(s.op, a, b, f.span)
	if i < e.guarded { // where a condition is undefined, there is nothing to bound
		return doubt != expr.Undefined
	}
	return doubt == expr.Defined || e.resolve(s, f)
}

// resolve tries to clear the doubt about a step's domain with sharper bounds on
// its operand. If it cannot, it records the doubt and returns false.
func (e *examiner) resolve(s *step, f *form) bool {
	a, b := e.operands(s)
	operand, sharp := &e.forms[s.a], &a
	if s.op == expr.Div {
		operand, sharp = &e.forms[s.b], &b
	}
	below, above := e.ceiling(-1, operand, e.conditions), e.ceiling(1, operand, e.conditions)
	*sharp = interval.Interval{Lo: -below.upper, Hi: above.upper}
	if sharp.Lo > sharp.Hi { // no index meets the conditions
		return false
	}
	f.span = expr.Image(s.op, a, b)
	switch doubt, at := expr.Domain(s.op, a, b, f.span), e.place(below.at); {
	case doubt == expr.Defined:
	case doubt == expr.Grazing && e.grazes(s.a, at, sharp.Lo):
		e.grazed = true
	default:
		e.recordDoubt(s, operand, at)
		return false
	}
	return true
}

// recordDoubt makes it the result that an operand may leave its step's domain near t.
func (e *examiner) recordDoubt(s *step, operand *form, t point) {
	op, split := s.op, e.variation(operand)
	if _, exponent := e.operands(s); op == expr.Pow && exponent.Whole() {
		op = expr.Div // a whole power fails only by dividing by zero
	} else if op == expr.Pow && s.b != absent {
		split = plus(unit(split), 1, unit(e.variation(&e.forms[s.b])))
	}
	for _, h := range e.conditions {
		split = plus(unit(split), 0.5, unit(e.variation(h)))
	}
	e.result = finding{upper: math.Inf(1), at: t, likely: interval.Entire(), split: split}
	e.result.doubt = expr.Enclosure{Doubt: expr.Doubtful, Op: op}
}

// grazes reports whether the lower bound on the operand of a root, which is least
// near t, is below zero by no more than rounding explains. That is measured by
// the width of its enclosure when t is uncertain by 16 units of rounding, or at
// zero by 2^-200. So it scales with the operand, down to the constant in padded.
func (e *examiner) grazes(slot int32, t point, lower float64) bool {
	var near box
	for k := range e.dim {
		near[k] = interval.Ball(t[k], max(16*ulp*math.Abs(t[k]), 0x1p-200))
	}
	e.enclose(e.values, near, int(slot)+1)
	v := e.values[slot]
	return v.Hi >= 0 && -lower <= 4*(v.Hi-v.Lo)+0x1p-900
}
