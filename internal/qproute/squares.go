package qproute

import (
	"context"
	"math"
	"slices"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/run"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/qp"
)

// Squares is the objective |Ax + B|^2 + Linear'x + Constant. With no rows, it says nothing.
type Squares struct {
	A        dense.Matrix
	B        []float64
	Linear   []float64
	Constant float64
}

func (s Squares) at(x []float64) float64 {
	sum := 0.0
	for i, b := range s.B {
		r := vec.Dot(s.A.Row(i), x) + b
		sum += r * r
	}
	return sum + vec.Dot(s.Linear, x) + s.Constant
}

// SolveSquares is [Solve] for a problem whose objective is also known as s.
//
// The Hessian 2A'A has the square of A's condition number, so that an ordinary
// polynomial fit can look singular, or unbounded. Such a problem is solved again
// in unknowns that make A orthonormal. That spoils the bounds instead, which
// become nearly parallel rows, so the better of the two answers is kept.
func SolveSquares(ctx context.Context, p qp.Problem, s Squares, settings forall.Settings) (*qp.Result, string, error) {
	budget := run.Start(ctx, settings)
	first, solver, err := Solve(ctx, p, settings)
	if _, late := budget.Interrupted(); err != nil || late || s.A.Rows == 0 || first.Status == forall.Infeasible {
		return first, solver, err
	}
	rest := budget.Remaining()
	if rest.MaxIterations > 0 {
		rest.MaxIterations = max(1, rest.MaxIterations-first.Iterations)
	}
	b, needed := newBasis(s)
	if !needed {
		return first, solver, nil
	}
	tol := settings.Tol
	if tol == 0 {
		tol = run.DefaultTol
	}
	second, other, err := Solve(ctx, b.restate(p, s), rest)
	if err == nil && second.Status != forall.Infeasible {
		b.restore(second, p, s, tol)
		if replaces(second, first, s, tol) {
			second.Iterations += first.Iterations
			return second, other, nil
		}
	}
	if first.Status == forall.Unbounded && !(vec.Dot(s.Linear, first.Ray) < 0) {
		first.Status, first.Reason, first.Ray = forall.Stalled, nearlyDependent, nil // squares cannot fall for ever
	}
	return first, solver, nil
}

const nearlyDependent = "the squared terms are so nearly dependent that rounding hides the optimum: centre and scale the data"

// replaces reports whether the answer in the new unknowns is the better one.
func replaces(second, first *qp.Result, s Squares, tol float64) bool {
	if second.Status != forall.Optimal && second.Status != forall.Inaccurate {
		return false
	}
	if first.Status != forall.Optimal {
		return second.Status == forall.Optimal || first.Status != forall.Inaccurate
	}
	feasible := second.Status == forall.Optimal || second.Violation <= max(first.Violation, tol)
	old := s.at(first.X)
	return feasible && second.Objective < old-tol*math.Abs(old)
}

// A basis is the change of unknowns x = t (y - shift), after which the squares
// are those of the first rank entries of y, plus the constant floor.
type basis struct {
	t     dense.Matrix
	shift []float64
	rank  int
	floor float64
	ws    *dense.Workspace
}

// newBasis factorises A D P = Q [R1 R2], where D scales each column to length 1,
// and sets t = D P inverse([R1 R2; 0 I]). It reports false if A is so well
// conditioned that its Hessian loses nothing that matters.
func newBasis(s Squares) (b basis, needed bool) {
	const dependent, wellConditioned = 1e-14, 1e-3 // as ratios of R's diagonal entries
	m, n := s.A.Rows, s.A.Cols
	columns, scale := dense.New(n, m), make([]float64, n)
	columns.CopyTransposed(s.A)
	for j := range scale {
		if scale[j] = 1 / vec.Norm2(columns.Row(j)); math.IsInf(scale[j], 0) {
			scale[j] = 1
		}
		columns.View(j, 0, 1, m).Scale(scale[j])
	}
	scaled := dense.New(m, n)
	scaled.CopyTransposed(columns)
	b.ws = dense.NewWorkspace(1)
	qr := dense.NewQR(m, n, b.ws)
	if !qr.FactorizePivoted(scaled, dependent) || qr.Rank() == 0 {
		return b, false
	}
	b.rank = qr.Rank()
	r := dense.New(n, n)
	r.SetIdentity()
	qr.R(r.View(0, 0, b.rank, n))
	if math.Abs(r.At(b.rank-1, b.rank-1)) > wellConditioned {
		return b, false
	}
	inverse := dense.New(n, n) // of r, transposed
	inverse.CopyTransposed(r)
	b.ws.InvertTriangular(inverse)
	b.t = dense.New(n, n)
	for k, j := range qr.Columns() {
		for i := k; i < n; i++ {
			b.t.Set(j, i, scale[j]*inverse.At(i, k))
		}
	}
	rotated := slices.Clone(s.B)
	qr.MulQVec(rotated, dense.Transposed)
	b.shift = make([]float64, n)
	copy(b.shift, rotated[:b.rank])
	b.floor = vec.Dot(rotated[b.rank:], rotated[b.rank:])
	return b, true
}

