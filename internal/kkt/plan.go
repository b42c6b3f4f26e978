// Package kkt solves the linear systems of an interior-point method,
//
//	[ Q + B    A'  ] [u]   [ f]
//	[   A    -1/h  ] [y] = [-g],
//
// where Q is sparse, B is a sum of dense blocks, and h is a diagonal of
// weights, infinite for equalities.
//
// Short rows of A are merged into M = Q + B + A'hA. The long rows and the
// equalities are the border. Without them M falls into independent groups of
// variables; each is factorised alone and eliminated, which leaves a dense
// matrix of the border's order. The plan takes the division that costs least,
// so a problem with many variables and few long rows costs as little as one
// with few variables and many rows.
//
// Groups that may be singular are not eliminated. They form the core, which
// joins the border in a pivoted indefinite factorisation.
package kkt

import (
	"math"

	"github.com/forall/forall/chol"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/grow"
	"github.com/forall/forall/internal/sparse"
)

// Blocks supplies the dense blocks of B.
type Blocks interface {
	// AddBlock adds block k to the lower triangle of m, in which variable j has
	// the index [System.Place](j).
	AddBlock(k int, m dense.Matrix)
}

// System is one such system. Fill in the exported fields, then call Plan and
// Allocate. After that, the values of A and the weights may change before each
// Factorize.
type System struct {
	N int
	// Q has both triangles.
	Q *sparse.Matrix
	// A has the equalities first.
	A          sparse.Matrix
	Equalities int
	// Weights has an entry for each row of A; those of equalities are not read.
	// Weights may be negative as long as A'hA is positive semidefinite, and stays
	// so without any set of longest rows.
	Weights []float64
	// Cliques has a row for each block, with the block's variables as columns.
	Cliques sparse.Matrix

	cost    float64
	limit   int // the longest row that is merged
	sets    sparse.Sets
	groups  []group
	anchors []bool        // by variable
	border  []int32       // rows of A
	core    int           // the number of variables in the core
	merged  sparse.Matrix // by group, the merged rows
	entries []link        // the border's entries, by group and then by row
	builder sparse.Builder

	ws         *dense.Workspace
	cholesky   *chol.Cholesky
	indefinite *chol.Indefinite
	capacity   [2]int // of those two
	pivoted    bool
	store      []float64 // the groups' matrices
	tail       dense.Matrix
	tailScale  []float64
	panel      []float64
	work, rhs  []float64
	linked     []int32
	shift      float64
}

// group is a set of variables that no merged row joins to any other.
type group struct {
	size     int
	support  int // the merged rows and diagonal entries of Q that bear on it
	anchored int // its variables that have such a row or entry to themselves
	links    int // the border rows that meet it
	last     int // the last such row seen, plus 1
	inCore   bool
	offset   int // its first index in the core
	m        dense.Matrix
	entries  []link
	count    int // of entries
}

// link is an entry of a border row.
type link struct {
	row, place int32 // in the border, and in the group
	at         int   // in A.Value
}

// panelWidth is the least number of vectors that go into one matrix product.
const panelWidth = 128

func (s *System) isBorder(i int) bool { return i < s.Equalities || s.A.Len(i) > s.limit }

// caution says which of the groups that meet the border go into the core.
type caution int

const (
	deficient caution = iota // those with fewer rows than variables, which are singular
	doubtful                 // those with a variable that has no row to itself, which may be
	all
)

// Plan chooses the division and returns the memory that Allocate will take, in
// float64 values. If careful, nothing is merged or eliminated that could cost
// accuracy: the whole system gets the pivoted factorisation.
func (s *System) Plan(careful bool) float64 {
	longest := 0
	for i := s.Equalities; i < s.A.Rows(); i++ {
		longest = max(longest, s.A.Len(i))
	}
	if careful {
		s.divide(min(longest, 1), all)
		return s.floats()
	}
	// Merging is the more accurate, so a longer border must be clearly cheaper.
	const negligible = 1e6
	best, least := longest, s.divide(longest, deficient)
	for limit := longest / 2; limit >= 1 && least > negligible && s.mayBeat(limit, least); limit /= 2 {
		if cost := 2 * s.divide(limit, deficient); cost < least {
			best, least = limit, cost
		}
	}
	if (s.limit != best || len(s.border) > 0) && s.divide(best, doubtful) > 8*least+negligible {
		s.divide(best, deficient)
	}
	return s.floats()
}

// mayBeat reports whether the border for a limit is short enough to cost less than work.
func (s *System) mayBeat(limit int, work float64) bool {
	order := float64(s.Equalities)
	for i := s.Equalities; i < s.A.Rows(); i++ {
		if s.A.Len(i) > limit {
			order++
		}
	}
	return 2*order*order*order/3 < work
}

// divide finds the groups when rows of up to limit entries are merged, and
// estimates the work of one factorisation.
func (s *System) divide(limit int, level caution) float64 {
	s.limit = limit
	s.findGroups()
	work := 0.0
	for i := range s.A.Rows() {
		cols, _ := s.A.Row(i)
		if s.isBorder(i) {
			s.noteBorder(i, cols)
		} else if len(cols) > 0 {
			g := &s.groups[s.sets.Of[cols[0]]]
			if g.support++; len(cols) == 1 {
				s.anchor(cols[0])
			}
			work += outerWork(len(cols), g.size)
		}
	}
	s.core = 0
	for k := range s.groups {
		g := &s.groups[k]
		if g.inCore = g.links > 0 && (level == all || g.support < g.size || level == doubtful && g.anchored < g.size); g.inCore {
			g.offset = s.core
			s.core += g.size
			continue
		}
		size := float64(g.size)
		work += size * (size*size/3 + size*float64(g.links) + outerWork(g.links, len(s.border)))
	}
	tail := float64(s.core + len(s.border))
	if s.cost = work + tail*tail*tail/3; s.core > 0 {
		s.cost = work + tail*tail*tail
	}
	return s.cost
}

