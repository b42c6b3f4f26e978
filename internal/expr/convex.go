package expr

import "math"

// Convex reports whether id is sure to be convex in x throughout the box, for
// each t there. It follows the rules for composing convex functions, so false
// means "not known".
func (g *Graph) Convex(id ID, box Box) bool {
	if g.Degree(id) <= Affine {
		return true
	}
	return fold(g, []ID{id}, everything, func(_ ID, n Node, a, b shape) shape {
		s := shape{values: box.rangeOf(n, a.values, b.values), constant: n.Degree == Free}
		s.bend = bend{true, true}
		if n.Degree > Affine {
			s.bend = bendOf(n, a, b)
		}
		switch {
		case n.Degree == Free:
			s.squares = s.values.Lo >= 0
		case n.Op == Add, n.Op == Mul && (a.constant || b.constant), n.Op == Div && b.constant:
			s.squares = a.squares && b.squares
		case n.Op == Pow && b.values == Interval{2, 2}, n.Op == Mul && n.A == n.B:
			s.squares = a.convex && (a.concave || a.values.Lo >= 0)
		}
		s.exponentials = n.Op == Exp && a.convex || s.constant && s.values.Lo >= 0 ||
			(n.Op == Add || n.Op == Mul) && a.exponentials && b.exponentials
		return s
	})[0].convex
}

// bend says which ways a function is known to curve. An affine one has both.
type bend struct{ convex, concave bool }

// shape is what is known of a node as a function of x.
type shape struct {
	bend
	values       Interval
	constant     bool
	squares      bool // its square root is convex
	exponentials bool // its logarithm is convex
}

func (a bend) negated() bend { return bend{a.concave, a.convex} }

func (a bend) plus(b bend) bend { return bend{a.convex && b.convex, a.concave && b.concave} }

func (a bend) scaled(by Interval) bend {
	switch {
	case by.Lo >= 0:
		return a
	case by.Hi <= 0:
		return a.negated()
	}
	return bend{}
}

// under returns the bend of h(a), for an h of the given bend and direction.
func (a bend) under(h bend, rising, falling bool) bend {
	affine := a.convex && a.concave
	return bend{
		h.convex && (affine || rising && a.convex || falling && a.concave),
		h.concave && (affine || rising && a.concave || falling && a.convex),
	}
}

func bendOf(n Node, a, b shape) bend {
	cup, cap := bend{convex: true}, bend{concave: true}
	switch n.Op {
	case Neg:
		return a.negated()
	case Add:
		return a.plus(b.bend)
	case Sub:
		return a.plus(b.negated())
	case Max:
		return cup.plus(a.bend).plus(b.bend)
	case Min:
		return cap.plus(a.bend).plus(b.bend)
	case Exp:
		return a.under(cup, true, false)
	case Log:
		return bend{a.exponentials, a.concave}
	case Sqrt:
		return bend{a.squares, a.concave}
	case Abs:
		return a.under(cup, a.values.Lo >= 0, a.values.Hi <= 0)
	case Mul:
		switch {
		case a.constant:
			return b.scaled(a.values)
		case b.constant:
			return a.scaled(b.values)
		case n.A == n.B:
			return a.power(2)
		}
	case Div:
		switch {
		case b.constant:
			return a.scaled(b.values)
		case a.constant:
			return b.power(-1).scaled(a.values)
		}
		return bend{convex: a.squares && b.concave && b.values.Lo >= 0}
	case Pow:
		switch {
		case b.values.Lo == b.values.Hi:
			return a.power(b.values.Lo)
		case a.constant && a.values.Lo > 0:
			return b.under(cup, a.values.Lo >= 1, a.values.Hi <= 1)
		}
	}
	return bend{}
}

// power returns the bend of a^p.
func (a shape) power(p float64) bend {
	// A fractional power is defined only where its base is not negative.
	positive := a.values.Lo >= 0 || p != math.Trunc(p)
	switch {
	case p > 0 && math.Mod(p, 2) == 0:
		return a.under(bend{convex: true}, positive, a.values.Hi <= 0)
	case !positive:
		return bend{}
	case p > 1: // the domain of a convex base need not be convex
		return a.under(bend{convex: true}, a.values.Lo >= 0, false)
	case p < 0:
		return a.under(bend{convex: true}, false, true)
	}
	return a.under(bend{concave: true}, true, false)
}
