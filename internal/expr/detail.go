package expr

import "math"

// Detail estimates how many times the narrowest rise or fall of the roots along
// t[k] fits into the box's side. It reads the degrees of polynomials, the
// frequencies of waves and the steepness of exponentials and near-poles. It is a
// guide for choosing a grid, and no guarantee.
func (g *Graph) Detail(roots []ID, k int, box Box) float64 {
	type scale struct {
		values Interval
		degree float64 // as a polynomial in t[k], any other function counting as 1
		waves  float64 // rises and falls that are evenly spread
	}
	most := 0.0
	for _, s := range fold(g, roots, everything, func(_ ID, n Node, a, b scale) scale {
		s := scale{values: box.rangeOf(n, a.values, b.values)}
		if n.Indices&(1<<k) == 0 {
			return s
		}
		s.degree, s.waves = max(a.degree, b.degree, 1), max(a.waves, b.waves)
		// steep allows for a function that turns within one part in so many of an operand's range.
		steep := func(parts float64, operand scale) {
			if parts <= math.MaxFloat64 && operand.degree > 0 {
				s.waves = max(s.waves, math.Pow(parts, 1/operand.degree))
			}
		}
		width := a.values.Hi - a.values.Lo
		switch n.Op {
		case Mul:
			s.degree, s.waves = a.degree+b.degree, a.waves+b.waves
		case Pow:
			if power := b.values.abs().Hi; power > 1 && power <= math.MaxFloat64 && a.degree > 0 {
				s.degree, s.waves = a.degree*power, a.waves*power
			}
		case Sin, Cos, Tan:
			if width <= math.MaxFloat64 {
				s.degree, s.waves = 1, max(a.waves, 1)*max(a.degree*width/math.Pi, 1)
			}
		case Exp, Tanh, Atan:
			steep(width, a)
			s.degree = 1
		case Div:
			// A divisor of degree 1 is least at an end, where the solvers' grids are dense.
			size := b.values.abs()
			if b.degree == 1 {
				b.degree = 2
			}
			steep(size.Hi/size.Lo, b)
		}
		return s
	}) {
		// The extrema of a polynomial of degree d crowd to within 2.5/d^2 of the ends.
		most = max(most, s.waves+s.degree+s.degree*s.degree/16)
	}
	return most
}
