// Package prove bounds the violation of constraints at a given point, with every
// rounding error accounted for.
//
// [ForAll] bounds the largest value of an expression over an index set, by branch
// and bound on Taylor forms. [LeastEigenvalue] and [LogDet] verify Cholesky
// factorisations. [Conic] applies these to a whole finite problem.
//
// Floating point guides every choice here: where to split, which multipliers to
// try, how far to shift a matrix. A bad choice costs time or sharpness. Only
// what is computed from the choice has to be rigorous.
package prove

import (
	"math"

	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/interval"
)

// Goal says what is to be proved.
type Goal struct {
	// Tol is the violation that is allowed.
	Tol float64
	// Strict asks the search to go on below Tol, to zero if it can.
	Strict bool
	// Boxes caps the boxes that one search examines. The default is 2^20, or
	// fewer for a large expression.
	Boxes int
	// Memory caps the bytes that one search or one matrix takes. Zero is no cap.
	Memory int64
	// Stop, if not nil, is polled, and ends the work by returning true.
	Stop func() bool
}

func (g Goal) stopped() bool { return g.Stop != nil && g.Stop() }

// holds reports whether so many bytes are within the cap.
func (g Goal) holds(bytes float64) bool { return g.Memory == 0 || bytes <= float64(g.Memory) }

// Obstacle is what stands in the way of a proof.
type Obstacle int

// The obstacles, in rising order of gravity. Package model describes them.
const (
	None Obstacle = iota
	Rounding
	BudgetSpent
	Violated
	Pole
	DomainError
	NoPoint
)

// String returns a name such as "domain_error".
func (o Obstacle) String() string {
	if o < None || o > NoPoint {
		return "unknown"
	}
	return [...]string{"none", "rounding", "budget_spent", "violated", "pole", "domain_error", "no_point"}[o]
}

// Outcome is what was established about one constraint g <= 0.
type Outcome struct {
	// Lower and Upper enclose the largest value of g.
	Lower, Upper float64
	// Obstacle is None if g is defined and Upper is at most the tolerance.
	Obstacle Obstacle
	// Op is the operation that has the pole or the domain error, and Certain
	// says that it was shown to be undefined, not merely left in doubt.
	Op      expr.Op
	Certain bool
	// Grazed says that the operand of a root may be below zero by rounding, and
	// that the bounds take any negative part as zero.
	Grazed bool
	// OutOfMemory says that the budget that was spent is Goal.Memory.
	OutOfMemory bool
	// At is the index at which the obstacle lies, and Worst one at which g reaches Lower.
	At, Worst []float64
	// Seeds are indices at which g exceeds the tolerance, the worst first.
	Seeds [][]float64
}

// Judge returns the outcome for a value that should be at most zero.
func Judge(value expr.Enclosure, tol float64) Outcome {
	o := Outcome{Lower: value.Lo, Upper: value.Hi, Grazed: value.Doubt == expr.Grazing}
	switch {
	case value.Doubt > expr.Grazing:
		o.Lower, o.Upper = math.Inf(-1), math.Inf(1)
		o.Op, o.Certain, o.Obstacle = value.Op, value.Doubt == expr.Undefined, DomainError
		if value.Op == expr.Div || value.Op == expr.Tan {
			o.Obstacle = Pole
		}
	case value.Lo > tol:
		o.Obstacle = Violated
	case value.Hi > tol:
		o.Obstacle = Rounding
	}
	return o
}

// outOfMemory is the outcome if the work cannot even begin.
func outOfMemory() Outcome {
	return Outcome{Lower: math.Inf(-1), Upper: math.Inf(1), Obstacle: BudgetSpent, OutOfMemory: true}
}

func defined(value interval.Interval) expr.Enclosure { return expr.Enclosure{Interval: value} }
