package soc

import (
	"math"

	"github.com/forall/forall/chol"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/eig"
	"github.com/forall/forall/internal/vec"
)

// curvature builds the matrix B of the subproblem. A linear problem solved by
// the default method has no n by n parts.
type curvature struct {
	exact, convex, term dense.Matrix
	cholesky            *chol.Cholesky
	eigen               *eig.Symmetric
	ws                  *dense.Workspace
	// objectiveTerms is |hess f||x|. The bends are the magnitudes of the diagonal
	// of hess f, and of the rest of the Lagrangian's Hessian.
	objectiveTerms, objectiveBend, constraintBend []float64
	mixed, slopes                                 []float64
	motion                                        []float64 // as printed, the sensitivities of every site
}

// lagrangianHessian sets exact = hess f - sum of y'(hess g), with each t held
// fixed. It reports whether there are any such terms. A Hessian that is not
// finite, as that of x^1.5 at 0, is left out.
func (s *Solver) lagrangianHessian() (curved bool) {
	c, w, x := &s.curve, s.set, s.now.x
	clear(c.objectiveTerms)
	clear(c.objectiveBend)
	clear(c.constraintBend)
	if c.exact.Rows == 0 {
		return false
	}
	c.exact.Zero()
	add := func(bend []float64, sign float64, finite bool) {
		if finite {
			c.exact.AddScaled(sign, c.term)
			curved = true
			for i := range bend {
				bend[i] += math.Abs(c.term.At(i, i))
			}
		}
	}
	if !s.objective.Linear() && !s.state.restoring && s.objective.Hessian(c.term.Data, x) {
		add(c.objectiveBend, 1, true)
		for i := range x {
			c.objectiveTerms[i] = vec.DotMagnitudes(c.term.Row(i), x) + c.objectiveBend[i]*s.scale.least(i)
		}
	}
	equalities := s.equalities.Len()
	if !s.equalities.Linear() {
		add(c.constraintBend, 1, s.equalities.Hessian(c.term.Data, x, w.y[:equalities]))
	}
	if !s.inequalities.Linear() {
		add(c.constraintBend, 1, s.inequalities.Hessian(c.term.Data, x, w.y[equalities:][:s.inequalities.Len()]))
	}
	for j := w.finite; j < len(w.sites); j++ {
		t := &w.sites[j]
		if f, y := s.families[t.group], w.multiplier(t); f.Affine == nil && t.idle == 0 && y[0] > 0 {
			f.t = t.t
			add(c.constraintBend, -1, f.inX.Hessian(c.term.Data, x, y))
		}
	}
	return curved
}

// definiteShift is the share of its diagonal by which rounding may leave a
// semidefinite Hessian indefinite.
const definiteShift = 1e-13

// convexify hands the subproblem the exact Hessian if that is semidefinite, and
// otherwise one with the same eigenvectors and the magnitudes of its eigenvalues.
func (s *Solver) convexify() {
	c, unit := &s.curve, s.scale.unit
	largest := s.scaledHessian()
	if largest == 0 {
		return
	}
	c.convex.CopyFrom(c.term)
	shiftDiagonal(c.convex, largest)
	if !c.cholesky.Factorize(c.convex) {
		if !c.rebuild(c.convex, c.term, math.Abs) {
			return
		}
		shiftDiagonal(c.convex, largest)
		// Exact steps need not descend at first, and may slide along a set of solutions for ever.
		if !s.state.settled && s.state.short == 0 {
			s.sub.Exact = c.exact
		}
	}
	for i := range s.n {
		row := c.convex.Row(i)
		for k := range row {
			row[k] /= unit[i] * unit[k]
		}
	}
	s.sub.Hessian = c.convex
}

// scaledHessian sets curve.term to the exact Hessian in scaled variables, and returns its largest entry.
func (s *Solver) scaledHessian() (largest float64) {
	c, unit := &s.curve, s.scale.unit
	for i := range s.n {
		for k, v := range c.exact.Row(i) {
			c.term.Set(i, k, v*unit[i]*unit[k])
		}
		largest = max(largest, vec.NormInf(c.term.Row(i)))
	}
	return largest
}

func shiftDiagonal(h dense.Matrix, largest float64) {
	for i := range h.Rows {
		h.Row(i)[i] += definiteShift*math.Abs(h.At(i, i)) + epsilon*epsilon*largest
	}
}

// rebuild sets dst to a with each eigenvalue replaced by a positive one. It overwrites c.term.
func (c *curvature) rebuild(dst, a dense.Matrix, replace func(float64) float64) bool {
	if !c.eigen.Factorize(a) {
		return false
	}
	for i, value := range c.eigen.Values() {
		vec.ScaleTo(c.term.Row(i), math.Sqrt(replace(value)), c.eigen.Vectors().Row(i))
	}
	c.ws.RankK(dst, 1, c.term, dense.Transposed, 0)
	dst.MirrorLower()
	return true
}

// rowSink takes the rows r of terms r r' of the Hessian.
type rowSink func(r []float64, sign float64)

// addMotion adds zeta grad t l_tt grad t' of Proposition 2.2(d), the curvature
// that comes from a minimiser's moving with x. By (2.6), grad t' = -P q, where P is
// the peak's Motion and q the mixed derivative of lambda, so the term is zeta q'Pq.
func (s *Solver) addMotion(t *site, add rowSink) {
	f, q := s.families[t.group], s.curve.mixed
	p := t.peak.Motion
	for k := range f.dim { // a Cholesky factorisation of P, which may be singular
		pivot, column := p[k][k], p[k]
		if !(pivot > 1e-10*t.peak.Motion[k][k]) {
			continue
		}
		clear(s.work)
		for i := range f.dim {
			vec.Axpy(s.work, column[i]*math.Sqrt(t.zeta/pivot), q[i*s.n:][:s.n])
			for l := range f.dim {
				p[i][l] -= column[i] * column[l] / pivot
			}
		}
		add(s.work, 1)
	}
}

// sensitivity leaves a minimiser's mixed derivatives in s.curve, and reports whether it moves.
func (s *Solver) sensitivity(t *site) bool {
	if t.peak == nil || !t.peak.Moves() {
		return false
	}
	f := s.families[t.group]
	return f.mixed(s.curve.mixed[:f.dim*s.n], s.curve.slopes[:f.dim*f.Size], s.now.x, t.peak)
}

// addBend adds zeta J'(I - ww')J/|g[1:]|, with J the tail of the Jacobian and w
// the direction of the tail of g: the curvature of the cone itself, as in (3.9).
func (s *Solver) addBend(zeta float64, g []float64, jacobian dense.Matrix, add rowSink) {
	m, u, along := len(g), s.cone[:len(g)], s.terms
	norm := normalAt(u, g)
	if m < 3 || norm == 0 || zeta == 0 {
		return
	}
	dense.MulVec(along, 1, jacobian.View(1, 0, m-1, s.n), dense.Transposed, u[1:], 0)
	for i := 1; i < m; i++ {
		vec.AddScaled(s.work, jacobian.Row(i), -u[i], along)
		vec.Scale(s.work, math.Sqrt(math.Abs(zeta)/norm))
		add(s.work, math.Copysign(1, zeta))
	}
}

// addRoot is the rowSink for terms that are known to be positive.
func (s *Solver) addRoot(r []float64, _ float64) { copy(s.sub.AddCurvature(), r) }

// addExact is the rowSink that adds to the dense Hessian.
func (s *Solver) addExact(r []float64, sign float64) {
	for i, v := range r {
		vec.Axpy(s.curve.exact.Row(i), sign*v, r)
	}
}
