package fuzz

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/testenv"
	"github.com/forall/forall/qp"
)

// qpCase is a problem with its answer.
type qpCase struct {
	qp.Problem
	status forall.Status
	value  float64
	size   float64   // of the objective's terms
	x      []float64 // nil unless the minimiser is unique and well conditioned
}

// qpGenerate builds a problem backwards from a KKT point. The seed's low bits
// choose among definite, ill-conditioned, singular and zero Hessians, and
// among plain, degenerate, infeasible and unbounded constraints.
func qpGenerate(seed uint64) qpCase {
	rng := rand.New(rand.NewPCG(seed, 1))
	hessian, kind, scaled := seed%4, seed/4%6, seed/24%2 == 1
	degenerate, infeasible, unbounded := kind >= 2 && rng.IntN(4) > 0, kind == 4, kind == 5
	n, m := 1+rng.IntN(24), rng.IntN(40)
	density := []float64{1, 0.6, 0.2}[rng.IntN(3)]
	integer := rng.IntN(3) == 0
	number := func() float64 {
		if integer {
			return float64(rng.IntN(7) - 3)
		}
		return rng.NormFloat64()
	}
	ray := make([]float64, n)
	if unbounded {
		for j := range ray {
			ray[j] = float64(rng.IntN(3) - 1)
		}
		ray[0] = 1
	}
	// vector is orthogonal to the ray, exactly so if its entries are integers.
	vector := func() []float64 {
		v := make([]float64, n)
		for j := range v {
			if rng.Float64() < density {
				v[j] = number()
			}
		}
		if unbounded {
			v[0] = -qpDot(v[1:], ray[1:])
		}
		return v
	}

	c := qpCase{status: forall.Optimal}
	p := &c.Problem
	p.Quadratic = dense.New(n, n)
	rank := []int{n, n, rng.IntN(n), 0}[hessian]
	for k := range rank {
		v, weight := vector(), 1.0
		if hessian == 1 {
			weight = math.Pow(10, -8*float64(k)/float64(n))
		}
		for i := range n {
			for j := range n {
				p.Quadratic.Row(i)[j] += weight * (v[i] * v[j])
			}
			if k == 0 && hessian < 2 && !unbounded {
				p.Quadratic.Row(i)[i] += []float64{0.1, 1e-8}[hessian]
			}
		}
	}
	x := make([]float64, n)
	for j := range x {
		if !degenerate || rng.IntN(2) == 0 {
			x[j] = number()
		}
	}
	// sides makes a constraint with this value active or not, and returns its multiplier.
	sides := func(value, rate float64) (lo, hi, y float64) {
		lo, hi = value-0.1-rng.Float64(), value+0.1+rng.Float64()
		switch choice := rng.IntN(8); {
		case choice == 0 && rate == 0:
			return value, value, number()
		case choice == 1 || choice == 2 && degenerate:
			lo, y = value, math.Abs(number())
		case choice == 3 || choice == 4 && degenerate:
			hi, y = value, -math.Abs(number())
		}
		if degenerate && rng.IntN(2) == 0 {
			y = 0
		}
		if rate > 0 || hi != value && rng.IntN(2) == 0 {
			hi, y = math.Inf(1), max(y, 0)
		}
		if rate < 0 || lo != value && rng.IntN(2) == 0 {
			lo, y = math.Inf(-1), min(y, 0)
		}
		return lo, hi, y
	}
	p.Linear = make([]float64, n)
	for j := range n {
		lo, hi, y := sides(x[j], ray[j])
		p.Lower, p.Upper = append(p.Lower, lo), append(p.Upper, hi)
		p.Linear[j] = y - qpDot(p.Quadratic.Row(j), x)
	}
	var rows [][]float64
	for i := range m {
		row, rate := vector(), 0.0
		if degenerate && i > 1 && rng.IntN(3) == 0 && !unbounded {
			clear(row)
			qpAxpy(row, number(), rows[rng.IntN(i)])
			qpAxpy(row, float64(rng.IntN(2)), rows[rng.IntN(i)])
		} else if unbounded && rng.IntN(2) == 0 {
			rate = number()
			row[0] += rate
		}
		lo, hi, y := sides(qpDot(row, x), rate)
		rows, p.RowLower, p.RowUpper = append(rows, row), append(p.RowLower, lo), append(p.RowUpper, hi)
		qpAxpy(p.Linear, y, row)
	}
	if infeasible { // some rows, and one that contradicts a positive combination of them
		last, side := make([]float64, n), math.Pow(10, -4*rng.Float64())
		for range 1 + rng.IntN(5) {
			row, weight := vector(), float64(1+rng.IntN(3))
			rows, p.RowLower, p.RowUpper = append(rows, row), append(p.RowLower, qpDot(row, x)), append(p.RowUpper, math.Inf(1))
			qpAxpy(last, -weight, row)
			side -= weight * qpDot(row, x)
		}
		rows, p.RowLower, p.RowUpper = append(rows, last), append(p.RowLower, side), append(p.RowUpper, math.Inf(1))
		c.status = forall.Infeasible
	}
	if unbounded {
		p.Linear[0] -= qpDot(p.Linear, ray) + 0.1 + rng.Float64()
		c.status = forall.Unbounded
	}
	if len(rows) > 0 {
		p.A = dense.FromRows(rows)
	}
	c.size = 1
	for j, v := range x {
		curved, linear := v*qpDot(p.Quadratic.Row(j), x)/2, v*p.Linear[j]
		c.value, c.size = c.value+curved+linear, c.size+math.Abs(curved)+math.Abs(linear)
	}
	if hessian == 0 && c.status == forall.Optimal {
		c.x = x
	}
	if scaled {
		factor := func() float64 { return math.Pow(10, 12*rng.Float64()-6) }
		c.scaleCost(factor())
		for i := range p.A.Rows {
			c.scaleRow(i, factor())
		}
		for j := range n {
			c.scaleVariable(j, factor())
		}
		c.x = nil
	}
	return c
}

