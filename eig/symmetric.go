// Package eig finds the eigenvalues and eigenvectors of a symmetric matrix:
//
//	A = V' diag(values) V,   V V' = I
//
// The values ascend, and each eigenvector is a row of V. Only the lower
// triangle of A is read. When a factorisation has returned false, the methods
// that would use it panic. The rules of package dense apply.
package eig

import (
	"cmp"
	"math"
	"slices"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
)

const (
	errShape    = "eig: mismatched shapes"
	errCapacity = "eig: matrix exceeds the capacity"

	// roundoff is the largest relative error of one operation.
	roundoff = 0x1p-53
	// The input is scaled to a norm near 1. An entry off the diagonal that is
	// below negligible is then dropped, and so no square underflows.
	negligible = 0x1p-150
)

// Symmetric is the eigendecomposition of a symmetric matrix. Every route to it
// returns false if the input is not finite, if an eigenvalue overflows, or if
// the workspace was stopped.
type Symmetric struct {
	ws   *dense.Workspace
	maxN int
	// The matrix, divided by 2^exponent, is reduced in a to the tridiagonal
	// form with diagonal d, where e[i] joins rows i and i+1.
	a         dense.Matrix
	exponent  int
	d, e, tau []float64
	v         dense.Matrix
	panel     []float64
	order     []int
	merger    *merger

	hasValues, hasVectors bool
}

// New returns a decomposition for orders up to maxN. On first need it allocates
// maxN^2 numbers for values alone, and about 3 maxN^2 with vectors.
func New(maxN int, ws *dense.Workspace) *Symmetric {
	return &Symmetric{
		ws: ws, maxN: maxN,
		d: make([]float64, maxN), e: make([]float64, maxN), tau: make([]float64, maxN),
		order: make([]int, maxN),
	}
}

// Factorize finds the values and vectors of a, by Householder reduction to
// tridiagonal form and then divide and conquer, or implicit QL at small orders.
// The errors are a small multiple of the rounding of the largest eigenvalue.
func (s *Symmetric) Factorize(a dense.Matrix) bool {
	return s.load(a) && s.tridiagonalize() && s.solveTridiagonal() && s.transformBack() && s.finish(true)
}

// FactorizeValues finds the values of a alone, by implicit QL.
func (s *Symmetric) FactorizeValues(a dense.Matrix) bool {
	return s.load(a) && s.tridiagonalize() && implicitQL(s.d, s.e, dense.Matrix{}) && s.finish(false)
}

// FactorizeTridiagonal finds the values, and the vectors if asked, of the
// matrix with this diagonal, in which off[i] joins rows i and i+1.
func (s *Symmetric) FactorizeTridiagonal(diagonal, off []float64, vectors bool) bool {
	if len(off) != max(len(diagonal)-1, 0) {
		panic(errShape)
	}
	s.resize(len(diagonal))
	copy(s.d, diagonal)
	copy(s.e, off)
	if !s.chooseScale(max(vec.NormInf(diagonal), vec.NormInf(off))) {
		return false
	}
	vec.Scale(s.d, powerOfTwo(-s.exponent))
	vec.Scale(s.e, powerOfTwo(-s.exponent))
	if vectors {
		return s.solveTridiagonal() && s.finish(true)
	}
	return implicitQL(s.d, s.e, dense.Matrix{}) && s.finish(false)
}

// Smallest returns the least eigenvalue of a, which is +Inf if a is empty, or
// NaN if a is not finite or the workspace was stopped. It discards any earlier
// decomposition.
func (s *Symmetric) Smallest(a dense.Matrix) float64 {
	if !s.load(a) || !s.tridiagonalize() {
		return math.NaN()
	}
	least := math.Inf(1)
	switch n := len(s.d); {
	case n == 0:
	case n > bisectionOrder:
		least = leastByBisection(s.d, s.e)
	case implicitQL(s.d, s.e, dense.Matrix{}):
		least = slices.Min(s.d)
	default:
		return math.NaN()
	}
	return least * powerOfTwo(s.exponent)
}

// Values returns the eigenvalues in ascending order. The slice is valid until
// the next factorisation.
func (s *Symmetric) Values() []float64 {
	if !s.hasValues {
		panic("eig: values used without a successful factorisation")
	}
	return s.d
}

// Vectors returns the matrix whose row i is the unit eigenvector of value i.
// It is valid until the next factorisation.
func (s *Symmetric) Vectors() dense.Matrix {
	if !s.hasVectors {
		panic("eig: vectors used without a factorisation that finds them")
	}
	return s.v
}

