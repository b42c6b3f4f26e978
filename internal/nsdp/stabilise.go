package nsdp

import (
	"context"
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/sdp"
)

// Stabilise looks for a gain that makes A + BQC stable. It shifts the closed
// loop left until it is stable, reduces the LQ cost of the shifted loop, which
// pushes its poles farther left, and repeats with a smaller shift. It returns
// the Newton steps taken, and whether it succeeded; no known method always does.
func (p Plant) Stabilise(ctx context.Context, budget int) (gain dense.Matrix, steps int, ok bool) {
	const rounds, stepsEach = 60, 8
	ws := dense.NewWorkspace(1)
	gain = dense.New(p.B.Cols, p.C.Rows)
	for round := 0; round < rounds && ctx.Err() == nil; round++ {
		f := closed(ws, p.A, p.B, gain, p.C)
		right, size := abscissa(ws, f)
		if ok = right < -1e-7*size; ok || steps >= budget {
			break
		}
		// Each round charges less for the gain, and stands nearer the poles.
		ease := math.Pow(0.7, float64(round))
		cost := lqCost{Plant: p, ws: ws, shift: right + max(0.1*right, 1e-3*size*ease, 1e-6*size), effort: ease * ease}
		res, err := sdp.Solve(ctx,
			sdp.Problem{N: len(gain.Data), Start: gain.Data, Objective: forall.Function{Value: cost.value, Gradient: cost.gradient}},
			sdp.Settings{Settings: forall.Settings{Tol: 1e-3, MaxIterations: min(stepsEach+round, budget-steps)}})
		if err != nil {
			break
		}
		copy(gain.Data, res.X)
		steps += res.Iterations
	}
	return gain, steps, ok
}

// H2 returns the squared H2 norm from w to z under a gain, and whether the loop is stable.
func (p Plant) H2(gain dense.Matrix) (cost float64, stable bool) {
	ws := dense.NewWorkspace(1)
	gramian, stable := lyapunov(ws, closed(ws, p.A, p.B, gain, p.C), multiply(ws, p.B1, dense.Plain, p.B1, dense.Transposed))
	if !stable {
		return math.Inf(1), false
	}
	g := closed(ws, p.C1, p.D12, gain, p.C)
	return max(dense.Dot(g, multiply(ws, g, dense.Plain, gramian, dense.Plain)), 0), true
}

// lqCost is the logarithm of trace(P W), where W = I + effort (QC)'QC and P is
// the Gramian of the shifted loop under unit noise. It is NaN if that is unstable.
type lqCost struct {
	Plant
	ws            *dense.Workspace
	shift, effort float64
}

func (c lqCost) parts(q []float64) (f, qc, weight, gramian dense.Matrix, ok bool) {
	gain, states := dense.Wrap(c.B.Cols, c.C.Rows, q), c.A.Rows
	f = shifted(closed(c.ws, c.A, c.B, gain, c.C), -c.shift)
	qc = multiply(c.ws, gain, dense.Plain, c.C, dense.Plain)
	weight = shifted(dense.New(states, states), 1)
	gramian, ok = lyapunov(c.ws, f, weight)
	c.ws.Mul(weight, c.effort, qc, dense.Transposed, qc, dense.Plain, 1)
	return f, qc, weight, gramian, ok
}

func (c lqCost) value(q []float64) float64 {
	_, _, weight, gramian, ok := c.parts(q)
	if !ok {
		return math.NaN()
	}
	return math.Log(dense.Dot(gramian, weight))
}

// gradient is 2 (B'S + effort QC) P C' over the cost, where F'S + SF + W = 0.
func (c lqCost) gradient(dst, q []float64) {
	f, sum, weight, gramian, ok := c.parts(q)
	transposed := dense.New(f.Rows, f.Rows)
	transposed.CopyTransposed(f)
	dual, dualOK := lyapunov(c.ws, transposed, weight)
	if !ok || !dualOK {
		vec.Fill(dst, math.NaN())
		return
	}
	c.ws.Mul(sum, 1, c.B, dense.Transposed, dual, dense.Plain, c.effort)
	pc := multiply(c.ws, gramian, dense.Plain, c.C, dense.Transposed)
	c.ws.Mul(dense.Wrap(c.B.Cols, c.C.Rows, dst), 2/dense.Dot(gramian, weight), sum, dense.Plain, pc, dense.Plain, 0)
}

// abscissa returns, by bisection, a little more than the largest real part of
// an eigenvalue of f, and a bound on the eigenvalues' size.
func abscissa(ws *dense.Workspace, f dense.Matrix) (right, size float64) {
	if size = vec.Norm2(f.Data); size == 0 {
		size = 1
	}
	left, right := -2*size, 2*size
	for range 30 {
		middle := (left + right) / 2
		if _, stable := lyapunov(ws, shifted(f, -middle), f); stable {
			right = middle
		} else {
			left = middle
		}
	}
	return right, size
}

// lyapunov solves FP + PF' + source = 0 by Smith's doubling, and reports whether
// F is stable. The Cayley transform T of F has powers that vanish just if it is.
func lyapunov(ws *dense.Workspace, f, source dense.Matrix) (dense.Matrix, bool) {
	n := f.Rows
	pole := vec.Norm2(f.Data) / math.Sqrt(float64(n))
	qr := dense.NewQR(n, n, ws)
	if !qr.Factorize(shifted(f, -pole)) || qr.Rank() < n {
		return dense.Matrix{}, false
	}
	inverse, identity := dense.New(n, n), shifted(dense.New(n, n), 1)
	for i := range n {
		qr.SolveVec(inverse.Row(i), dense.Transposed, identity.Row(i))
	}
	t, work := identity, dense.New(n, n)
	t.AddScaled(2*pole, inverse)
	sum := multiply(ws, multiply(ws, inverse, dense.Plain, source, dense.Plain), dense.Plain, inverse, dense.Transposed)
	sum.Scale(2 * pole)
	// Past 2^50 steps, rounding alone could decide on which side of the axis a pole lies.
	for range 50 {
		size := vec.Norm2(t.Data)
		if size < 1e-10 {
			return sum, true
		} else if !(size < 1e50) {
			break
		}
		ws.Mul(work, 1, t, dense.Plain, sum, dense.Plain, 0)
		ws.Mul(sum, 1, work, dense.Plain, t, dense.Transposed, 1)
		ws.Mul(work, 1, t, dense.Plain, t, dense.Plain, 0)
		t, work = work, t
	}
	return dense.Matrix{}, false
}

// closed returns base + left gain right.
func closed(ws *dense.Workspace, base, left, gain, right dense.Matrix) dense.Matrix {
	m := multiply(ws, multiply(ws, left, dense.Plain, gain, dense.Plain), dense.Plain, right, dense.Plain)
	m.AddScaled(1, base)
	return m
}

func multiply(ws *dense.Workspace, a dense.Matrix, opA dense.Op, b dense.Matrix, opB dense.Op) dense.Matrix {
	rows, cols := a.Rows, b.Cols
	if opA == dense.Transposed {
		rows = a.Cols
	}
	if opB == dense.Transposed {
		cols = b.Rows
	}
	m := dense.New(rows, cols)
	ws.Mul(m, 1, a, opA, b, opB, 0)
	return m
}

// shifted returns a + by I.
func shifted(a dense.Matrix, by float64) dense.Matrix {
	m := dense.New(a.Rows, a.Rows)
	m.CopyFrom(a)
	for i := range m.Rows {
		m.Row(i)[i] += by
	}
	return m
}

func traceOf(a dense.Matrix) (sum float64) {
	for i := range a.Rows {
		sum += a.At(i, i)
	}
	return sum
}
