package forall

import "strconv"

// Status says how a run ended.
type Status int

// The ways in which a run ends. Unless its comment says otherwise, a status
// comes with the best point found.
const (
	// Unsolved is the zero Status. No finished run reports it.
	Unsolved Status = iota
	// Optimal means that the residuals, recomputed from the problem as it was
	// given, meet the tolerance. For a nonconvex problem it means a KKT point.
	Optimal
	// Inaccurate means that progress ended near a solution, short of the tolerance.
	Inaccurate
	// Infeasible means that no point meets the constraints. The multipliers
	// hold the evidence. A failed search on a nonconvex problem is Stalled.
	Infeasible
	// Unbounded means that the objective falls without limit over feasible points.
	Unbounded
	// Stalled means that progress ended away from a solution.
	Stalled
	// IterationLimit means that Settings.MaxIterations was reached.
	IterationLimit
	// TimeLimit means that Settings.TimeLimit or the context's deadline passed.
	TimeLimit
	// Cancelled means that the context was cancelled.
	Cancelled
)

var statusNames = [...]string{
	"unsolved", "optimal", "inaccurate", "infeasible", "unbounded",
	"stalled", "iteration_limit", "time_limit", "cancelled",
}

// String returns the name that the command prints, such as "iteration_limit".
func (s Status) String() string {
	if s < 0 || int(s) >= len(statusNames) {
		return "Status(" + strconv.Itoa(int(s)) + ")"
	}
	return statusNames[s]
}

// Summary is the part of a result that is the same for every solver.
type Summary struct {
	Status Status
	// Reason says in a phrase why a run ended other than Optimal. It is for
	// people to read, and its wording may change.
	Reason string
	// Objective is the value at the returned point, constant included.
	Objective float64
	// Violation is the most by which the point breaks any one constraint, in
	// that constraint's own units.
	Violation float64
	// Residuals are the figures that were compared with the tolerance.
	Residuals Residuals
	// Iterations counts the steps taken, the search for a start included.
	Iterations int
}

// Residuals measure how far a point is from the optimality conditions. Each is
// relative to the size of the terms that make it up; the solver's package
// comment gives the formulas.
type Residuals struct {
	// Primal measures the violation of the constraints.
	Primal float64
	// Dual measures the gradient of the Lagrangian.
	Dual float64
	// Gap measures complementarity, or the duality gap.
	Gap float64
}

// Max returns the largest of the three residuals, or NaN if any is NaN.
func (r Residuals) Max() float64 { return max(r.Primal, r.Dual, r.Gap) }