// Sqrt writes the positive semidefinite square root of A into dst. It returns
// false, and leaves dst alone, if an eigenvalue is negative beyond rounding.
func (s *Symmetric) Sqrt(dst dense.Matrix) bool {
	n := s.Vectors().Rows
	if n > 0 && s.d[0] < -8*roundoff*float64(n)*s.d[n-1] {
		return false
	}
	s.compose(dst, func(value float64) float64 { return math.Sqrt(math.Sqrt(max(value, 0))) })
	return true
}

// InvSqrt writes the inverse of the square root of A into dst. It returns
// false, and leaves dst alone, unless every eigenvalue is positive.
func (s *Symmetric) InvSqrt(dst dense.Matrix) bool {
	if s.Vectors().Rows > 0 && s.d[0] <= 0 {
		return false
	}
	s.compose(dst, func(value float64) float64 { return 1 / math.Sqrt(math.Sqrt(value)) })
	return true
}

// compose sets dst = V' diag(root(values))^2 V.
func (s *Symmetric) compose(dst dense.Matrix, root func(value float64) float64) {
	s.square(&s.a)
	for i, value := range s.d {
		vec.ScaleTo(s.a.Row(i), root(value), s.v.Row(i))
	}
	s.ws.RankK(dst, 1, s.a, dense.Transposed, 0)
	dst.MirrorLower()
}

func (s *Symmetric) resize(n int) {
	if n > s.maxN {
		panic(errCapacity)
	}
	s.d, s.e, s.tau, s.order = s.d[:n], s.e[:n], s.tau[:n], s.order[:n]
	s.hasValues, s.hasVectors = false, false
	clear(s.e)
}

// square gives m the current order, and allocates it on first use.
func (s *Symmetric) square(m *dense.Matrix) {
	if m.Data == nil {
		m.Data = make([]float64, s.maxN*paddedStride(s.maxN))
	}
	n := len(s.d)
	m.Rows, m.Cols, m.Stride = n, n, paddedStride(n)
}

// paddedStride keeps long rows aligned to cache lines and spread over the cache's sets.
func paddedStride(n int) int {
	if n <= 8 {
		return n
	}
	return (n+7)&^7 | 8
}

// load copies the scaled lower triangle of a, and reports whether it is finite.
func (s *Symmetric) load(a dense.Matrix) bool {
	if a.Rows != a.Cols {
		panic(errShape)
	}
	s.resize(a.Rows)
	s.square(&s.a)
	norm := 0.0
	for i := range a.Rows {
		norm = max(norm, vec.NormInf(a.Row(i)[:i+1]))
	}
	if !s.chooseScale(norm) {
		return false
	}
	factor := powerOfTwo(-s.exponent)
	for i := range a.Rows {
		vec.ScaleTo(s.a.Row(i)[:i+1], factor, a.Row(i)[:i+1])
	}
	return true
}

// chooseScale picks a power of two, which scales without rounding, and which
// like its reciprocal is a normal number.
func (s *Symmetric) chooseScale(norm float64) bool {
	_, exponent := math.Frexp(norm)
	s.exponent = min(max(exponent, -1020), 1020)
	return norm <= math.MaxFloat64
}

func powerOfTwo(exponent int) float64 { return math.Float64frombits(uint64(1023+exponent) << 52) }

// finish undoes the scaling and sorts the eigenvalues.
func (s *Symmetric) finish(vectors bool) bool {
	vec.Scale(s.d, powerOfTwo(s.exponent))
	if !(vec.NormInf(s.d) <= math.MaxFloat64) {
		return false
	}
	s.hasValues, s.hasVectors = true, vectors
	if !vectors {
		slices.Sort(s.d)
		return true
	}
	sortIndices(s.order, s.d)
	// Follow each cycle of the permutation, with e to hold the row that starts it.
	for start := range s.order {
		if s.order[start] == start {
			continue
		}
		value, i := s.d[start], start
		copy(s.e, s.v.Row(start))
		for from := s.order[i]; from != start; i, from = from, s.order[from] {
			s.d[i], s.order[i] = s.d[from], i
			copy(s.v.Row(i), s.v.Row(from))
		}
		s.d[i], s.order[i] = value, i
		copy(s.v.Row(i), s.e)
	}
	return true
}

// sortIndices fills order with the indices of the values, least value first.
func sortIndices(order []int, values []float64) {
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int { return cmp.Compare(values[i], values[j]) })
}
