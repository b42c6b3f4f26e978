package model

import "github.com/forall/forall/internal/prove"

// Proof is what interval arithmetic establishes about one point. It concerns
// feasibility, not optimality.
//
// It is about the model as written, in exact arithmetic: pi is the real number,
// 1/3 is a third, and a decimal literal is the float64 nearest to it.
type Proof struct {
	// Proved reports that ViolationBound is at most the tolerance, and that the
	// objective and every constraint are defined at the point. The one
	// reservation, about a root at the edge of its domain, is then given in Reason.
	Proved bool
	// ViolationBound is at least the violation of every declared bound and every
	// constraint, at every index. It is zero if the point is feasible outright,
	// and +Inf if no bound was found.
	ViolationBound float64
	// Bounds holds an upper bound on -Slack for each constraint, in the order of
	// the model. A negative one proves that the constraint holds strictly.
	Bounds []float64
	// ObjectiveLower and ObjectiveUpper enclose the objective at the point.
	ObjectiveLower, ObjectiveUpper float64

	// Obstacle is why the point was not proved. The other fields below say where.
	Obstacle Obstacle
	// Reason gives the obstacle and its place in a sentence. It is for people
	// to read, and its wording may change. For a proved point it is empty, unless
	// rounding hid whether the operand of a root is below zero, by 1e-12 at most,
	// and the proof took any negative part as zero.
	Reason string
	// Constraint is a position in Bounds, or -1 for the objective, a declared
	// bound, or no obstacle.
	Constraint int
	// T is the value of the indices, if that is a forall constraint.
	T []float64
}

// Obstacle is what stands in the way of a proof.
type Obstacle int

// The obstacles, in rising order of gravity. A proof reports the gravest.
const (
	// NoObstacle goes with a proved point.
	NoObstacle = Obstacle(prove.None)
	// Rounding means that float64 is too coarse to tell whether the violation
	// is within the tolerance.
	Rounding = Obstacle(prove.Rounding)
	// BudgetSpent means that the search ran out of boxes, time or memory, or was cancelled.
	BudgetSpent = Obstacle(prove.BudgetSpent)
	// Violated means that the violation was proved to exceed the tolerance.
	Violated = Obstacle(prove.Violated)
	// Pole means that a divisor, or the cosine under a tangent, could not be told from zero.
	Pole = Obstacle(prove.Pole)
	// DomainError means that an operand of log, sqrt, ^ or logdet is outside
	// its domain, or could not be shown to be inside.
	DomainError = Obstacle(prove.DomainError)
	// NoPoint means that the status is Infeasible or Unbounded, which no proof covers.
	NoPoint = Obstacle(prove.NoPoint)
)

// String returns a name such as "domain_error".
func (o Obstacle) String() string { return prove.Obstacle(o).String() }
