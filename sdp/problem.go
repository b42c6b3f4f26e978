package sdp

import (
	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/lmi"
)

// Problem is the program in the package comment. Every part but N is optional.
type Problem struct {
	// N is the number of variables.
	N int
	// Objective is f.
	Objective forall.Function
	// Equalities must be zero, and Inequalities at most zero.
	Equalities, Inequalities forall.Functions
	// Lower and Upper bound x. Nil, or an entry beyond 1e150, means no bound.
	// Iterates stay strictly between bounds that differ, so a bound can protect
	// the domain of a logarithm or a root.
	Lower, Upper []float64
	// PSD are the affine matrices that must be positive semidefinite.
	PSD []lmi.Block
	// NonlinearPSD are the other matrices that must be.
	NonlinearPSD []Block
	// Start is where a cold solve begins. It need not be feasible. The default is zero.
	Start []float64
	// Convex promises that every inequality is convex, every equality affine
	// and every NonlinearPSD block concave in the semidefinite order. It lets
	// the solver report Infeasible for nonlinear constraints.
	Convex bool
}

// Block is a smooth symmetric matrix X(x). It needs Size and Value; the rest
// adds speed and accuracy. The callbacks follow the conventions of [forall.Function].
type Block struct {
	// Size is the order of the matrix.
	Size int
	// Value writes X(x), both triangles.
	Value func(dst dense.Matrix, x []float64)
	// Pattern lists the first derivatives that are not always zero. If it is
	// nil, any may be nonzero.
	Pattern []Partial
	// Derivatives writes one value for each element of Pattern. With no
	// Pattern, it writes the N matrices dX/dx_i end to end, each Size by Size
	// with both triangles filled.
	Derivatives func(dst, x []float64)
	// Hessian writes the N by N second derivatives of trace(z X(x)), for a symmetric z.
	Hessian func(dst, x []float64, z dense.Matrix)
}

// Partial names the derivative of entry (Row, Col) of a [Block] in x[Var].
// Like an [lmi.Entry], it may lie in either triangle and stands for both
// positions, and the values that Derivatives gives to repeats add.
type Partial struct{ Var, Row, Col int }

// Settings are the solver's options. The zero value is the robust default.
type Settings struct {
	forall.Settings
	// Direction is the scaling of the matrix blocks: HKM, the default, or NT.
	Direction lmi.Direction
	// BFGS replaces the Hessian of the Lagrangian by a quasi-Newton estimate.
	// No Hessian callback is then called, and none is differenced.
	BFGS bool
	// SDPIP selects the method that the paper compares itself with, which does
	// not shift the equalities and has an l1 merit function.
	SDPIP bool
	// AsPrinted runs Algorithms 1 and 2 of the paper with the parameters of its
	// section 5, misprints corrected, until Result.KKT is at most Tol. It is for
	// audit: it can diverge, and a run that meets the paper's stopping rule but
	// not the package's ends as Inaccurate.
	AsPrinted bool
}

// Point is x with its multipliers. They make this function stationary:
//
//	f + Equality'h + Inequality'c + Bound'x
//	  - sum of <PSD[k], F_k> - sum of <NonlinearPSD[k], X_k>
//
// For a warm start, any part but X may be nil.
type Point struct {
	X                    []float64
	Equality, Inequality []float64
	// Bound is positive at an upper bound and negative at a lower one.
	Bound []float64
	// PSD and NonlinearPSD hold the dual matrix of each block. That of a
	// Diagonal block is 1 by Size.
	PSD, NonlinearPSD []dense.Matrix
}

// Result is the outcome of a solve. If the status is Infeasible, X is a point
// of least violation, and the multipliers weigh the constraints into one that
// no x meets.
type Result struct {
	forall.Summary
	Point
	// KKT is the paper's absolute residual rho(v; 0).
	KKT float64
	// Ray, if the status is Unbounded, is the direction in which the iterates
	// left. For a linear problem, X + s*Ray is feasible for all s >= 0.
	Ray []float64
	// MinEigenvalue holds the least eigenvalue at X of each PSD block, and then
	// of each NonlinearPSD block.
	MinEigenvalue []float64
}
