package expr

import "math"

// Interval is the numbers from Lo to Hi.
type Interval struct{ Lo, Hi float64 }

// Box bounds the variables and the indices. Those beyond the ends of its slices are free.
type Box struct {
	Lower, Upper []float64
	T            []Interval
}

// Range returns an interval that holds the values of id in the box, where it is
// defined. It ignores rounding, so it serves to choose a method and proves nothing.
func (g *Graph) Range(id ID, box Box) Interval {
	return fold(g, []ID{id}, everything, func(_ ID, n Node, a, b Interval) Interval { return box.rangeOf(n, a, b) })[0]
}

var wholeLine = Interval{math.Inf(-1), math.Inf(1)}

// rangeOf returns the range of a node, given those of its operands.
func (box Box) rangeOf(n Node, a, b Interval) Interval {
	r := wholeLine
	switch n.Op {
	case Const:
		r = Interval{n.Value, n.Value}
	case Var:
		if int(n.A) < len(box.Lower) {
			r = Interval{box.Lower[n.A], box.Upper[n.A]}
		}
	case Index:
		if int(n.A) < len(box.T) {
			r = box.T[n.A]
		}
	case Neg:
		r = Interval{-a.Hi, -a.Lo}
	case Log, Sqrt:
		r = Interval{Apply(n.Op, max(a.Lo, 0), 0), Apply(n.Op, a.Hi, 0)}
	case Exp, Atan, Tanh, Step, Add, Min, Max: // increasing in each operand
		r = Interval{Apply(n.Op, a.Lo, b.Lo), Apply(n.Op, a.Hi, b.Hi)}
	case Sin:
		r = a.wave(Sin, math.Pi/2)
	case Cos:
		r = a.wave(Cos, 0)
	case Tan:
		if !a.meets(math.Pi/2, math.Pi) {
			r = Interval{math.Tan(a.Lo), math.Tan(a.Hi)}
		}
	case Abs:
		r = a.abs()
	case Sub:
		r = Interval{a.Lo - b.Hi, a.Hi - b.Lo}
	case Mul:
		r = corners(times, a, b)
		if n.A == n.B {
			r.Lo = max(r.Lo, 0)
		}
	case Div:
		r = corners(times, a, b.reciprocal())
	case Pow:
		r = a.pow(b)
	}
	if !(r.Lo <= r.Hi) {
		return wholeLine
	}
	return r
}

func corners(f func(a, b float64) float64, a, b Interval) Interval {
	p, q, r, s := f(a.Lo, b.Lo), f(a.Lo, b.Hi), f(a.Hi, b.Lo), f(a.Hi, b.Hi)
	return Interval{min(p, q, r, s), max(p, q, r, s)}
}

func (a Interval) abs() Interval { return Interval{max(a.Lo, -a.Hi, 0), max(-a.Lo, a.Hi)} }

func (a Interval) reciprocal() Interval {
	switch {
	case a.Lo >= 0:
		return Interval{1 / a.Hi, 1 / math.Abs(a.Lo)}
	case a.Hi <= 0:
		return Interval{-1 / math.Abs(a.Hi), 1 / a.Lo}
	}
	return wholeLine
}

func (a Interval) pow(b Interval) Interval {
	switch whole := b.Lo == b.Hi && b.Lo == math.Trunc(b.Lo); {
	case whole && b.Lo < 0:
		return a.pow(Interval{-b.Lo, -b.Lo}).reciprocal()
	case whole && math.Mod(b.Lo, 2) == 0:
		a = a.abs()
	case whole:
	case b.Lo == b.Hi || a.Lo >= 0:
		a.Lo = max(a.Lo, 0)
	default:
		return wholeLine
	}
	return corners(math.Pow, a, b)
}

// meets reports whether a holds phase plus some multiple of period.
func (a Interval) meets(phase, period float64) bool {
	return math.Ceil((a.Lo-phase)/period) <= (a.Hi-phase)/period
}

// wave returns the range of a sine or cosine whose first crest is at crest.
func (a Interval) wave(op Op, crest float64) Interval {
	p, q := Apply(op, a.Lo, 0), Apply(op, a.Hi, 0)
	r := Interval{min(p, q), max(p, q)}
	if a.meets(crest, 2*math.Pi) {
		r.Hi = 1
	}
	if a.meets(crest+math.Pi, 2*math.Pi) {
		r.Lo = -1
	}
	return r
}
