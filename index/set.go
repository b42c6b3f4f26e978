// Package index describes the sets T over which a "for all t" constraint holds:
//
//	T = { t in B1 ∪ B2 ∪ ... : h(t) >= 0 }
//
// Each B is a closed box of dimension 1 to 3, and h is an optional vector of
// smooth functions.
//
// The solvers sample T on a grid that is denser towards the edges of each box,
// and refine every local extremum that the grid shows. Before they report
// success they search a finer grid. Sampling cannot see a feature that is
// narrower than the grid, so a result reports its [Resolution], and a [Set]
// can ask for more samples or name places to search from.
package index

import "github.com/forall/forall"

// Set is a compact set of indices t.
type Set struct {
	// Boxes are the pieces of the union. All have the same dimension.
	Boxes []Box
	// Where keeps only the t at which each of its functions of t is at least zero.
	Where forall.Functions
	// Samples is the number of grid points along each axis of each box. Allow
	// about eight for each ripple of the constraint. Zero leaves the choice to
	// the solver, which goes by the dimension and the number of variables.
	Samples int
	// Seeds are indices that every search starts from, besides the grid. A seed
	// on the flank of a spike finds its top, however narrow the spike is.
	Seeds [][]float64
}

// Box is a product of one to three ranges.
type Box []Range

// Range is the closed interval from Lo to Hi. The two may be equal.
type Range struct{ Lo, Hi float64 }

// Interval returns the set [lo, hi].
func Interval(lo, hi float64) Set { return Product(Range{lo, hi}) }

// Union returns the one-dimensional set made of the given ranges.
func Union(ranges ...Range) Set {
	boxes := make([]Box, len(ranges))
	for i, r := range ranges {
		boxes[i] = Box{r}
	}
	return Set{Boxes: boxes}
}

// Product returns the box with the given sides.
func Product(sides ...Range) Set { return Set{Boxes: []Box{sides}} }

// Dim returns the number of coordinates of an index, or 0 if there are no boxes.
func (s Set) Dim() int {
	if len(s.Boxes) == 0 {
		return 0
	}
	return len(s.Boxes[0])
}

// Resolution says how finely a set was sampled.
type Resolution struct {
	// Points is the number of grid points in the set.
	Points int
	// Spacing is the widest gap between neighbouring grid lines, in the units of t.
	Spacing float64
}
