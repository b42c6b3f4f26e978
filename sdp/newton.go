package sdp

import (
	"math"

	"github.com/forall/forall/chol"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/valid"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/lmi"
)

// The search for a shift multiplies it by shiftGrowth, and fails at maxShift.
const (
	shiftGrowth = 4.0
	maxShift    = 1e300
)

// direction is a change of the iterate. X is its first-order change, A dx.
type direction struct {
	x, y []float64
	X, Z lmi.Matrix
}

// newton holds the Newton equations (4.17) to (4.19).
type newton struct {
	step    direction
	scaling *lmi.Scaling
	inverse lmi.Matrix // of X
	weights []float64  // mu, once for each block
	// descent is the right side of (4.24), but for its term in g + mu y.
	descent []float64
	// matrix is H + J'J/mu, which with G makes K of (4.24), and cholesky works in factored.
	matrix, factored dense.Matrix
	scaledJacobian   dense.Matrix
	cholesky         *chol.Cholesky
	factorised       bool
	// shift is the Levenberg-Marquardt term in the factor, and lastShift the last nonzero one.
	shift, lastShift float64
	// diagonal is that of K before the shift.
	diagonal []float64
	// The factor holds share times G, and its diagonal is raised by the fraction rounding.
	share, rounding float64
	// saddle says that K may have a direction of negative curvature, and bent
	// that the last step followed one.
	saddle, bent bool
	bends        int

	spare, image, spareG []float64
	spareX               lmi.Matrix
}

// newtonDirection is Step 2 of Algorithm 2, by the formulas of Theorem 5.
func (s *Solver) newtonDirection() bool {
	at := s.at
	s.factorised, s.bent = false, false
	if !s.scaling.Set(at.fx, at.fz) {
		return false
	}
	s.assemble()
	s.factorised = s.factorise() && (!s.isUnshifted() || s.exact.factorise(s))
	if !s.factorised {
		return false
	}
	s.solveNewton()
	s.bend()
	s.completeStep()
	return valid.AllFinite(s.step.x)
}

// solveNewton sets dx and dy, by (4.24) and (4.20).
func (s *Solver) solveNewton() {
	at, d := s.at, &s.step
	at.fx.Inverse(s.inverse)
	vec.ScaleTo(s.descent, -1, s.gradient)
	clear(s.spare)
	s.addExtraGradient(s.spare)
	vec.Axpy(s.descent, -1, s.spare)
	s.cone.addAdjoint(s.descent, s.mu, s.inverse)
	dense.MulVec(s.descent[:s.n], 1, s.jacobian, dense.Transposed, at.y, 1)
	s.hold(s.descent)
	copy(d.x, s.descent)
	for i := range s.m {
		d.y[i] = s.shifted(at, i)
	}
	s.solve(d)
}

// completeStep sets dX, and dZ by (4.23).
func (s *Solver) completeStep() {
	d := &s.step
	s.cone.apply(d.X, d.x)
	vec.Fill(s.weights, s.mu)
	s.scaling.DualDirection(d.Z, s.weights, d.X)
	s.cone.pad(d.Z, 0)
}

// solve takes a in d.x and b in d.y, and replaces them by the solution of
//
//	(G + H) dx - J'dy = a,   J dx + delta dy = -b.
func (s *Solver) solve(d *direction) {
	if s.isUnshifted() {
		s.exact.solve(s, d)
		return
	}
	for i := range d.y {
		s.spareG[i] = d.y[i] / s.delta[i]
	}
	dense.MulVec(d.x[:s.n], -1, s.jacobian, dense.Transposed, s.spareG, 1)
	s.hold(d.x)
	s.cholesky.SolveVec(d.x) // (4.24)
	dense.MulVec(d.y, 1, s.jacobian, dense.Plain, d.x[:s.n], 1)
	for i := range d.y {
		d.y[i] /= -s.delta[i] // (4.20)
	}
}

// assemble forms the lower triangle of K without G.
func (s *Solver) assemble() {
	n, k := s.n, s.matrix
	for j := range n + 1 {
		clear(k.Row(j)[:j])
		k.Set(j, j, s.extraCurvature(j))
	}
	s.cone.addSchur(k, s.scaling, s.at, !s.fixed[n])
	if s.m > 0 && !(s.isUnshifted() && s.printed()) {
		for i, delta := range s.delta {
			vec.ScaleTo(s.scaledJacobian.Row(i), 1/math.Sqrt(delta), s.jacobian.Row(i))
		}
		s.ws.RankK(k.View(0, 0, n, n), 1, s.scaledJacobian, dense.Transposed, 1)
	}
	for j, fixed := range s.fixed {
		if fixed {
			isolate(k, j, 1)
		}
	}
}

