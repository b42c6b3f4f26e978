package prove

import (
	"math"

	"github.com/forall/forall/eig"
	"github.com/forall/forall/internal/interval"
)

// Symmetric is a symmetric matrix A with uncertain entries.
type Symmetric struct {
	Order int
	// Lower holds the entries (0,0), (1,0), (1,1), (2,0) and so on.
	Lower []interval.Interval
}

func (a Symmetric) row(i int) []interval.Interval { return a.Lower[i*(i+1)/2:][:i+1] }

// PSD returns the outcome for the constraint that a is positive semidefinite. Its
// bounds are on the least eigenvalue, negated.
func PSD(a Symmetric, goal Goal) Outcome {
	o := Judge(defined(LeastEigenvalue(a, goal).Neg()), goal.Tol)
	if o.Obstacle == Rounding && !goal.Affords(a.Order) {
		o.Obstacle, o.OutOfMemory = BudgetSpent, !goal.holdsMatrix(a.Order)
	}
	return o
}

// Affords reports whether there is time left, and memory, to verify a matrix of an order.
func (g Goal) Affords(order int) bool { return g.holdsMatrix(order) && !g.stopped() }

// holdsMatrix counts five squares: two for the entries, two for the verifier, one for the eigensolver.
func (g Goal) holdsMatrix(order int) bool { return g.holds(5 * 8 * float64(order) * float64(order)) }

// LeastEigenvalue encloses the least eigenvalue of a.
func LeastEigenvalue(a Symmetric, goal Goal) interval.Interval {
	least, size := gershgorin(a)
	if !(size <= math.MaxFloat64) || least.Hi-least.Lo <= ulp*least.Mag() || !goal.holdsMatrix(a.Order) {
		return least
	}
	v := newVerifier(a, goal)
	estimate := eig.New(a.Order, v.ws).Smallest(v.centre)
	if math.IsNaN(estimate) {
		return least
	}
	// The estimate is good to a few units of rounding of the norm, so a shift a
	// little below it leaves a matrix that has a Cholesky factor.
	gap := ulp*size + 0x1p-1000
	for tries := 0; !v.factorize(estimate-gap, 0); tries++ {
		if gap *= 4; tries == 24 || goal.stopped() {
			return least
		}
	}
	least.Hi = min(least.Hi, v.rayleigh())
	least.Lo = max(least.Lo, v.leastShift())

	// If the rows differ much in size, that bound has the rounding of the largest
	// in it. Shifting each row by its own error lets a small eigenvalue through.
	for _, shift := range [3]float64{0, -goal.Tol / 16, -goal.Tol * 0.9} {
		if least.Lo < 2*shift-goal.Tol/16 || least.Lo < -goal.Tol {
			if shift <= least.Hi && v.factorize(shift, 2) {
				least.Lo = max(least.Lo, v.leastShift())
			}
		}
	}
	return least
}

// gershgorin encloses the least eigenvalue by Gershgorin's discs and the least
// diagonal entry. It also returns about the largest sum of magnitudes in a row.
func gershgorin(a Symmetric) (least interval.Interval, size float64) {
	radius := make([]interval.Interval, a.Order)
	for i := range a.Order {
		for j, entry := range a.row(i)[:i] {
			radius[i], radius[j] = radius[i].Add(entry.Abs()), radius[j].Add(entry.Abs())
		}
	}
	least = interval.Point(math.Inf(1))
	for i, r := range radius {
		d := a.row(i)[i]
		least = least.Min(interval.Interval{Lo: d.Sub(r).Lo, Hi: d.Hi})
		size = max(size, d.Mag()+r.Hi)
	}
	return least, size
}

// LogDet encloses log det a, and reports whether a was shown to be positive definite.
func LogDet(a Symmetric, goal Goal) (interval.Interval, bool) {
	if _, size := gershgorin(a); !(size <= math.MaxFloat64) || !goal.holdsMatrix(a.Order) {
		return interval.Entire(), false
	}
	v := newVerifier(a, goal)
	if !v.factorize(0, 0) || !v.measure() {
		return interval.Entire(), false
	}
	// If every shift is at least its row's defect, then A >= LL'; if it is at most
	// minus the defect, A <= LL'. The determinant follows that order.
	var ends [2]interval.Interval
	for side, sign := range [2]float64{1, -1} {
		ends[side] = interval.Entire()
		for times := 2.0; times < 1000 && v.factorize(0, sign*times) && v.measure(); times *= 2 {
			ordered, sum := true, interval.Interval{}
			for i, shift := range v.shift {
				ordered = ordered && sign*shift >= v.defect[i]
				sum = sum.Add(interval.Point(v.factor.L().At(i, i)).Abs().Log())
			}
			if ordered {
				ends[side] = sum.Scale(2)
				break
			}
		}
	}
	return interval.Interval{Lo: ends[0].Lo, Hi: ends[1].Hi}, ends[0].Lo > math.Inf(-1)
}
