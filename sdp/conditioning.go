package sdp

import (
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/psd"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/lmi"
)

// atBound is the distance from a bound, in spans, at which a variable is held by it.
const atBound = 1e-3

// hiddenGain estimates how far the Lagrangian can fall along directions in which
// the constraints are ill-conditioned.
func (s *Solver) hiddenGain() float64 {
	at, c, p := s.at, s.cone, &s.problem
	if s.sample.Settled() || !s.sample.Begin(s.m+c.jacobian.Rows+cells(p.PSD), s.findHeld()) {
		return 0
	}
	s.sample.Differenced = s.equalities.Differenced() || c.inequalities.Differenced()
	for i := range s.m {
		s.sample.Add(s.jacobian.Row(i), 1/s.rowSize[i], at.g[i])
	}
	// A distant constraint resists no move of the size of x, so slack lowers the weight.
	c.reach(c.work, s.span)
	for i, slack := range at.X[0].Data[:c.jacobian.Rows] {
		s.sample.Add(c.jacobian.Row(i), 1/(c.work[0].Data[i]+math.Abs(slack)), slack)
	}
	for k, b := range p.PSD {
		slack := largest(at.X[1+k])
		weight := 1 / orElse(largest(c.work[1+k])+slack, 1)
		first := s.sample.Extend(cells(p.PSD[k:k+1]), weight*slack)
		for e := range b.All {
			if e.Var != lmi.Constant {
				s.sample.AddEntry(first+cell(b, e), e.Var, weight*e.Value)
			}
		}
	}
	return s.sample.HiddenGain(s.lagrangian)
}

// findHeld marks the variables that can hide nothing: those that are curved, at
// a bound, or alone in an entry of a full matrix.
func (s *Solver) findHeld() []bool {
	c, held := s.cone, s.held
	for j := range held {
		held[j] = s.fixed[j] || s.curved && vec.NormInf(s.hessian.Row(j)) != 0
	}
	for i, b := range c.bounds {
		held[b.variable] = held[b.variable] || s.at.X[0].Data[c.jacobian.Rows+i] <= atBound*s.span[b.variable]
	}
	for _, m := range c.nonlinear {
		for _, e := range m.tangent {
			held[e.Var] = true
		}
	}
	for k, b := range s.problem.PSD {
		if !b.Diagonal {
			holdLoners(held, b, c.work[1+k])
		}
	}
	return held
}

// holdLoners marks the variables that have an entry of b to themselves.
func holdLoners(held []bool, b lmi.Block, scratch dense.Matrix) {
	scratch.Zero()
	for e := range b.All {
		if e.Var != lmi.Constant && e.Value != 0 {
			scratch.Data[cell(b, e)]++
		}
	}
	for e := range b.All {
		if e.Var != lmi.Constant && e.Value != 0 && scratch.Data[cell(b, e)] == 1 {
			held[e.Var] = true
		}
	}
}

// cells counts the distinct entries of some blocks.
func cells(blocks []lmi.Block) (count int) {
	for _, b := range blocks {
		if b.Diagonal {
			count += b.Size
		} else {
			count += psd.Triangle(b.Size)
		}
	}
	return count
}

// cell numbers them within a block.
func cell(b lmi.Block, e lmi.Entry) int {
	if b.Diagonal {
		return e.Col
	}
	return psd.Triangle(max(e.Row, e.Col)) + min(e.Row, e.Col)
}
