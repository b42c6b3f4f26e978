package sip

import (
	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/index"
	"github.com/forall/forall/lmi"
)

// Problem is the program in the package comment. Every part but N is optional.
type Problem struct {
	// N is the number of variables.
	N int
	// Objective is f.
	Objective forall.Function
	// LogDet terms are subtracted from f.
	LogDet []LogDet
	// ForAll are the semi-infinite constraints.
	ForAll []Constraint
	// Equalities must be zero, and Inequalities at most zero.
	Equalities, Inequalities forall.Functions
	// Lower and Upper bound x. Nil, or an infinite entry, means no bound.
	Lower, Upper []float64
	// PSD blocks must be positive semidefinite.
	PSD []lmi.Block
	// Start is where a cold solve begins. It need not be feasible. The default is zero.
	Start []float64
	// Convex promises that every inequality and ForAll constraint is convex in x
	// and that every equality is affine. It lets the solver report Infeasible for
	// nonlinear constraints, and cope with constraints that have kinks in x.
	Convex bool
}

// LogDet is the term Weight * log det Block(x). It keeps the block positive definite.
type LogDet struct {
	// Weight must be positive.
	Weight float64
	Block  lmi.Block
}

// Constraint is g(x, t) <= 0 for all t in Set. It needs Affine or Value; the
// other callbacks add speed and accuracy. All follow the conventions of
// [forall.Function].
type Constraint struct {
	Set index.Set

	// Affine gives a constraint of the form g = a(t)'x - b(t): it writes the N
	// entries of a(t) and returns b(t). The rows on the grid are then computed
	// once a solve, and Values, Gradient and Hessian are not used.
	Affine func(a, t []float64) (b float64)

	// Value returns g(x, t). Beside Affine, it is a shortcut for single points.
	Value func(x, t []float64) float64
	// Values writes g(x, t) for many t at once. Index i is points[i*dim:(i+1)*dim].
	Values func(dst, x, points []float64)
	// Gradient writes the N first derivatives in x.
	Gradient func(dst, x, t []float64)
	// Hessian writes the N by N second derivatives in x.
	Hessian func(dst, x, t []float64)

	// IndexDerivatives writes the dim first and the dim by dim second
	// derivatives in t, and returns g(x, t).
	IndexDerivatives func(gradient, hessian, x, t []float64) float64
	// Mixed writes the dim by N derivatives in t of the gradient in x.
	Mixed func(dst, x, t []float64)
}

// Settings are the solver's options. The zero value is the robust default.
type Settings struct {
	forall.Settings
	// Direction is the scaling of the matrix blocks. The default is NT.
	Direction lmi.Direction
	// AsPrinted runs Algorithm 1 of the paper with the parameters of its section
	// 4, misprints corrected. It is for audit: it can jam, and a run that meets
	// the paper's stopping rule but not the package's ends as Inaccurate.
	AsPrinted bool
}

// Point is x with its multipliers. They make this function stationary:
//
//	f + Equality'h + Inequality'c + Bound'x + sum of Multiplier * g(x, T)
//	  - sum of <PSD[k], F_k> - sum of <LogDet[k], G_k>
//
// For a warm start, any part but X may be nil.
type Point struct {
	X                    []float64
	Equality, Inequality []float64
	// Bound is positive at an upper bound and negative at a lower one.
	Bound []float64
	// Active is the dual measure, which solves Haar's dual problem. It is sorted
	// by constraint and then by index.
	Active []Active
	// PSD and LogDet hold the dual matrix of each block. That of a Diagonal
	// block is 1 by Size. At a solution, LogDet[k] is Weight times the inverse of its block.
	PSD, LogDet []dense.Matrix
}

// Active is an index at which a ForAll constraint binds.
type Active struct {
	// Constraint is a position in Problem.ForAll.
	Constraint int
	T          []float64
	// Multiplier is positive.
	Multiplier float64
}

// Result is the outcome of a solve. If the status is Infeasible, X is where
// the search for a feasible point ended, and the multipliers weigh the constraints
// into one that no x meets.
type Result struct {
	forall.Summary
	Point
	// DualObjective is the Lagrangian at the Point. For a linear problem it is
	// the value of Haar's dual, and for any convex one it bounds the optimum from
	// below, up to the dual residual.
	DualObjective float64
	// KKT is the paper's absolute residual R.
	KKT float64
	// Ray, if the status is Unbounded, is the direction in which the iterates
	// left. For a linear problem, X + s*Ray is feasible for all s >= 0.
	Ray []float64
	// MinEigenvalue holds the least eigenvalue of each PSD block at X.
	MinEigenvalue []float64
	// Resolution holds the finest grid searched for each ForAll constraint.
	Resolution []index.Resolution
	// Subproblems counts the quadratic programs solved.
	Subproblems int
}
