// Package nsdp states the four problem families of Yamakawa and Yamashita
// (2013), section 5, for package sdp. Its callers check the data.
package nsdp

import (
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/lmi"
	"github.com/forall/forall/sdp"
)

// Channel is the Gaussian channel capacity problem, in x = (X_11..X_nn, t):
//
//	maximise    sum log(1 + t_i) / 2
//	subject to  mean X_ii <= power,  X_ii >= 0,  t_i >= 0,
//	            [1 - a_i t_i, sqrt r_i; sqrt r_i, a_i X_ii + r_i] semidefinite.
//
// The paper prints "minimize". The problem returned minimises the negative.
func Channel(a, r []float64, power float64) sdp.Problem {
	n := len(a)
	p := sdp.Problem{N: 2 * n, Lower: make([]float64, 2*n), Start: make([]float64, 2*n)}
	p.Objective = forall.Function{
		Value: func(x []float64) (sum float64) {
			for _, t := range x[n:] {
				sum -= math.Log1p(t) / 2
			}
			return sum
		},
		Gradient: func(dst, x []float64) {
			for i := n; i < 2*n; i++ {
				dst[i] = -0.5 / (1 + x[i])
			}
		},
		Hessian: func(dst, x []float64) {
			for i := n; i < 2*n; i++ {
				dst[i*2*n+i] = 0.5 / ((1 + x[i]) * (1 + x[i]))
			}
		},
	}
	p.Inequalities = forall.Functions{
		Len: 1, Linear: true,
		Value: func(dst, x []float64) {
			for _, v := range x[:n] {
				dst[0] += v / float64(n)
			}
			dst[0] -= power
		},
		Jacobian: func(dst, _ []float64) { vec.Fill(dst[:n], 1/float64(n)) },
	}
	for i := range n {
		p.Start[i] = power / 2
		p.Start[n+i] = power / 4 / (a[i]*power/2 + r[i])
		block := lmi.Block{Size: 2, Entries: []lmi.Entry{
			{Var: lmi.Constant, Value: 1},
			{Var: n + i, Value: -a[i]},
			{Var: lmi.Constant, Row: 1, Value: math.Sqrt(r[i])},
			{Var: lmi.Constant, Row: 1, Col: 1, Value: r[i]},
			{Var: i, Row: 1, Col: 1, Value: a[i]},
		}}
		if a[i] == 0 { // the matrix then says nothing; its limit is r t <= X
			block = lmi.Block{Size: 1, Entries: []lmi.Entry{{Var: i, Value: 1}, {Var: n + i, Value: -r[i]}}}
		}
		p.PSD = append(p.PSD, block)
	}
	return p
}

// At returns the place of entry (i, j) in a lower triangle stored by rows.
func At(i, j int) int {
	i, j = max(i, j), min(i, j)
	return i*(i+1)/2 + j
}

// Unpack sets the symmetric dst from its lower triangle at the start of x.
func Unpack(dst dense.Matrix, x []float64) {
	for i := range dst.Rows {
		copy(dst.Row(i)[:i+1], x[At(i, 0):])
	}
	dst.MirrorLower()
}

// pack is the inverse of Unpack.
func pack(dst []float64, a dense.Matrix) {
	for i := range a.Rows {
		copy(dst[At(i, 0):], a.Row(i)[:i+1])
	}
}

// variable returns the block that is the symmetric matrix stored at the start of x.
func variable(order int) lmi.Block {
	b := lmi.Block{Size: order}
	for i := range order {
		for j := range i + 1 {
			b.Entries = append(b.Entries, lmi.Entry{Var: At(i, j), Row: i, Col: j, Value: 1})
		}
	}
	return b
}

// weighed returns the w with w'x = <a, X>, for the symmetric X stored in x.
func weighed(a dense.Matrix) []float64 {
	w := make([]float64, At(a.Rows, 0))
	for i := range a.Rows {
		for j, v := range a.Row(i) {
			w[At(i, j)] += v
		}
	}
	return w
}

