// Package conditioning finds what an ill-conditioned basis hides from a solver.
//
// In a basis such as the powers of t far from zero, there are directions in which
// x must move a long way to change any constraint. A dual residual of 1e-10 along
// one can be worth all of the objective, or undo a certificate of infeasibility.
// In the QR factorisation of the constraints' gradients, such directions are the
// small pivots.
package conditioning

import (
	"cmp"
	"math"
	"slices"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/grow"
	"github.com/forall/forall/internal/valid"
	"github.com/forall/forall/internal/vec"
)

// Advice is the reason to give when a run ends short in such a basis.
const Advice = "the coefficients are nearly dependent; try a better-conditioned basis"

// CertificateShare is the part of a contradiction that a hidden gain may undo.
const CertificateShare = 1e-2

// These are pivots, when the sample's columns have length 1.
const (
	smallPivot = 1e-4
	// From dependent down, a column is taken to depend on the others outright, which
	// hides nothing. For gradients that come from differences, their error sets that limit.
	dependent, dependentIfDifferenced = 1e-14, 1e-8
	// lostPivot is the limit for pivots that decay: one below the root of that noise
	// may well be followed by others that are within it, and yet real.
	lostPivot = 1e-18
)

// Sample holds weighted gradients. When there are far more of them than variables,
// it adds them together with irregular factors, which keeps the conditioning.
type Sample struct {
	// Differenced says that some gradient comes from finite differences.
	Differenced bool

	// settled says that a look has found nothing, and ill that one has found something.
	settled, ill bool

	// free lists the variables that have columns, and column is its inverse, or -1.
	free, column []int
	a            dense.Matrix
	count        int // the gradients so far
	// room is, for each row, what a unit change in its multiplier can cost the dual bound.
	room           []float64
	length, pivots []float64 // of the columns; of the independent ones

	ws               *dense.Workspace
	qr               *dense.QR
	maxRows, maxCols int
	r                dense.Matrix
	residual, change []float64
}

// New returns a sample that takes its memory on first need, and keeps it.
func New(ws *dense.Workspace) *Sample { return &Sample{ws: ws} }

// mostRows is the number of rows that the gradients in n variables are folded into.
func mostRows[T int | float64](n T) T { return 2*n + 64 }

// Floats bounds the memory for so many gradients, as a count of float64 values.
func Floats(gradients, n float64) float64 {
	rows := min(gradients, mostRows(n))
	return (2*rows + min(rows, n) + 100) * (n + 20)
}

// Reserve takes the memory for so many gradients in n variables.
func (s *Sample) Reserve(gradients, n int) {
	s.free, s.column = slices.Grow(s.free, max(n-len(s.free), 0)), grow.Kept(s.column, max(n, len(s.column)))
	rows := min(gradients, mostRows(n))
	if rows <= s.maxRows && n <= s.maxCols {
		return
	}
	rows, n = max(rows, s.maxRows), max(n, s.maxCols)
	s.maxRows, s.maxCols = rows, n
	s.qr, s.a, s.r = dense.NewQR(rows, n, s.ws), dense.New(rows, n), dense.New(min(rows, n), n)
	s.room, s.change = make([]float64, rows), make([]float64, rows)
	s.length, s.pivots, s.residual = make([]float64, n), make([]float64, n), make([]float64, n)
}

// Forget discards what the sample has shown.
func (s *Sample) Forget() { s.settled, s.ill = false, false }

// Settled reports whether the basis has proved well-conditioned, so that a run need look no more.
func (s *Sample) Settled() bool { return s.settled }

// Ill reports whether the last look found the basis ill-conditioned.
func (s *Sample) Ill() bool { return s.ill }

// Begin makes way for so many gradients, less the variables that something
// holds in place. It reports whether any variable is left to examine.
func (s *Sample) Begin(gradients int, held []bool) bool {
	s.free, s.column = grow.Empty(s.free, len(held)), grow.Kept(s.column, len(held))
	for j, isHeld := range held {
		if s.column[j] = -1; !isHeld {
			s.column[j], s.free = len(s.free), append(s.free, j)
		}
	}
	n := len(s.free)
	if s.settled, s.ill = n < 2 || gradients == 0, false; s.settled {
		return false
	}
	s.Reserve(gradients, n)
	rows := min(gradients, mostRows(n))
	s.a, s.room, s.count = grow.Matrix(s.a, rows, n), grow.Zeroed(s.room, rows), 0
	s.a.Zero()
	return true
}

