package fuzz

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
)

// FuzzQPEnumeration compares qp with a search of every active set. Small
// integers make ties, dependent rows and singular Hessians common, and keep
// the search's own arithmetic clear of its thresholds.
func FuzzQPEnumeration(f *testing.F) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 40 {
		data := make([]byte, 64)
		for i := range data {
			data[i] = byte(rng.Uint32())
		}
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		c := qpFromBytes(data)
		c.enumerate()
		if !c.solve(t, "qp") {
			t.Errorf("not solved: %+v", c)
		}
	})
}

func qpFromBytes(data []byte) *qpCase {
	next := func(choices int) (v int) {
		if len(data) > 0 {
			v, data = int(data[0])%choices, data[1:]
		}
		return v
	}
	number := func() float64 { return float64(next(7) - 3) }
	n, m := 1+next(4), next(6)
	c := &qpCase{size: 10}
	c.Quadratic, c.A = dense.New(n, n), dense.New(m, n)
	definite := next(2) == 0
	for range next(n + 1) {
		v := make([]float64, n)
		for j := range v {
			v[j] = number()
		}
		for j := range v {
			qpAxpy(c.Quadratic.Row(j), v[j], v)
		}
	}
	sides := func(finite bool) (lo, hi float64) {
		lo = number() - 1
		hi = lo + float64(next(6))
		if open := next(4); !finite {
			lo = []float64{lo, lo, math.Inf(-1), math.Inf(-1)}[open]
			hi = []float64{hi, math.Inf(1), hi, math.Inf(1)}[open]
		}
		return lo, hi
	}
	for j := range n {
		if definite {
			c.Quadratic.Row(j)[j]++
		}
		// In a box, some minimiser is the only one on its face, so the search finds it.
		lo, hi := sides(!definite)
		c.Linear, c.Lower, c.Upper = append(c.Linear, 2*number()), append(c.Lower, lo), append(c.Upper, hi)
	}
	for i := range m {
		for j := range n {
			c.A.Set(i, j, number())
		}
		lo, hi := sides(false)
		c.RowLower, c.RowUpper = append(c.RowLower, lo), append(c.RowUpper, hi)
	}
	return c
}

// enumerate sets the answer to the best feasible minimiser over all faces.
func (c *qpCase) enumerate() {
	n := len(c.Linear)
	type half struct { // a'x >= b
		a []float64
		b float64
	}
	var halves []half
	add := func(a []float64, lo, hi float64) {
		negated := make([]float64, n)
		qpAxpy(negated, -1, a)
		for _, h := range []half{{a, lo}, {negated, -hi}} {
			if !math.IsInf(h.b, 0) {
				halves = append(halves, h)
			}
		}
	}
	for j := range n {
		unit := make([]float64, n)
		unit[j] = 1
		add(unit, c.Lower[j], c.Upper[j])
	}
	for i := range c.A.Rows {
		add(c.A.Row(i), c.RowLower[i], c.RowUpper[i])
	}
	try := func(active []half) {
		order := n + len(active)
		kkt := dense.New(order, order+1)
		for j := range n {
			copy(kkt.Row(j), c.Quadratic.Row(j))
			kkt.Set(j, order, -c.Linear[j])
			for k, h := range active {
				kkt.Set(j, n+k, h.a[j])
				kkt.Set(n+k, j, h.a[j])
				kkt.Set(n+k, order, h.b)
			}
		}
		x := qpEliminate(kkt)
		if x == nil {
			return
		}
		for _, h := range halves {
			if qpDot(h.a, x) < h.b-1e-9 {
				return
			}
		}
		value := qpDot(c.Linear, x)
		for j := range n {
			value += x[j] * qpDot(c.Quadratic.Row(j), x) / 2
		}
		if c.status == forall.Infeasible || value < c.value {
			c.status, c.value, c.size = forall.Optimal, value, 1+math.Abs(value)
		}
	}
	var search func(active []half, from int)
	search = func(active []half, from int) {
		try(active)
		for k := from; k < len(halves) && len(active) < n; k++ {
			search(append(active, halves[k]), k+1)
		}
	}
	c.status = forall.Infeasible
	search(nil, 0)
}

// qpEliminate solves the system whose right side is the last column, or returns
// nil if it is singular.
func qpEliminate(a dense.Matrix) (x []float64) {
	for k := range a.Rows {
		pivot := k
		for i := k; i < a.Rows; i++ {
			if math.Abs(a.At(i, k)) > math.Abs(a.At(pivot, k)) {
				pivot = i
			}
		}
		if math.Abs(a.At(pivot, k)) < 1e-9 {
			return nil
		}
		for j, v := range a.Row(pivot) {
			a.Row(pivot)[j], a.Row(k)[j] = a.At(k, j), v
		}
		for i := range a.Rows {
			if i != k {
				qpAxpy(a.Row(i), -a.At(i, k)/a.At(k, k), a.Row(k))
			}
		}
	}
	for k := range a.Rows {
		x = append(x, a.At(k, a.Rows)/a.At(k, k))
	}
	return x
}