// MinEigenvalue is the minimal eigenvalue problem, in x = (Pi, q1, q2):
//
//	minimise    <Pi, q1 q2 m1 + q1 m2 + q2 m3>
//	subject to  trace Pi = 1,  Pi semidefinite,  -1 <= q <= 1.
func MinEigenvalue(m1, m2, m3 dense.Matrix) sdp.Problem {
	order := m1.Rows
	q1 := At(order, 0)
	q2, n := q1+1, q1+2
	w1, w2, w3 := weighed(m1), weighed(m2), weighed(m3)
	p := sdp.Problem{N: n, PSD: []lmi.Block{variable(order)}, Lower: make([]float64, n), Upper: make([]float64, n), Start: make([]float64, n)}
	vec.Fill(p.Lower, math.Inf(-1))
	vec.Fill(p.Upper, math.Inf(1))
	vec.Fill(p.Lower[q1:], -1)
	vec.Fill(p.Upper[q1:], 1)
	trace := make([]float64, n)
	for i := range order {
		trace[At(i, i)], p.Start[At(i, i)] = 1, 1/float64(order)
	}
	p.Equalities = forall.Functions{
		Len: 1, Linear: true,
		Value:    func(dst, x []float64) { dst[0] = vec.Dot(trace, x) - 1 },
		Jacobian: func(dst, _ []float64) { copy(dst, trace) },
	}
	p.Objective = forall.Function{
		Value: func(x []float64) float64 {
			pi := x[:q1]
			return x[q1]*x[q2]*vec.Dot(w1, pi) + x[q1]*vec.Dot(w2, pi) + x[q2]*vec.Dot(w3, pi)
		},
		Gradient: func(dst, x []float64) {
			pi := x[:q1]
			for i := range pi {
				dst[i] = x[q1]*x[q2]*w1[i] + x[q1]*w2[i] + x[q2]*w3[i]
			}
			dst[q1] = x[q2]*vec.Dot(w1, pi) + vec.Dot(w2, pi)
			dst[q2] = x[q1]*vec.Dot(w1, pi) + vec.Dot(w3, pi)
		},
		Hessian: func(dst, x []float64) {
			for i := range q1 {
				addMirrored(dst, n, q1, i, x[q2]*w1[i]+w2[i])
				addMirrored(dst, n, q2, i, x[q1]*w1[i]+w3[i])
			}
			addMirrored(dst, n, q1, q2, vec.Dot(w1, x[:q1]))
		},
	}
	return p
}

// addMirrored adds v to entries (i, j) and (j, i) of an n by n matrix.
func addMirrored(dst []float64, n, i, j int, v float64) {
	dst[i*n+j] += v
	dst[j*n+i] += v
}

// Correlation is the nearest correlation matrix problem as the paper states it,
// with all of the lower triangle of X in x:
//
//	minimise    |X - a|^2 / 2
//	subject to  X - floor I semidefinite,  X_ii = 1.
func Correlation(a dense.Matrix, floor float64) sdp.Problem {
	order := a.Rows
	n := At(order, 0)
	block, target, weights := variable(order), make([]float64, n), make([]float64, n)
	pack(target, a)
	vec.Fill(weights, 2)
	p := sdp.Problem{N: n, Start: make([]float64, n)}
	for i := range order {
		weights[At(i, i)], p.Start[At(i, i)] = 1, 1
		block.Entries = append(block.Entries, lmi.Entry{Var: lmi.Constant, Row: i, Col: i, Value: -floor})
	}
	p.Objective, p.PSD = Distance(target, weights), []lmi.Block{block}
	p.Equalities = forall.Functions{
		Len: order, Linear: true,
		Value: func(dst, x []float64) {
			for i := range dst {
				dst[i] = x[At(i, i)] - 1
			}
		},
		Jacobian: func(dst, _ []float64) {
			for i := range order {
				dst[i*n+At(i, i)] = 1
			}
		},
	}
	return p
}

// Distance returns half the sum of weights[i] (x[i] - target[i])^2.
func Distance(target, weights []float64) forall.Function {
	return forall.Function{
		Value: func(x []float64) (sum float64) {
			for i, v := range x {
				sum += weights[i] * (v - target[i]) * (v - target[i]) / 2
			}
			return sum
		},
		Gradient: func(dst, x []float64) {
			for i, v := range x {
				dst[i] = weights[i] * (v - target[i])
			}
		},
		Hessian: func(dst, _ []float64) {
			for i, w := range weights {
				dst[i*len(weights)+i] = w
			}
		},
	}
}