// factorise factorises K, changed if need be so that (A3) holds.
func (s *Solver) factorise() bool {
	s.share, s.rounding = 1, 0
	if s.printed() {
		return s.tryShift(0) || s.shiftAsPrinted()
	}
	cautious := s.stumbles > 0
	if !cautious && s.tryShift(0) {
		return true
	}
	s.rounding = 1e-14
	if cautious {
		return s.raiseShift(100 * max(s.shift, s.mu))
	}
	return s.reduceShare() || s.raiseShift(max(s.lastShift/shiftGrowth, 1e-3*s.mu))
}

// reduceShare factorises K with less of G. A shift would freeze the directions
// in which H is weak; this treats all directions alike, and needs no units.
func (s *Solver) reduceShare() bool {
	if !s.curved || s.cone.order == 0 {
		return false
	}
	for _, share := range [...]float64{0.8, 0.4, 0.15, 0.04} {
		s.share = share
		if s.tryShift(0) {
			return true
		}
	}
	s.share = 1
	return false
}

// raiseShift raises the shift from first until K has a factor, and doubles it
// then if G may be to blame.
func (s *Solver) raiseShift(first float64) bool {
	shift, growth := first, shiftGrowth
	for !s.tryShift(shift) {
		raised := shift > first
		shift *= growth
		if !(shift < maxShift) || s.ws.Stopped() {
			return false
		}
		if raised && s.lastShift == 0 {
			growth = 10 // nothing yet tells the size
		}
	}
	s.lastShift = shift
	if shift == first {
		s.lastShift /= shiftGrowth // it may be far too large
	}
	return !s.curved || s.tryShift(2*shift)
}

// shiftAsPrinted takes twice the least power of two that gives K a factor.
func (s *Solver) shiftAsPrinted() bool {
	const least = 0x1p-26
	first := max(s.lastShift/2, least)
	shift := first
	for !s.tryShift(shift) {
		shift *= 2
		if !(shift < maxShift) || s.ws.Stopped() {
			return false
		}
	}
	for shift <= first && shift > least && s.tryShift(shift/2) {
		shift /= 2
	}
	s.lastShift = shift
	return s.tryShift(2 * shift)
}

// tryShift factorises K + shift D, where D is the identity in the units of x.
func (s *Solver) tryShift(shift float64) bool {
	s.shift = shift
	s.factored.CopyLower(s.matrix)
	for j := range s.n {
		row := s.factored.Row(j)[:j+1]
		if s.curved && !s.fixed[j] {
			vec.Axpy(row, s.share, s.hessian.Row(j)[:j+1])
		}
		s.diagonal[j] = row[j]
		if !s.fixed[j] {
			// The second term covers a failure that is only rounding in K.
			row[j] += shift*s.metric(j) + s.rounding*math.Abs(row[j])
		}
	}
	return s.cholesky.FactorizeInPlace(s.factored)
}

// metric returns entry j of D.
func (s *Solver) metric(j int) float64 {
	if s.printed() {
		return 1
	}
	return 1 / (s.span[j] * s.span[j])
}

// decrement returns r'K^-1 r with the last step's K: twice what a Newton step
// would gain from the gradient r.
func (s *Solver) decrement(r []float64) float64 {
	if !s.factorised {
		return 0
	}
	copy(s.spare, r)
	dense.SolveTriangularVec(s.spare, s.cholesky.L(), dense.Plain)
	return vec.Dot(s.spare, s.spare)
}

// dualDirection sets the step to the dual part of a Newton step without G.
func (s *Solver) dualDirection() bool {
	if !s.scaling.Set(s.at.fx, s.at.fz) {
		return false
	}
	s.assemble()
	share, shift := s.share, s.shift
	s.share, s.rounding = 0, 1e-15
	s.factorised = s.tryShift(0)
	s.share, s.shift = share, shift
	if !s.factorised {
		return false
	}
	s.solveNewton()
	s.completeStep()
	clear(s.step.x)
	return true
}