func qpDot(a, b []float64) (sum float64) {
	for j, v := range a {
		sum += v * b[j]
	}
	return sum
}

func qpAxpy(y []float64, alpha float64, x []float64) {
	for j, v := range x {
		y[j] += alpha * v
	}
}

func (c *qpCase) scaleCost(f float64) {
	c.Quadratic.Scale(f)
	for j := range c.Linear {
		c.Linear[j] *= f
	}
	c.value, c.size = f*c.value, f*c.size
}

func (c *qpCase) scaleRow(i int, f float64) {
	c.A.View(i, 0, 1, c.A.Cols).Scale(f)
	c.RowLower[i] *= f
	c.RowUpper[i] *= f
}

// scaleVariable substitutes f x_j for x_j.
func (c *qpCase) scaleVariable(j int, f float64) {
	for i := range c.Linear {
		c.Quadratic.Row(i)[j] *= f
		c.Quadratic.Row(j)[i] *= f
	}
	for i := range c.A.Rows {
		c.A.Row(i)[j] *= f
	}
	c.Linear[j] *= f
	c.Lower[j] /= f
	c.Upper[j] /= f
	if c.x != nil {
		c.x[j] /= f
	}
}

// pickRows makes the rows those of the list, which may repeat some.
func (c *qpCase) pickRows(order []int) {
	a, lo, hi := dense.New(len(order), len(c.Linear)), c.RowLower, c.RowUpper
	c.RowLower, c.RowUpper = nil, nil
	for to, from := range order {
		copy(a.Row(to), c.A.Row(from))
		c.RowLower, c.RowUpper = append(c.RowLower, lo[from]), append(c.RowUpper, hi[from])
	}
	c.A = a
}

func (c *qpCase) reverseVariables() {
	slices.Reverse(c.Quadratic.Data)
	for i := range c.A.Rows {
		slices.Reverse(c.A.Row(i))
	}
	for _, v := range [][]float64{c.Linear, c.Lower, c.Upper, c.x} {
		slices.Reverse(v)
	}
}

