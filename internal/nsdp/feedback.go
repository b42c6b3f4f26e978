package nsdp

import (
	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/lmi"
	"github.com/forall/forall/sdp"
)

// Plant is dx/dt = Ax + B1 w + Bu, z = C1 x + D12 u, y = Cx.
type Plant struct{ A, B1, B, C1, C, D12 dense.Matrix }

// Feedback is the static output feedback problem, in x = (P, Q, X). With
// F = A + BQC and G = C1 + D12 QC:
//
//	minimise    trace X
//	subject to  P, -(FP + PF' + B1 B1') and [X, GP; PG', P] semidefinite.
//
// The problem starts from the given gain, and is strictly feasible there if
// that stabilises the plant.
func (p Plant) Feedback(gain dense.Matrix) sdp.Problem {
	ws := dense.NewWorkspace(1)
	states, outputs := p.A.Rows, p.C1.Rows
	firstX := At(states, 0) + gain.Rows*gain.Cols
	n := firstX + At(outputs, 0)

	noise := multiply(ws, p.B1, dense.Plain, p.B1, dense.Transposed)
	var decay []lmi.Entry
	for i := range states {
		for j, v := range noise.Row(i)[:i+1] {
			decay = append(decay, lmi.Entry{Var: lmi.Constant, Row: i, Col: j, Value: -v})
		}
	}
	var bound []lmi.Entry
	for _, e := range variable(outputs).Entries {
		e.Var += firstX
		bound = append(bound, e)
	}
	for _, e := range variable(states).Entries {
		e.Row, e.Col = e.Row+outputs, e.Col+outputs
		bound = append(bound, e)
	}
	trace := func(x []float64) (sum float64) {
		for i := range outputs {
			sum += x[firstX+At(i, i)]
		}
		return sum
	}
	return sdp.Problem{
		N: n,
		Objective: forall.Function{Linear: true, Value: trace, Gradient: func(dst, _ []float64) {
			for i := range outputs {
				dst[firstX+At(i, i)] = 1
			}
		}},
		PSD: []lmi.Block{variable(states)},
		NonlinearPSD: []sdp.Block{
			newBilinear(ws, p.A, p.B, p.C, -1, 0, decay).block(n),
			newBilinear(ws, p.C1, p.D12, p.C, 1, outputs, bound).block(n),
		},
		Start: p.start(ws, gain, noise, n),
	}
}

// Gain returns the Q in a point of the Feedback problem.
func (p Plant) Gain(x []float64) dense.Matrix {
	return dense.Wrap(p.B.Cols, p.C.Rows, x[At(p.A.Rows, 0):])
}

// start solves the Lyapunov inequality with room to spare, and takes X above GPG'.
func (p Plant) start(ws *dense.Workspace, gain, noise dense.Matrix, n int) []float64 {
	const room = 0.01
	x := make([]float64, n)
	p.Gain(x).CopyFrom(gain)
	source := shifted(noise, room*meanDiagonal(noise))
	gramian, ok := lyapunov(ws, closed(ws, p.A, p.B, gain, p.C), source)
	if !ok {
		gramian = source
	}
	covariance := func(g dense.Matrix) dense.Matrix {
		return multiply(ws, multiply(ws, g, dense.Plain, gramian, dense.Plain), dense.Plain, g, dense.Transposed)
	}
	// The gain may cancel C1, and leave nothing to show the size of X.
	cost := covariance(closed(ws, p.C1, p.D12, gain, p.C))
	size := max(meanDiagonal(cost), room*meanDiagonal(covariance(p.C1)))
	pack(x, gramian)
	pack(x[n-At(cost.Rows, 0):], shifted(cost, room*size))
	return x
}

// bilinear is a symmetric matrix: its affine entries, plus T + T', where T
// holds sign (base + left Q right) P in its first rows, from column offset on.
type bilinear struct {
	base, left, right dense.Matrix
	sign              float64
	offset            int
	affine            []lmi.Entry

	ws *dense.Workspace
	// At the last x: P, left Q, M = base + left Q right, MP and right P.
	p, leftQ, m, product, rightP dense.Matrix
	leftZ                        dense.Matrix
}