// Work estimates the operations in one factorisation under the last plan.
func (s *System) Work() float64 { return s.cost }

// outerWork is the cost of adding vv' to a matrix of the given order, when v has
// so many nonzeros: as part of a dense product, or entry by entry.
func outerWork(nonzeros, order int) float64 {
	if !isDense(nonzeros, order) {
		order = sparseSlowdown * nonzeros
	}
	return float64(order) * float64(order)
}

// sparseSlowdown is the square root of the speed of products over scalar loops.
const sparseSlowdown = 5

func isDense(nonzeros, order int) bool { return nonzeros >= 6 && sparseSlowdown*nonzeros >= order }

func (s *System) findGroups() {
	s.sets.Reset(s.N)
	for j := range s.N {
		cols, _ := s.Q.Row(j)
		s.sets.JoinAll(cols)
		if len(cols) > 0 {
			s.sets.Join(j, int(cols[0]))
		}
	}
	for k := range s.Cliques.Rows() {
		cols, _ := s.Cliques.Row(k)
		s.sets.JoinAll(cols)
	}
	for i := range s.A.Rows() {
		if cols, _ := s.A.Row(i); !s.isBorder(i) {
			s.sets.JoinAll(cols)
		}
	}
	s.sets.Number()
	s.anchors = grow.Zeroed(s.anchors, s.N)
	s.groups, s.border = grow.Zeroed(s.groups, s.sets.Count()), s.border[:0]
	for j, k := range s.sets.Of {
		s.groups[k].size++
		if s.groups[k].support += min(s.Q.Len(j), 1); s.Q.Len(j) == 1 {
			s.anchor(int32(j))
		}
	}
	for _, j := range s.Cliques.Col {
		s.groups[s.sets.Of[j]].support++
		s.anchor(j)
	}
}

func (s *System) anchor(j int32) {
	if !s.anchors[j] {
		s.anchors[j] = true
		s.groups[s.sets.Of[j]].anchored++
	}
}

func (s *System) noteBorder(i int, cols []int32) {
	s.border = append(s.border, int32(i))
	for _, j := range cols {
		g := &s.groups[s.sets.Of[j]]
		g.count++
		if g.last != i+1 {
			g.last = i + 1
			g.links++
		}
	}
}

// sizes returns the values in the groups' matrices, the order of the largest
// matrix for Cholesky, and the values in the panel.
func (s *System) sizes() (store float64, largest int, panel float64) {
	width := panelWidth
	for k := range s.groups {
		g := &s.groups[k]
		panel = max(panel, 2*panelWidth*float64(g.size))
		if !g.inCore {
			store += float64(g.size) * float64(g.size)
			largest = max(largest, g.size)
			if g.links > 0 {
				width = max(width, g.size)
			}
		}
	}
	return store, max(largest, len(s.border)), max(panel, float64(width)*float64(len(s.border)))
}

func (s *System) floats() float64 {
	store, _, panel := s.sizes()
	tail := float64(s.core + len(s.border))
	return store + panel + 2*tail*tail + 8*float64(len(s.A.Col))
}

// Allocate takes the memory for the last plan.
func (s *System) Allocate(ws *dense.Workspace) {
	store, largest, panel := s.sizes()
	tail := s.core + len(s.border)
	s.ws, s.shift = ws, leastShift
	s.store, s.panel = grow.Kept(s.store, int(store)), grow.Kept(s.panel, int(panel))
	s.tail, s.tailScale = grow.Matrix(s.tail, tail, tail), grow.Kept(s.tailScale, tail)
	s.work, s.rhs = grow.Kept(s.work, max(s.N, tail)), grow.Kept(s.rhs, tail)
	s.linked = grow.Empty(s.linked, len(s.border))
	if s.cholesky == nil || s.capacity[0] < largest {
		s.cholesky, s.capacity[0] = chol.New(largest, ws), largest
	}
	s.entries = grow.Kept(s.entries, len(s.A.Col))
	values, entries := s.store, s.entries
	for k := range s.groups {
		g := &s.groups[k]
		if g.inCore {
			g.m = s.tail.View(g.offset, g.offset, g.size, g.size)
		} else {
			g.m, values = dense.Wrap(g.size, g.size, values), values[g.size*g.size:]
		}
		g.entries, entries = entries[:0], entries[g.count:]
	}
	for row, i := range s.border {
		for at := s.A.Start[i]; at < s.A.Start[i+1]; at++ {
			j := s.A.Col[at]
			g := &s.groups[s.sets.Of[j]]
			g.entries = append(g.entries, link{int32(row), s.sets.Place[j], at})
		}
	}
	s.builder.Reset(s.A.Rows())
	for i := range s.A.Rows() {
		if cols, _ := s.A.Row(i); !s.isBorder(i) && len(cols) > 0 {
			s.builder.Add(int(s.sets.Of[cols[0]]), i, 1)
		}
	}
	s.builder.Build(&s.merged, len(s.groups), s.A.Rows())
}

// Place returns the index of variable j in the matrix of its group.
func (s *System) Place(j int) int { return int(s.sets.Place[j]) }

// Slackness returns 1/h for row i.
func (s *System) Slackness(i int) float64 {
	if i < s.Equalities {
		return 0
	}
	return math.Copysign(min(1/math.Abs(s.Weights[i]), 1e150), s.Weights[i])
}

// Border returns the rows whose y comes from the factorisation. For the
// others, y = h(Au + g) holds by construction.
func (s *System) Border() []int32 { return s.border }
