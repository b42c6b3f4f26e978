package soc

import (
	"github.com/forall/forall"
	"github.com/forall/forall/index"
)

// Problem is the program in the package comment. Every part but N is optional.
type Problem struct {
	// N is the number of variables.
	N int
	// Objective is f.
	Objective forall.Function
	// ForAll are the semi-infinite constraints.
	ForAll []Constraint
	// Equalities must be zero, and Inequalities at most zero.
	Equalities, Inequalities forall.Functions
	// Lower and Upper bound x. Nil, or an infinite entry, means no bound.
	Lower, Upper []float64
	// Start is where a cold solve begins. It need not be feasible. The default is zero.
	Start []float64
	// Convex promises that every inequality is convex in x, that every equality
	// is affine, and that in each ForAll constraint the first component is concave
	// and the others are affine. It lets the solver report Infeasible for
	// nonlinear constraints.
	Convex bool
}

// Constraint requires the vector g(x, t) to lie in a second-order cone for all
// t in Set: its first component is at least the Euclidean norm of the others.
// It needs Affine or Value; the other callbacks add speed and accuracy. All
// follow the conventions of [forall.Function].
//
// A single cone constraint is one whose Set is a point, such as index.Interval(0, 0).
type Constraint struct {
	Set index.Set
	// Size is the number of components of g. With Size 1 the constraint is g >= 0.
	Size int

	// Affine gives a constraint of the form g = A(t)x - b(t): it writes the Size
	// by N matrix A(t) and the Size entries of b(t). The rows on the grid are then
	// computed once a solve, and Jacobian and Hessian are not used.
	Affine func(a, b, t []float64)

	// Value writes g(x, t). Beside Affine, it is a shortcut for single points.
	Value func(dst, x, t []float64)
	// Values writes g(x, t) for many t at once, one vector after another. Index i
	// is points[i*dim:(i+1)*dim].
	Values func(dst, x, points []float64)
	// Jacobian writes the Size by N first derivatives in x.
	Jacobian func(dst, x, t []float64)
	// Hessian writes the N by N sum of weights[i] times the Hessian in x of component i.
	Hessian func(dst, x, t, weights []float64)

	// IndexDerivatives writes g(x, t), its Size by dim first derivatives in t,
	// and the dim by dim second derivatives of one component after another.
	IndexDerivatives func(value, first, second, x, t []float64)
}

// Method names one of the paper's algorithms.
type Method int

// The methods. Unless Settings.AsPrinted is set, each falls back on exchange
// steps where local reduction makes no progress.
const (
	// Reduction is Algorithm 1: SQP on the cone constraints at the local minimisers.
	Reduction Method = iota
	// QPBased replaces each of those cones by the linearisation of its margin (5.6).
	QPBased
	// Exchange is the regularised explicit exchange method. It is meant for a
	// convex f and affine constraints.
	Exchange
	// ExchangeThenReduction starts Algorithm 1 from a rough answer of Exchange,
	// as in the paper's Experiment 2.
	ExchangeThenReduction
)

// Settings are the solver's options. The zero value is the robust default.
type Settings struct {
	forall.Settings
	Method Method
	// AsPrinted runs the method with the rules and parameters of the paper's
	// section 5, misprints corrected. It is for audit: it can jam, and a run that
	// meets the paper's stopping rule but not the package's ends as Inaccurate.
	AsPrinted bool
}

// Point is x with its multipliers. They make this function stationary:
//
//	f + Equality'h + Inequality'c + Bound'x - sum of Multiplier'g(x, T)
//
// For a warm start, any part but X may be nil.
type Point struct {
	X                    []float64
	Equality, Inequality []float64
	// Bound is positive at an upper bound and negative at a lower one.
	Bound []float64
	// Active is sorted by constraint and then by index.
	Active []Active
}

// Active is an index at which a ForAll constraint binds.
type Active struct {
	// Constraint is a position in Problem.ForAll.
	Constraint int
	T          []float64
	// Multiplier lies in the constraint's cone, and its first entry is positive.
	Multiplier []float64
}

// Result is the outcome of a solve. If the status is Infeasible, the multipliers
// weigh the constraints into one that no x meets.
type Result struct {
	forall.Summary
	Point
	// DualObjective is the Lagrangian at the Point. For a convex problem it
	// bounds the optimum from below, up to the dual residual.
	DualObjective float64
	// KKT is the paper's absolute residual, the norm of KKT(x, eta).
	KKT float64
	// Ray, if the status is Unbounded, is the direction in which the iterates
	// left. For a linear problem, X + s*Ray is feasible for all s >= 0, up to
	// a violation of about 1e-11 s times the constraints' derivatives.
	Ray []float64
	// Resolution holds the finest grid searched for each ForAll constraint.
	Resolution []index.Resolution
	// Subproblems counts the quadratic cone programs solved.
	Subproblems int
}