// fold returns the row that gradient i joins, and its factor there.
func (s *Sample) fold(i int) (row int, factor float64) {
	if i < s.a.Rows {
		return i, 1
	}
	_, fraction := math.Modf(float64(i) * math.Phi)
	return i % s.a.Rows, math.Copysign(0.5, fraction-0.5) + fraction - 0.5
}

// Add takes the next gradient, unless it is not finite. The weight should make it
// comparable with the others, and slack is how far its constraint is from binding.
func (s *Sample) Add(gradient []float64, weight, slack float64) {
	if !valid.AllFinite(gradient) || !valid.IsFinite(weight*slack) {
		return
	}
	i, factor := s.fold(s.Extend(1, weight*slack))
	row := s.a.Row(i)
	for k, j := range s.free {
		row[k] += factor * weight * gradient[j]
	}
}

// Extend takes so many gradients of zero, each with the weighted slack given,
// and returns the number of the first, for AddEntry.
func (s *Sample) Extend(gradients int, slack float64) (first int) {
	for i := range gradients {
		row, factor := s.fold(s.count + i)
		s.room[row] += math.Abs(factor * slack)
	}
	s.count += gradients
	return s.count - gradients
}

// AddEntry adds a weighted value to entry j of gradient i.
func (s *Sample) AddEntry(i, j int, value float64) {
	if k := s.column[j]; k >= 0 {
		row, factor := s.fold(i)
		s.a.Row(row)[k] += factor * value
	}
}

// HiddenGain estimates how far the Lagrangian can fall along ill-conditioned
// directions, given its gradient. That is the cost, to the dual bound, of the least
// change of multipliers that cancels the gradient along them. An estimate that is
// interrupted is infinite.
func (s *Sample) HiddenGain(lagrangian []float64) float64 {
	s.normalise()
	least := 1.0
	// The blocked factorisation is much the faster, and settles the usual case.
	if s.a.Rows < s.a.Cols || !s.qr.Factorize(s.a) || s.leastPivot(s.a.Cols) < smallPivot {
		least = s.factorize(s.noise())
	}
	if least*least < s.noise() && least > 0 {
		least = s.factorize(lostPivot)
	}
	if least == 0 {
		return math.Inf(1)
	}
	if s.settled, s.ill = least >= smallPivot, least < smallPivot; s.settled {
		return 0
	}
	residual, change := s.residual[:s.a.Cols], s.change[:s.a.Rows]
	for k, j := range s.free {
		residual[k] = lagrangian[j] / s.length[k]
	}
	s.qr.SolveVec(change, dense.Transposed, residual)
	s.qr.MulQVec(change, dense.Transposed)
	clear(change[:slices.IndexFunc(s.pivots, func(p float64) bool { return p < smallPivot })])
	s.qr.MulQVec(change, dense.Plain)
	return vec.DotMagnitudes(change, s.room)
}

func (s *Sample) noise() float64 {
	if s.Differenced {
		return dependentIfDifferenced
	}
	return dependent
}

// normalise scales the columns to length 1.
func (s *Sample) normalise() {
	s.length = grow.Zeroed(s.length, s.a.Cols)
	for i := range s.a.Rows {
		for k, v := range s.a.Row(i) {
			s.length[k] += v * v
		}
	}
	for k, sum := range s.length {
		s.length[k] = cmp.Or(math.Sqrt(sum), 1)
	}
	for i := range s.a.Rows {
		row := s.a.Row(i)
		for k, length := range s.length {
			row[k] /= length
		}
	}
}

// factorize pivots down to tol. It returns the least pivot, or 0 if it was interrupted.
func (s *Sample) factorize(tol float64) float64 {
	if !s.qr.FactorizePivoted(s.a, tol) {
		return 0
	}
	return s.leastPivot(s.qr.Rank())
}

// leastPivot records the first so many pivots, and returns the least that is not noise.
func (s *Sample) leastPivot(count int) float64 {
	s.r, s.pivots = grow.Matrix(s.r, count, s.a.Cols), s.pivots[:count]
	s.qr.R(s.r)
	least := 1.0
	for k := range s.pivots {
		if s.pivots[k] = math.Abs(s.r.At(k, k)); s.pivots[k] > s.noise() {
			least = min(least, s.pivots[k])
		}
	}
	return least
}
