// Package scan finds the largest value of an expression over an index set.
//
// It checks the solvers, and so shares nothing with their search: its grid is
// even where theirs crowds the edges, and it uses no derivative in t.
package scan

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/forall/forall/internal/compile"
	"github.com/forall/forall/internal/expr"
)

// Effort is the least number of grid points an axis, by the dimension of the set.
type Effort [expr.MaxIndices]int

// Quick is for a second look after a solve, and Dense for an audit.
var (
	Quick = Effort{1000, 60, 16}
	Dense = Effort{100_000, 600, 72}
)

// Result is the highest point found. Its Value is NaN if the expression is NaN
// at T, and -Inf, with a nil T, if no point of the set was found.
type Result struct {
	Value float64
	T     []float64
	// Points counts those of the grid in the set, and Spacing is its widest cell.
	Points  int
	Spacing float64
}

type point [expr.MaxIndices]float64

// Function is an expression on an index set, at a fixed x.
type Function struct {
	value, where *expr.Program
	x            []float64
	t            point
}

// New returns the function id of the indices of d, at x.
func New(g *expr.Graph, id expr.ID, d *compile.Domain, x []float64) *Function {
	return &Function{value: g.Compile(id), where: g.Compile(d.Where...), x: x}
}

// At returns the value at t, and whether t meets the where conditions.
func (f *Function) At(t []float64) (value float64, inside bool) {
	copy(f.t[:], t)
	if !(f.clearance(f.t) >= 0) {
		return math.Inf(-1), false
	}
	f.value.Eval(f.x, f.t[:])
	return f.value.Value(0), true
}

// clearance returns the least of the where conditions at t.
func (f *Function) clearance(t point) float64 {
	least := math.Inf(1)
	f.where.Eval(nil, t[:])
	for i := range f.where.Len() {
		least = min(least, f.where.Value(i))
	}
	return least
}

// Max returns the largest value of id over d at x. If ctx ends, it returns what it has so far.
func Max(ctx context.Context, g *expr.Graph, id expr.ID, d *compile.Domain, x []float64, effort Effort) Result {
	s := search{Function: New(g, id, d, x), ctx: ctx, best: Result{Value: math.Inf(-1)}}
	dim := len(d.Axes)
	for _, s.box = range d.Boxes() {
		s.cells = [expr.MaxIndices]int{}
		for k, side := range s.box {
			if side.Lo < side.Hi {
				detail := g.Detail([]expr.ID{id}, k, expr.Box{Lower: x, Upper: x, T: s.box})
				s.cells[k] = int(min(max(float64(effort[dim-1]), 4*detail), float64(Dense[dim-1]+effort[dim-1])))
				s.best.Spacing = max(s.best.Spacing, (side.Hi-side.Lo)/float64(s.cells[k]))
			}
		}
		s.searchBox()
	}
	return s.best
}

type search struct {
	*Function
	ctx   context.Context
	box   []expr.Interval
	cells [expr.MaxIndices]int
	best  Result
}

// try returns the value at t, or -Inf outside the set, and keeps the best.
func (s *search) try(t point) float64 {
	v, _ := s.At(t[:])
	if v > s.best.Value || math.IsNaN(v) && !math.IsNaN(s.best.Value) {
		s.best.Value, s.best.T = v, append(s.best.T[:0], t[:len(s.box)]...)
	}
	return v
}

// cell returns the place along each axis of grid point i.
func (s *search) cell(i int) (place [expr.MaxIndices]int) {
	for k := range s.box {
		place[k], i = i%(s.cells[k]+1), i/(s.cells[k]+1)
	}
	return place
}

func (s *search) gridPoint(i int) (t point) {
	place := s.cell(i)
	for k, side := range s.box {
		t[k] = side.Hi
		if place[k] < s.cells[k] {
			t[k] = side.Lo + (side.Hi-side.Lo)*(float64(place[k])/float64(s.cells[k]))
		}
	}
	return t
}

func (s *search) searchBox() {
	values := make([]float64, (s.cells[0]+1)*(s.cells[1]+1)*(s.cells[2]+1))
	for i := range values {
		if i%1024 == 1023 && s.ctx.Err() != nil {
			return
		}
		if values[i] = s.try(s.gridPoint(i)); !math.IsInf(values[i], -1) {
			s.best.Points++
		}
	}
	var tops []int
	for i := range values {
		if s.isTop(values, i) {
			tops = append(tops, i)
		}
	}
	if len(tops) == 0 { // the set may be thinner than the grid
		for i := 0; i < len(values); i += 1 + len(values)/61 {
			tops = append(tops, i)
		}
	}
	slices.SortStableFunc(tops, func(i, j int) int { return cmp.Compare(values[j], values[i]) })
	line := len(s.box) == 1 && s.where.Len() == 0
	most := 16 + len(values)/256
	if line {
		most = 4096
	}
	for _, i := range tops[:min(len(tops), most)] {
		switch {
		case s.ctx.Err() != nil || math.IsNaN(s.best.Value):
			return
		case line:
			lo, hi := max(i-1, 0), min(i+1, len(values)-1)
			s.bracket(s.gridPoint(lo)[0], s.gridPoint(i)[0], s.gridPoint(hi)[0], values[lo], values[i], values[hi])
		default:
			s.climb(s.gridPoint(i))
		}
	}
}

// isTop reports whether grid point i is no lower than its neighbours along each
// axis. Of a level stretch only the first point counts.
func (s *search) isTop(values []float64, i int) bool {
	place, stride := s.cell(i), 1
	for k := range s.box {
		if place[k] > 0 && values[i-stride] >= values[i] || place[k] < s.cells[k] && values[i+stride] > values[i] {
			return false
		}
		stride *= s.cells[k] + 1
	}
	return values[i] > math.Inf(-1)
}