func newBilinear(ws *dense.Workspace, base, left, right dense.Matrix, sign float64, offset int, affine []lmi.Entry) *bilinear {
	rows, states := base.Rows, base.Cols
	return &bilinear{
		base: base, left: left, right: right, sign: sign, offset: offset, affine: affine, ws: ws,
		p: dense.New(states, states), leftQ: dense.New(rows, right.Rows), m: dense.New(rows, states),
		product: dense.New(rows, states), rightP: dense.New(right.Rows, states), leftZ: dense.New(left.Cols, states),
	}
}

// gainAt returns the place of Q[u, v] in x.
func (b *bilinear) gainAt(u, v int) int { return At(b.p.Rows, 0) + u*b.right.Rows + v }

func (b *bilinear) moveTo(x []float64) {
	Unpack(b.p, x)
	b.ws.Mul(b.leftQ, 1, b.left, dense.Plain, dense.Wrap(b.left.Cols, b.right.Rows, x[b.gainAt(0, 0):]), dense.Plain, 0)
	b.m.CopyFrom(b.base)
	b.ws.Mul(b.m, 1, b.leftQ, dense.Plain, b.right, dense.Plain, 1)
}

func (b *bilinear) block(n int) sdp.Block {
	block := sdp.Block{Size: b.offset + b.p.Rows, Value: b.value}
	b.partials(func(at sdp.Partial, _ float64) { block.Pattern = append(block.Pattern, at) })
	block.Derivatives = func(dst, x []float64) {
		b.moveTo(x)
		b.ws.Mul(b.rightP, 1, b.right, dense.Plain, b.p, dense.Plain, 0)
		i := 0
		b.partials(func(_ sdp.Partial, v float64) { dst[i], i = v, i+1 })
	}
	block.Hessian = func(dst, _ []float64, z dense.Matrix) { b.hessian(dst, n, z) }
	return block
}

func (b *bilinear) value(dst dense.Matrix, x []float64) {
	b.moveTo(x)
	b.ws.Mul(b.product, b.sign, b.m, dense.Plain, b.p, dense.Plain, 0)
	for i := range b.product.Rows {
		for j, v := range b.product.Row(i) {
			addMirrored(dst.Data, dst.Stride, i, b.offset+j, v)
		}
	}
	for _, e := range b.affine {
		if e.Var != lmi.Constant {
			e.Value *= x[e.Var]
		}
		if e.Row == e.Col {
			e.Value /= 2
		}
		addMirrored(dst.Data, dst.Stride, e.Row, e.Col, e.Value)
	}
}

// partials visits the first derivatives that may be nonzero, always in the same order.
func (b *bilinear) partials(visit func(sdp.Partial, float64)) {
	for _, e := range b.affine {
		if e.Var != lmi.Constant {
			visit(sdp.Partial{Var: e.Var, Row: e.Row, Col: e.Col}, e.Value)
		}
	}
	for i := range b.m.Rows {
		for j := range b.m.Cols {
			col, weight := b.offset+j, b.sign
			if col == i {
				weight *= 2
			}
			for k, v := range b.m.Row(i) {
				visit(sdp.Partial{Var: At(k, j), Row: i, Col: col}, weight*v)
			}
			for u, left := range b.left.Row(i) {
				for v := 0; left != 0 && v < b.right.Rows; v++ {
					visit(sdp.Partial{Var: b.gainAt(u, v), Row: i, Col: col}, weight*left*b.rightP.At(v, j))
				}
			}
		}
	}
}

// hessian writes the second derivatives of <z, T + T'>, which join Q to P alone.
func (b *bilinear) hessian(dst []float64, n int, z dense.Matrix) {
	b.ws.Mul(b.leftZ, 2*b.sign, b.left, dense.Transposed, z.View(0, b.offset, b.m.Rows, b.m.Cols), dense.Plain, 0)
	for u := range b.leftZ.Rows {
		for v := range b.right.Rows {
			for k, right := range b.right.Row(v) {
				for j, weight := range b.leftZ.Row(u) {
					addMirrored(dst, n, b.gainAt(u, v), At(k, j), weight*right)
				}
			}
		}
	}
}