// judge fails the test on a wrong claim, and reports whether there was a claim.
func (c *qpCase) judge(t *testing.T, label string, res *qp.Result, err error) bool {
	t.Helper()
	if err != nil {
		t.Errorf("%s: %v", label, err)
		return false
	}
	if res.Status != forall.Optimal && res.Status != forall.Infeasible && res.Status != forall.Unbounded {
		t.Logf("%s: %v, want %v", label, res.Status, c.status)
		return false
	}
	if res.Status != c.status {
		t.Errorf("%s: status %v, want %v", label, res.Status, c.status)
	} else if res.Status == forall.Optimal && !(math.Abs(res.Objective-c.value) <= 1e-7*c.size) {
		t.Errorf("%s: objective %.12g, want %.12g", label, res.Objective, c.value)
	}
	for j, want := range c.x {
		if !(math.Abs(res.X[j]-want) <= 1e-7*(1+math.Abs(want))) {
			t.Errorf("%s: x[%d] = %.12g, want %.12g", label, j, res.X[j], want)
		}
	}
	return true
}

func (c *qpCase) solve(t *testing.T, label string) bool {
	t.Helper()
	res, err := qp.Solve(context.Background(), c.Problem, qp.Settings{})
	return c.judge(t, label, res, err)
}

func TestKnownAnswersQP(t *testing.T) {
	seeds, solved := 96, 0
	if testenv.Long() {
		seeds = 2000
	}
	for seed := range seeds {
		if c := qpGenerate(uint64(seed)); c.solve(t, fmt.Sprint("seed ", seed)) {
			solved++
		}
	}
	t.Logf("solved %d of %d", solved, seeds)
	if 100*solved < 99*seeds {
		t.Errorf("solved %d of %d, want 99%%", solved, seeds)
	}
}

// qpOnceFailed are seeds that were once called optimal far along a ray, or
// stalled at the origin or on a row of rounded zeros.
var qpOnceFailed = []uint64{322, 1053, 2601, 8566, 21537, 30021, 50964, 72621}

func TestPastFailuresQP(t *testing.T) {
	for _, seed := range qpOnceFailed {
		if c := qpGenerate(seed); !c.solve(t, fmt.Sprint("seed ", seed)) {
			t.Errorf("seed %d is not solved", seed)
		}
	}
}

func TestInvarianceQP(t *testing.T) {
	seeds := uint64(24)
	if testenv.Long() {
		seeds = 480
	}
	for seed := range seeds {
		if seed/24%2 == 1 {
			continue // scaled already
		}
		rng := rand.New(rand.NewPCG(seed, 2))
		check := func(name string, change func(c *qpCase)) {
			c := qpGenerate(seed)
			change(&c)
			if label := fmt.Sprintf("seed %d, %s", seed, name); !c.solve(t, label) {
				t.Errorf("%s: not solved", label)
			}
		}
		for _, f := range []float64{1e-6, 1e6} {
			check(fmt.Sprint("cost by ", f), func(c *qpCase) { c.scaleCost(f) })
			check(fmt.Sprint("variable by ", f), func(c *qpCase) { c.scaleVariable(rng.IntN(len(c.Linear)), f) })
			check(fmt.Sprint("row by ", f), func(c *qpCase) {
				if c.A.Rows > 0 {
					c.scaleRow(rng.IntN(c.A.Rows), f)
				}
			})
		}
		check("reordered", func(c *qpCase) { c.pickRows(rng.Perm(c.A.Rows)); c.reverseVariables() })
		check("duplicated", func(c *qpCase) { c.pickRows(append(rng.Perm(c.A.Rows), rng.Perm(c.A.Rows)...)) })
	}
}

// FuzzQPKnownAnswer solves cold, and then warm from a random guess at the active set.
func FuzzQPKnownAnswer(f *testing.F) {
	for seed := range uint64(8) {
		f.Add(10007 * seed)
	}
	for _, seed := range qpOnceFailed {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, seed uint64) {
		c := qpGenerate(seed)
		s, err := qp.NewSolver(c.Problem, qp.Settings{})
		if err != nil {
			t.Fatal(err)
		}
		res, err := s.Solve(context.Background(), nil)
		c.judge(t, "cold", res, err)
		rng := rand.New(rand.NewPCG(seed, 3))
		guess := func(n int) (v []float64) {
			for range n {
				v = append(v, float64(rng.IntN(3)-1))
			}
			return v
		}
		res, err = s.Solve(context.Background(), &qp.Point{Y: guess(c.A.Rows), Bound: guess(len(c.Linear))})
		c.judge(t, "warm", res, err)
	})
}
