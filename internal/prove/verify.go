package prove

import (
	"math"

	"github.com/forall/forall/chol"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/interval"
)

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
