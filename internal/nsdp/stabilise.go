package nsdp

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/sdp"
)

// Stabilise changes gain until A + BQC is stable, and reports whether it
// succeeded; no known method always does. It shifts the closed loop left until
// it is stable, reduces the LQ cost of the shifted loop, which pushes its poles
// farther left, and repeats with a smaller shift.
func (p Plant) Stabilise(ctx context.Context, gain dense.Matrix) bool {
	const rounds = 40
	ws := dense.NewWorkspace(1)
	states, inputs := p.A.Rows, p.B.Cols
	for round := 0; round < rounds && ctx.Err() == nil; round++ {
		right, size := abscissa(ws, closed(ws, p.A, p.B, gain, p.C))
		if right < -1e-7*size {
			return true
		}
		// Each round charges less for the gain, and stands nearer the poles.
		ease := math.Pow(0.7, float64(round))
		lq := loopCost{Plant: p, ws: ws, noise: shifted(dense.New(states, states), 1), floor: 1}
		lq.C1, lq.D12 = dense.New(inputs, states), shifted(dense.New(inputs, inputs), ease)
		lq.shift = right + max(0.1*right, 1e-3*size*ease, 1e-6*size)
		lq.reduce(ctx, gain, 20+2*round)
	}
	return false
}

// ChooseGain returns a stabilising gain from which to solve the Feedback
// problem, which has local minima. It stabilises zero and some seeded random
// gains, improves each under a regularised H2 cost, and takes the best.
func (p Plant) ChooseGain(ctx context.Context) (best dense.Matrix, ok bool) {
	const tries = 32
	ws, random := dense.NewWorkspace(1), rand.New(rand.NewPCG(1, 2))
	noise := multiply(ws, p.B1, dense.Plain, p.B1, dense.Transposed)
	cost := meanDiagonal(multiply(ws, p.C1, dense.Transposed, p.C1, dense.Plain))
	// Noise and cost on every state keep the poles away from the axis.
	regularised := func(share float64) loopCost {
		return loopCost{Plant: p, ws: ws, noise: shifted(noise, share*meanDiagonal(noise)), floor: share * cost}
	}
	rough, fine := regularised(1e-3), regularised(1e-7)
	// A gain of this size moves the poles about as far as they lie from zero.
	size := math.Sqrt(dense.Dot(p.A, p.A) / (dense.Dot(p.B, p.B) * dense.Dot(p.C, p.C)))
	least := math.Inf(1)
	for try := range tries {
		gain := dense.New(p.B.Cols, p.C.Rows)
		for i := 0; try > 0 && size < math.Inf(1) && i < len(gain.Data); i++ {
			gain.Data[i] = size * math.Pow(4, float64(try%8-2)) * random.NormFloat64()
		}
		if !p.Stabilise(ctx, gain) {
			continue
		}
		rough.reduce(ctx, gain, 100)
		fine.reduce(ctx, gain, 200)
		// Of two equal minima the earlier is kept, since it has the smaller gain.
		if v := fine.value(gain.Data); !ok || v < least-1e-4 {
			best, least, ok = gain, v, true
		}
	}
	return best, ok
}

// loopCost is the logarithm of trace(PW), where W = G'G + floor I and P is the
// Gramian of the closed loop, shifted left, under the given noise. It is NaN if
// that loop is unstable.
type loopCost struct {
	Plant
	ws           *dense.Workspace
	noise        dense.Matrix
	shift, floor float64
}

// reduce takes some quasi-Newton steps from a gain at which the cost is finite.
func (c loopCost) reduce(ctx context.Context, gain dense.Matrix, steps int) {
	p := sdp.Problem{N: len(gain.Data), Start: gain.Data, Objective: forall.Function{Value: c.value, Gradient: c.gradient}}
	res, err := sdp.Solve(ctx, p, sdp.Settings{Settings: forall.Settings{Tol: 1e-4, MaxIterations: steps}, BFGS: true})
	if err == nil { // otherwise the cost overflows, and the gain is no worse for staying
		copy(gain.Data, res.X)
	}
}

func (c loopCost) parts(q []float64) (f, g, weight, gramian dense.Matrix, ok bool) {
	gain := dense.Wrap(c.B.Cols, c.C.Rows, q)
	f, g = shifted(closed(c.ws, c.A, c.B, gain, c.C), -c.shift), closed(c.ws, c.C1, c.D12, gain, c.C)
	gramian, ok = lyapunov(c.ws, f, c.noise)
	return f, g, shifted(multiply(c.ws, g, dense.Transposed, g, dense.Plain), c.floor), gramian, ok
}

func (c loopCost) value(q []float64) float64 {
	_, _, weight, gramian, ok := c.parts(q)
	if !ok {
		return math.NaN()
	}
	return math.Log(dense.Dot(gramian, weight))
}

// gradient is 2 (B'S + D12'G) P C' over the cost, where F'S + SF + W = 0.
func (c loopCost) gradient(dst, q []float64) {
	f, g, weight, gramian, ok := c.parts(q)
	transposed := dense.New(f.Rows, f.Rows)
	transposed.CopyTransposed(f)
	dual, dualOK := lyapunov(c.ws, transposed, weight)
	if !ok || !dualOK {
		vec.Fill(dst, math.NaN())
		return
	}
	sum := multiply(c.ws, c.D12, dense.Transposed, g, dense.Plain)
	c.ws.Mul(sum, 1, c.B, dense.Transposed, dual, dense.Plain, 1)
	pc := multiply(c.ws, gramian, dense.Plain, c.C, dense.Transposed)
	c.ws.Mul(dense.Wrap(c.B.Cols, c.C.Rows, dst), 2/dense.Dot(gramian, weight), sum, dense.Plain, pc, dense.Plain, 0)
}
