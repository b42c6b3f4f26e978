package sdp

import (
	"math"

	"github.com/forall/forall/chol"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/valid"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/lmi"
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
	// descent is minus the gradient of F_BP, the right side of (4.24).
	descent []float64
	// matrix is K = G + H + J'J/mu of (4.24) without G, and cholesky works in factored.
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
	if s.factorised = s.factorise() && (!s.isUnshifted() || s.exact.factorise(s)); !s.factorised {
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

// factorise factorises K, shifted if need be so that (A3) holds. The shift is
// twice the least that works, to within a factor that the search allows.
func (s *Solver) factorise() bool {
	cautious := s.stumbles > 0 && !s.printed()
	if s.share, s.rounding = 1, 0; !cautious && s.tryShift(0) {
		return true
	}
	if !s.printed() {
		s.rounding = 1e-14
	}
	// A shift would freeze the directions in which H is weak. Taking less of G
	// treats all directions alike, and needs no units.
	if !cautious && s.curved && !s.printed() && s.cone.order > 0 {
		for _, s.share = range [...]float64{0.8, 0.4, 0.15, 0.04} {
			if s.tryShift(0) {
				return true
			}
		}
		s.share = 1
	}
	least, growth := 1e-3*s.mu, 4.0
	if s.printed() {
		least, growth = 0x1p-26, 2
	}
	shift := max(s.lastShift/growth, least)
	if cautious {
		shift = max(s.shift, s.mu) * 100
	}
	raised := false
	for !s.tryShift(shift) {
		if shift *= growth; !(shift < 1e300) || s.ws.Stopped() {
			return false
		}
		if raised && s.lastShift == 0 && !s.printed() {
			growth = 10 // nothing yet tells the size
		}
		raised = true
	}
	for s.printed() && !raised && shift > least && s.tryShift(shift/growth) {
		shift /= growth
	}
	if s.lastShift = shift; !raised && !s.printed() {
		s.lastShift /= growth // it may be far too large
	}
	return !s.curved && !s.printed() || s.tryShift(2*shift)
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
		if s.diagonal[j] = row[j]; !s.fixed[j] {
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

// mendMultipliers is for the last iterations, when only the dual residual is
// left. Along a curved valley of solutions x never comes to rest, and each move
// spoils that residual. The dual part of a Newton step without G removes it and
// leaves x where it is. The multipliers are kept if they solve the problem.
func (s *Solver) mendMultipliers() bool {
	r, tol := s.residuals, s.settings.Tol
	if s.searching || s.printed() || s.linearConstraints() || s.isUnshifted() || s.saddle || max(r.Primal, r.Gap) > tol || r.Dual <= tol {
		return false
	}
	if !s.scaling.Set(s.at.fx, s.at.fz) {
		return false
	}
	s.assemble()
	share, shift := s.share, s.shift
	s.share, s.rounding = 0, 1e-15
	s.factorised = s.tryShift(0)
	if s.share, s.shift = share, shift; !s.factorised {
		return false
	}
	s.solveNewton()
	s.completeStep()
	clear(s.step.x)
	if math.IsInf(s.try(s.trial, 1, 0), 1) {
		return false
	}
	s.at, s.trial = s.trial, s.at
	if s.measure(); s.residuals.Max() <= tol {
		return true
	}
	s.at, s.trial = s.trial, s.at
	s.measure()
	return false
}