// bounded lists the unknowns that have a bound.
func bounded(p qp.Problem) (list []int) {
	for j := range p.Linear {
		if !math.IsInf(side(p.Lower, j, -1), 0) || !math.IsInf(side(p.Upper, j, 1), 0) {
			list = append(list, j)
		}
	}
	return list
}

// restate returns the problem in y. Its rows are those of p, and then p's bounds.
func (b basis) restate(p qp.Problem, s Squares) qp.Problem {
	n, bounds := len(p.Linear), bounded(p)
	q := qp.Problem{Quadratic: dense.New(n, n), Linear: make([]float64, n), A: dense.New(p.A.Rows+len(bounds), n)}
	for k := range b.rank {
		q.Quadratic.Set(k, k, 2)
	}
	for j, c := range s.Linear {
		vec.Axpy(q.Linear, c, b.t.Row(j))
	}
	q.Constant = s.Constant + b.floor - vec.Dot(q.Linear, b.shift)
	addSides := func(lo, hi float64) {
		offset := vec.Dot(q.A.Row(len(q.RowLower)), b.shift)
		q.RowLower, q.RowUpper = append(q.RowLower, lo+offset), append(q.RowUpper, hi+offset)
	}
	if p.A.Rows > 0 {
		b.ws.Mul(q.A.View(0, 0, p.A.Rows, n), 1, p.A, dense.Plain, b.t, dense.Plain, 0)
	}
	for i := range p.A.Rows {
		addSides(side(p.RowLower, i, -1), side(p.RowUpper, i, 1))
	}
	for k, j := range bounds {
		copy(q.A.Row(p.A.Rows+k), b.t.Row(j))
		addSides(side(p.Lower, j, -1), side(p.Upper, j, 1))
	}
	return q
}

// restore turns a result in y into one in x. It stays Optimal only if x, once
// rounded, still has the objective of y and still meets the rows.
func (b basis) restore(res *qp.Result, p qp.Problem, s Squares, tol float64) {
	n := len(p.Linear)
	x, bound := make([]float64, n), make([]float64, n)
	vec.Axpy(res.X, -1, b.shift)
	for j := range x {
		x[j] = min(max(vec.Dot(b.t.Row(j), res.X), side(p.Lower, j, -1)), side(p.Upper, j, 1))
	}
	for k, j := range bounded(p) {
		bound[j] = -res.Y[p.A.Rows+k]
	}
	claimed := res.Objective
	res.Point = qp.Point{X: x, Y: res.Y[:p.A.Rows], Bound: bound}
	res.Objective, res.Violation = s.at(x), 0
	const allowance = 100
	sound := math.Abs(res.Objective-claimed) <= allowance*tol*max(math.Abs(claimed), tol*vec.Dot(s.B, s.B))
	for i := range p.A.Rows {
		value := vec.Dot(p.A.Row(i), x)
		excess := max(side(p.RowLower, i, -1)-value, value-side(p.RowUpper, i, 1))
		res.Violation = max(res.Violation, excess)
		sound = sound && excess <= allowance*tol*max(1, math.Abs(value))
	}
	if res.Status == forall.Optimal && !sound {
		res.Status, res.Reason = forall.Inaccurate, nearlyDependent
	}
}
