package qp

import (
	"errors"
	"fmt"
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/valid"
)

// ErrIndefinite is wrapped by the error for a Quadratic that has a negative
// eigenvalue beyond rounding.
var ErrIndefinite = errors.New("the Hessian is indefinite, so the problem is not convex")

// Problem is a convex quadratic program in len(Linear) variables.
type Problem struct {
	// Quadratic is Q, with both triangles filled. If it is empty, Q is zero.
	Quadratic dense.Matrix
	// Linear is c, and Constant is c0.
	Linear   []float64
	Constant float64
	// A holds one constraint a row. It may be empty.
	A dense.Matrix
	// RowLower and RowUpper bound Ax, and Lower and Upper bound x. A nil slice
	// or an infinite entry means no bound, and equal sides make an equality.
	RowLower, RowUpper []float64
	Lower, Upper       []float64
}

// Settings are the solver's options. An iteration adds or drops one constraint,
// or moves the proximal centre; the default cap is 2,000 plus 50 for each
// variable and row.
type Settings struct {
	forall.Settings
	// ExtraRows is the number of calls to [Solver.AddRow] to make room for.
	ExtraRows int
}

// Point is a primal and dual point. At a solution, Qx + c = A'Y - Bound.
type Point struct {
	X []float64
	// Y is positive for a row held at its lower side, negative for one held at
	// its upper side, and exactly zero for one that is not held.
	Y []float64
	// Bound is positive for a variable held at Upper, and negative at Lower.
	Bound []float64
}

// Result is the outcome of a solve.
//
// If the status is Infeasible, Y and Bound are a certificate: A'Y = Bound, and
// yet the least that the rows' sides allow for Y'Ax exceeds the most that the
// bounds allow for Bound'x. Its largest entry has magnitude 1.
type Result struct {
	forall.Summary
	Point
	// Ray is nil unless the status is Unbounded. Then X + t Ray is feasible for
	// all t >= 0, Q Ray = 0 and c'Ray < 0.
	Ray []float64
}

// checkShapes checks what cannot change between solves.
func (p *Problem) checkShapes() error {
	n, q, a := len(p.Linear), p.Quadratic, p.A
	switch {
	case n == 0:
		return errors.New("no variables: Linear is empty")
	case (q.Rows != 0 || q.Cols != 0) && (q.Rows != n || q.Cols != n):
		return fmt.Errorf("matrix Quadratic is %d by %d, but Linear has %d entries", q.Rows, q.Cols, n)
	case a.Rows < 0 || a.Rows > 0 && a.Cols != n:
		return fmt.Errorf("matrix A is %d by %d, but Linear has %d entries", a.Rows, a.Cols, n)
	}
	return nil
}

func (p *Problem) checkVectors() error {
	n := len(p.Linear)
	if !valid.IsFinite(p.Constant) {
		return fmt.Errorf("the Constant is %v", p.Constant)
	}
	if err := valid.Vector("Linear", p.Linear, n); err != nil {
		return err
	}
	if err := valid.Bounds("RowLower", "RowUpper", p.RowLower, p.RowUpper, p.A.Rows); err != nil {
		return err
	}
	return valid.Bounds("Lower", "Upper", p.Lower, p.Upper, n)
}

func (p *Problem) checkMatrices() error {
	if q := p.Quadratic; q.Rows > 0 {
		if err := valid.Symmetric("Quadratic", q.Rows, q.Stride, q.Data); err != nil {
			return err
		}
	}
	if a := p.A; a.Rows > 0 {
		return valid.Matrix("A", a.Rows, a.Cols, a.Stride, a.Data)
	}
	return nil
}

// checkStart lets Y be short, since rows may have been added after it was found.
func checkStart(start *Point, n, rows int) error {
	if err := valid.Optional("start.X", start.X, n); err != nil {
		return err
	}
	if err := valid.Optional("start.Bound", start.Bound, n); err != nil {
		return err
	}
	return valid.Vector("start.Y", start.Y, min(rows, len(start.Y)))
}

// copySides copies one side of some limits, where nil stands for an infinity.
func copySides(dst, src []float64, sign int) {
	for i := copy(dst, src); i < len(dst); i++ {
		dst[i] = math.Inf(sign)
	}
}
