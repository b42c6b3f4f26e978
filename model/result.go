package model

import (
	"github.com/forall/forall"
	"github.com/forall/forall/dense"
)

// Result is the outcome of a solve. Its objective is in the model's own sense,
// so a maximum is not negated.
type Result struct {
	forall.Summary
	// Solver names the package that did the work: qp, conic, sip, soc or sdp.
	Solver string
	// Variables are in the order of their declaration.
	Variables []Variable
	// Ray, if the status is Unbounded and the solver found one, is a feasible
	// direction along which the objective improves without limit.
	Ray []Variable
	// Constraints are in the order of the model.
	Constraints []Constraint
	// Proof is nil unless the settings asked for one.
	Proof *Proof
}

// Variable returns the variable called name, or nil if there is none.
func (r *Result) Variable(name string) *Variable {
	for i := range r.Variables {
		if r.Variables[i].Name == name {
			return &r.Variables[i]
		}
	}
	return nil
}

// Variable is the value of one declared variable.
type Variable struct {
	Name string
	// Shape is empty for a scalar, the length of a vector, or the rows and
	// columns of a matrix.
	Shape []int
	// First is the lowest subscript along each dimension of Shape.
	First []int
	// Values are row-major. A symmetric matrix has both of its triangles.
	Values []float64
	// Multipliers belong to the declared bounds, entry by entry: positive at an
	// upper bound and negative at a lower one. They are nil if there is no bound.
	Multipliers []float64
}

// Kind is the form of a constraint.
type Kind int

// The forms of a constraint.
const (
	Inequality Kind = iota
	Equality
	PSD
	ForAll
)

// String returns "inequality", "equality", "psd" or "forall".
func (k Kind) String() string {
	if k < Inequality || k > ForAll {
		return "unknown"
	}
	return [...]string{"inequality", "equality", "psd", "forall"}[k]
}

// Constraint describes one scalar or psd constraint at a point. A statement
// gives one for each pass of its for loops, each link of a chain of comparisons
// and each entry of a comparison of vectors or matrices.
//
// Multipliers follow the Lagrangian f + sum m*g - sum <Dual, matrix>, where f is
// the objective, negated if it is maximised, and g is a-b for a <= b and a == b,
// and b-a for a >= b. If the status is Infeasible they hold the evidence.
type Constraint struct {
	Kind Kind
	// Line and Text give the statement in the model.
	Line int
	Text string
	// Instance tells the constraints of one statement apart, such as "i = 2"
	// or "entry [1,3]". It is empty if Text is enough.
	Instance string
	// Slack is how far the constraint is from being broken, and negative if it
	// is: -g for an inequality, -|g| for an equality, the least eigenvalue for
	// psd, and the least -g found over the index set for forall.
	Slack float64
	// Violation is -Slack, or zero if that is negative.
	Violation float64
	// Multiplier is that of a scalar constraint. For forall it is the sum over Active.
	Multiplier float64
	// Dual is the multiplier of a psd constraint.
	Dual dense.Matrix

	// Indices names the indices of a forall constraint.
	Indices []string
	// Worst is the value of the indices at which Slack was found.
	Worst []float64
	// Active lists where a forall constraint binds, in ascending order.
	Active []Active
	// Samples is the number of grid points at which the index set was searched
	// before each local extremum was refined, and Spacing the widest gap between them.
	Samples int
	Spacing float64
}

// Active is an index at which a forall constraint binds.
type Active struct {
	T          []float64
	Multiplier float64
}

// Report is what [Model.Check] finds at a point.
type Report struct {
	// Objective is in the model's own sense, and zero if there is none.
	Objective float64
	// Violation is the largest over the constraints and the declared bounds.
	Violation float64
	// BoundViolation is the most by which a variable lies outside its bounds.
	BoundViolation float64
	// Constraints are as in a [Result], with no multipliers or active indices.
	Constraints []Constraint
	// Proof is nil unless one was asked for.
	Proof *Proof
}

// Slack is the slack of one forall constraint at a fixed point, as a function
// of its indices.
type Slack struct {
	// Lower and Upper are the corners of the least box round the index set.
	Lower, Upper []float64
	// At returns the slack at t, or NaN if t is outside the index set.
	At func(t []float64) float64
}
