package prove

import (
	"math"

	"github.com/forall/forall/chol"
	"github.com/forall/forall/dense"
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
	if o.Obstacle == Rounding && goal.stopped() {
		o.Obstacle = BudgetSpent
	}
	return o
}

// LeastEigenvalue encloses the least eigenvalue of a.
func LeastEigenvalue(a Symmetric, goal Goal) interval.Interval {
	least, size := gershgorin(a)
	if !(size <= math.MaxFloat64) || least.Hi-least.Lo <= ulp*least.Mag() {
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
	if _, size := gershgorin(a); !(size <= math.MaxFloat64) {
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

// verifier factorises A - diag(shift) in floating point and then measures what
// the factor L misses, so nothing is assumed of the factorisation itself:
//
//	diag(shift - defect)  <=  A - LL'  <=  diag(shift + defect)
type verifier struct {
	a             Symmetric
	goal          Goal
	ws            *dense.Workspace
	centre, work  dense.Matrix
	factor        *chol.Cholesky
	shift, defect []float64
}

func newVerifier(a Symmetric, goal Goal) *verifier {
	n := a.Order
	v := &verifier{a: a, goal: goal, ws: dense.NewWorkspace(1), centre: dense.New(n, n), work: dense.New(n, n)}
	v.ws.Stop = goal.Stop
	v.factor, v.shift, v.defect = chol.New(n, v.ws), make([]float64, n), make([]float64, n)
	for i := range n {
		for j, entry := range a.row(i) {
			v.centre.Row(i)[j], _ = entry.Ball()
		}
	}
	return v
}

// factorize shifts each row by a common amount, plus a multiple of its last defect.
func (v *verifier) factorize(common, multiple float64) bool {
	v.work.CopyFrom(v.centre)
	for i := range v.shift {
		v.shift[i] = common
		if multiple != 0 { // and by enough to show in the diagonal
			v.shift[i] += multiple * (v.defect[i] + ulp*math.Abs(v.centre.At(i, i)))
		}
		v.work.Row(i)[i] -= v.shift[i]
	}
	return v.factor.FactorizeInPlace(v.work)
}

// leastShift returns a lower bound on the least eigenvalue of A.
func (v *verifier) leastShift() float64 {
	if !v.measure() {
		return math.Inf(-1)
	}
	least := math.Inf(1)
	for i, shift := range v.shift {
		least = min(least, interval.Ball(shift, v.defect[i]).Lo)
	}
	return least
}

// measure sets the defects from E = A - diag(shift) - LL'. For any positive d,
// |x'Ex| is at most the sum of x[i]^2 |E[i][j]| d[i]/d[j]. With d[i] the length
// of row i of L, each row's defect is in proportion to its own size.
func (v *verifier) measure() bool {
	n, l := v.a.Order, v.factor.L()
	length, first := make([]float64, n), make([]int, n)
	sums := make([]interval.Interval, n)
	for i := range n {
		row := l.Row(i)[:i+1]
		var square interval.Interval
		for _, x := range row {
			square = square.Add(interval.Point(x).Square())
		}
		length[i] = max(square.Sqrt().Hi, 0x1p-500)
		for first[i] < i && row[first[i]] == 0 {
			first[i]++
		}
		if v.goal.stopped() || !(length[i] < 0x1p510) {
			return false
		}
		for j, entry := range v.a.row(i) {
			from := min(max(first[i], first[j]), j+1)
			head, tail := dot(row[from:j+1], l.Row(j)[from:j+1], length[i]*length[j])
			e := entry.Sub(head).Sub(tail)
			if j == i {
				sums[i] = sums[i].Add(e.Sub(interval.Point(v.shift[i])).Abs())
				continue
			}
			ratio := interval.Point(length[i]).Div(interval.Point(length[j]))
			sums[i], sums[j] = sums[i].Add(e.Abs().Mul(ratio)), sums[j].Add(e.Abs().Div(ratio))
		}
	}
	for i, sum := range sums {
		v.defect[i] = sum.Hi
	}
	return true
}

// dot encloses x'y as head + tail, as if in twice the precision, given about a
// bound on the sum of |x[k] y[k]|. The errors of the products and of the running
// sum are found exactly. They total (n+1) u times that bound at most, and adding
// them up loses at most 2n u of that.
func dot(x, y []float64, size float64) (head, tail interval.Interval) {
	sum, errors := 0.0, 0.0
	for k, a := range x {
		product := float64(a * y[k])
		next := sum + product
		part := next - sum
		errors += math.FMA(a, y[k], -product) + ((sum - (next - part)) + (product - part))
		sum = next
	}
	slack := float64(len(x)+1) * ulp
	return interval.Point(sum), interval.Ball(errors, padded(slack*slack*size))
}

// rayleigh returns an upper bound on the least eigenvalue of A: the Rayleigh
// quotient of a vector from inverse iteration with the factor in hand.
func (v *verifier) rayleigh() float64 {
	x := make([]float64, v.a.Order)
	for i := range x {
		x[i] = 1 / float64(2+i*i%7+i) // anything that is unlikely to miss the eigenvector
	}
	for range 3 {
		v.factor.SolveVec(x)
		size := sumAbs(x)
		if !(size > 0 && size <= math.MaxFloat64) {
			return math.Inf(1)
		}
		for i := range x {
			x[i] /= size
		}
	}
	var top, bottom interval.Interval
	for i, xi := range x {
		var sum interval.Interval
		for j, entry := range v.a.row(i)[:i] {
			sum = sum.Add(entry.Scale(x[j]))
		}
		top = top.Add(sum.Scale(2).Add(v.a.row(i)[i].Scale(xi)).Scale(xi))
		bottom = bottom.Add(interval.Point(xi).Square())
	}
	return top.Div(bottom).Hi
}
