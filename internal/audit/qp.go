package audit

import (
	"math"

	"github.com/forall/forall/conic"
	"github.com/forall/forall/qp"
)

// FromQP restates a quadratic program and its point with one conic row for each
// finite side. A multiplier on a side that is absent is dropped, and so shows
// as an error in the dual equations.
func FromQP(p qp.Problem, at qp.Point) (conic.Problem, conic.Point) {
	out := conic.Problem{Linear: p.Linear, Constant: p.Constant}
	point := conic.Point{X: at.X}
	for i := range p.Quadratic.Rows {
		for j, v := range p.Quadratic.Row(i)[:i+1] {
			if v != 0 {
				out.Quadratic = append(out.Quadratic, conic.Entry{Row: i, Col: j, Value: v})
			}
		}
	}
	// sides adds lower <= a'x <= upper, where a starts at column first.
	sides := func(a []float64, first int, lower, upper, y float64) {
		add := func(kind conic.Kind, sign, side, y float64) {
			for j, v := range a {
				if v != 0 {
					out.A = append(out.A, conic.Entry{Row: len(out.Offset), Col: first + j, Value: sign * v})
				}
			}
			out.Offset, out.Cones = append(out.Offset, -sign*side), append(out.Cones, conic.Cone{Kind: kind, Size: 1})
			point.Y = append(point.Y, y)
		}
		if lower == upper {
			add(conic.Zero, 1, lower, y)
			return
		}
		if !math.IsInf(lower, 0) {
			add(conic.NonNegative, 1, lower, max(y, 0))
		}
		if !math.IsInf(upper, 0) {
			add(conic.NonNegative, -1, upper, max(-y, 0))
		}
	}
	for i := range p.A.Rows {
		sides(p.A.Row(i), 0, side(p.RowLower, i, -1), side(p.RowUpper, i, 1), at.Y[i])
	}
	for j := range p.Linear {
		sides([]float64{1}, j, side(p.Lower, j, -1), side(p.Upper, j, 1), -at.Bound[j])
	}
	return out, point
}

func side(limits []float64, i, sign int) float64 {
	if len(limits) == 0 {
		return math.Inf(sign)
	}
	return limits[i]
}
