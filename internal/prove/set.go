package prove

import (
	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/interval"
)

// Set is an index set: the product of the Axes, where each of Where is defined
// and at least zero.
type Set struct {
	// Axes holds for each of one to three indices a union of intervals, by their
	// ends. If an end depends on earlier indices, Where must hold it too.
	Axes  [][][2]expr.ID
	Where []expr.ID
}

// piece is one box of the set. Its true ends lie between those of outer and inner.
type piece struct{ outer, inner box }

// piecesOf returns the boxes that cover a product of axes, and the end whose
// definition is most in doubt.
func piecesOf(g *expr.Graph, axes [][][2]expr.ID) (pieces []piece, doubt expr.Enclosure) {
	pieces = []piece{{}}
	var hull box
	for k, axis := range axes {
		var longer []piece
		for i, ends := range axis {
			values := g.Enclosures(ends[:], nil, hull[:k])
			for side, v := range values {
				if g.Node(ends[side]).Indices != 0 { // a condition holds this end
					values[side].Interval = interval.Point([2]float64{v.Lo, v.Hi}[side])
				} else if v.Doubt > doubt.Doubt {
					doubt = v
				}
			}
			outer := values[0].Hull(values[1].Interval)
			if i == 0 {
				hull[k] = outer
			}
			hull[k] = hull[k].Hull(outer)
			for _, p := range pieces {
				p.outer[k], p.inner[k] = outer, interval.Interval{Lo: values[0].Hi, Hi: values[1].Lo}
				longer = append(longer, p)
			}
		}
		pieces = longer
	}
	return pieces, doubt
}
