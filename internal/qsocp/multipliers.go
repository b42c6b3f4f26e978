package qsocp

import (
	"math"

	"github.com/forall/forall/conic"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/grow"
	"github.com/forall/forall/internal/vec"
)

// Newton's method needs to know which cones bind. The method of multipliers does
// not, so it serves where the guess is poor or the problem degenerate. For a
// rising sigma it minimises the convex function
//
//	c'z + z'Bz/2 + |Proj(y - sigma s)|^2 / (2 sigma),
//
// by Newton steps with a line search, and then sets y = Proj(y - sigma s). A step
// involves only the cones that are violated, which makes it cheap.

const (
	// A run from a guess starts at the first sigma, and one from conic's answer at the second.
	coldSigma, warmSigma, lastSigma = 1, 1e4, 1e10
	maxInnerSteps                   = 120
	// polishable is a residual from which Newton's method is worth a try.
	polishable = 1e-6
	epsilon    = 0x1p-52
)

// multipliers leaves the best point that it meets, the first included, and returns its residual.
func (p *Program) multipliers(sigma float64) float64 {
	w, nt := &p.white, &p.newton
	best := nt.residual(w, w.hessian)
	nt.keptZ, nt.keptY = append(nt.keptZ[:0], nt.z...), append(nt.keptY[:0], nt.y...)
	nt.shifted = grow.Zeroed(nt.shifted, len(nt.y))
	for ; sigma <= lastSigma && best > converged; sigma *= 10 {
		// Here s is updated and not recomputed, so sigma does not magnify its rounding.
		steps := 0
		for steps < maxInnerSteps && p.descend(sigma) {
			steps++
		}
		nt.shift(w, sigma, 0)
		copy(nt.y, nt.shifted)
		residual := nt.residual(w, w.hessian)
		if residual <= polishable {
			residual = nt.run(p.ws, w, w.hessian, false)
		}
		if residual < best {
			best = residual
			copy(nt.keptZ, nt.z)
			copy(nt.keptY, nt.y)
		}
		if steps == maxInnerSteps || p.ws.Stopped() {
			break
		}
	}
	nt.revert(w)
	return best
}

// shift sets shifted = Proj(y - sigma (s + step work)).
func (nt *newton) shift(w *whitened, sigma, step float64) {
	vec.AddScaled(nt.shifted, nt.s, step, nt.work)
	vec.AddScaled(nt.shifted, nt.y, -sigma, nt.shifted)
	row := 0
	for _, c := range w.cones {
		if c.Kind != conic.Zero {
			Project(nt.shifted[row : row+c.Size])
		}
		row += c.Size
	}
}

// descend takes one Newton step, and reports whether another may help.
func (p *Program) descend(sigma float64) bool {
	w, nt, n := &p.white, &p.newton, p.white.n
	nt.shift(w, sigma, 0)
	copy(nt.dual, w.linear)
	dense.MulVec(nt.dual, 1, w.hessian, dense.Plain, nt.z, 1)
	nt.rhs = grow.Zeroed(nt.rhs, 2*n)
	dz, bent := nt.rhs[:n], nt.rhs[n:]
	vec.ScaleTo(dz, -1, nt.dual)
	dense.MulVec(dz, 1, w.a, dense.Transposed, nt.shifted, 1)
	slope, moved := vec.NormInf(dz), 0.0
	for i, y := range nt.y {
		moved = max(moved, math.Abs(nt.shifted[i]-y))
	}
	// The minimum need be no more exact than the multipliers are.
	if slope <= moved/sigma/10+10*rounding*(vec.NormInf(w.linear)+vec.NormInf(nt.shifted)) || slope <= epsilon*sigma*vec.NormInf(nt.s) {
		return false
	}

	nt.classify(w, sigma, false)
	nt.bends = nt.bends[:0]
	row := 0
	for j, c := range w.cones {
		a := w.a.View(row, 0, c.Size, n)
		switch f := nt.faces[j]; f.kind {
		case apex:
			dense.Wrap(c.Size, n, Extend(&nt.bends, c.Size*n)).AddScaled(math.Sqrt(sigma), a)
		case edge:
			nt.addEdge(bent, a, nt.axis[row:row+c.Size], f.bend*sigma/(f.bend+sigma))
			vec.ScaleTo(Extend(&nt.bends, n), math.Sqrt(sigma/2), bent)
		}
		row += c.Size
	}
	nt.kkt = grow.Matrix(nt.kkt, n, n)
	nt.kkt.CopyFrom(w.hessian)
	p.ws.RankK(nt.kkt, 1, dense.Wrap(len(nt.bends)/n, n, nt.bends), dense.Transposed, 1)
	for i := range n {
		nt.kkt.Row(i)[i] += gramFloor*sigma + slope/32 // which bounds a step where no cone does
	}
	if !nt.definite.FactorizeInPlace(nt.kkt) {
		return false
	}
	nt.definite.SolveVec(dz)

	dense.MulVec(nt.work, 1, w.a, dense.Plain, dz, 0)
	dense.MulVec(bent, 1, w.hessian, dense.Plain, dz, 0)
	first, second := vec.Dot(nt.dual, dz), vec.Dot(bent, dz)
	step := lowestAlong(func(step float64) float64 {
		nt.shift(w, sigma, step)
		return first + step*second - vec.Dot(nt.shifted, nt.work)
	})
	vec.Axpy(nt.z, step, dz)
	vec.Axpy(nt.s, step, nt.work)
	return step > 0
}

// lowestAlong minimises a convex function on [0, 1] by bisection on its slope.
// It errs on the far side, so that a cone which stops the step binds in the next.
func lowestAlong(slope func(step float64) float64) float64 {
	start := slope(0)
	if !(start < 0) {
		return 0
	}
	low, high := 0.0, 1.0
	for atHigh, i := slope(1), 0; atHigh > -start/100 && i < 60; i++ {
		if at := slope((low + high) / 2); at < 0 {
			low = (low + high) / 2
		} else {
			high, atHigh = (low+high)/2, at
		}
	}
	return high
}
