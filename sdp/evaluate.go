package sdp

import (
	"errors"
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/smooth"
	"github.com/forall/forall/internal/valid"
	"github.com/forall/forall/internal/vec"
)

// derivatives belong to the iterate.
type derivatives struct {
	// gradient is that of f, or zero in phase I.
	gradient []float64
	jacobian dense.Matrix
	// hessian is G, and curved says that it may be nonzero.
	hessian dense.Matrix
	curved  bool
}

// constrain sets w.g and w.X at w.x, and reports whether they are defined.
func (s *Solver) constrain(w *iterate) bool {
	return s.cone.evaluate(w.X, w.x) && s.equalities.Value(w.g, w.x[:s.n])
}

// enter factorises w.X and w.Z and sets w.f. It reports whether w is an
// interior point, and calls the objective only if so.
func (s *Solver) enter(w *iterate) bool {
	if !w.fx.Factorize(w.X) || !w.fz.Factorize(w.Z) {
		return false
	}
	w.f = 0
	if !s.searching {
		w.f = s.objective.Value(w.x[:s.n])
	}
	return valid.IsFinite(w.f)
}

// value returns f at the iterate, which phase I does not keep.
func (s *Solver) value() float64 {
	if s.searching {
		return s.objective.Value(s.at.x[:s.n])
	}
	return s.at.f
}

// differentiate sets all the derivatives, and reports whether they are finite.
func (s *Solver) differentiate() bool {
	if !s.linearise() {
		return false
	}
	if s.quasi != nil {
		s.quasi.after(s)
		return true
	}
	return s.secondDerivatives()
}

// linearise sets the first derivatives.
func (s *Solver) linearise() bool {
	x, fixed := s.at.x[:s.n], s.fixed[:s.n]
	clear(s.gradient)
	return (s.equalities.Jacobian(s.jacobian.Data, x) || excuse(s.jacobian.Data, fixed)) &&
		s.cone.differentiate(x, fixed) &&
		(s.searching || s.objective.Gradient(s.gradient[:s.n], x) || excuse(s.gradient[:s.n], fixed))
}

// secondDerivatives sets G to the Hessian of the Lagrangian.
func (s *Solver) secondDerivatives() bool {
	x, c := s.at.x[:s.n], s.cone
	// The factor is still needed, but the matrix that it came from is not.
	part := s.matrix.Data[:s.n*s.n]
	s.curved = false
	if !s.searching && !s.objective.Linear() {
		s.objective.Hessian(s.hessian.Data, x)
		s.curved = true
	}
	add := func(sign float64) {
		if s.curved {
			vec.Axpy(s.hessian.Data, sign, part)
		} else {
			vec.ScaleTo(s.hessian.Data, sign, part)
		}
		s.curved = true
	}
	if !s.equalities.Linear() {
		s.equalities.Hessian(part, x, s.at.y)
		add(-1)
	}
	if !c.inequalities.Linear() {
		c.inequalities.Hessian(part, x, s.at.Z[0].Data[:c.jacobian.Rows])
		add(1)
	}
	for k, m := range c.nonlinear {
		m.hessian(part, x, s.at.Z[c.firstNonlinear()+k])
		add(-1)
	}
	if !s.curved {
		return true
	}
	for j, fixed := range s.fixed[:s.n] {
		if fixed {
			isolate(s.hessian, j, 0)
		}
	}
	return valid.AllFinite(s.hessian.Data)
}

// isolate clears row and column j of a, and sets their diagonal entry.
func isolate(a dense.Matrix, j int, diagonal float64) {
	clear(a.Row(j))
	for i := range a.Rows {
		a.Data[i*a.Stride+j] = 0
	}
	a.Set(j, j, diagonal)
}

// lagrangianGradient sets dst to the gradient in x of L, at the iterate's multipliers.
func (s *Solver) lagrangianGradient(dst []float64) {
	copy(dst, s.gradient)
	dense.MulVec(dst[:s.n], -1, s.jacobian, dense.Transposed, s.at.y, 1)
	s.cone.addAdjoint(dst, -1, s.at.Z)
	s.hold(dst)
}

// hold zeroes the entries of v that belong to fixed variables.
func (s *Solver) hold(v []float64) {
	for j, fixed := range s.fixed {
		if fixed {
			v[j] = 0
		}
	}
}

// explain returns the error for a start at which something is not finite.
func (s *Solver) explain() error {
	x := s.at.x[:s.n]
	errs := []error{s.equalities.Explain(x), s.cone.inequalities.Explain(x)}
	for _, m := range s.cone.nonlinear {
		z := dense.New(m.Size, m.Size)
		vec.Fill(z.Data, 1)
		errs = append(errs, m.explain(x, z))
	}
	for _, err := range append(errs, s.objective.Explain(x)) {
		if err != nil {
			return startError{err}
		}
	}
	return startError{errors.New("a value overflows")}
}

// startError says that the problem is not defined where the iteration must begin.
type startError struct{ error }

func (e startError) Error() string { return "at the starting point, " + e.error.Error() }
func (e startError) Unwrap() error { return e.error }

// quasiNewton keeps the BFGS estimate of G, in the units of x and of f.
type quasiNewton struct {
	estimate     *smooth.BFGS
	step, change []float64
	// scale is the unit of f. It is zero until the first step after a reset.
	scale   float64
	pending bool
}

func newQuasiNewton(n int) *quasiNewton {
	return &quasiNewton{estimate: smooth.NewBFGS(n), step: make([]float64, n+1), change: make([]float64, n+1)}
}

func (q *quasiNewton) reset() {
	q.estimate.Reset()
	q.scale, q.pending = 0, false
}

// before notes the old point's gradient of L at the new multipliers.
func (q *quasiNewton) before(s *Solver) {
	s.lagrangianGradient(q.change)
	vec.AddScaled(q.step, s.at.x, -1, s.trial.x)
	q.pending = true
}

// after updates the estimate from the new derivatives, and writes it to G.
func (q *quasiNewton) after(s *Solver) {
	n := s.n
	s.curved = !(s.linearConstraints() && (s.searching || s.objective.Linear()))
	if !s.curved {
		return
	}
	if q.scale == 0 {
		q.scale = dotMagnitudes(s.gradient, s.unit) / float64(n)
		if q.scale == 0 || s.settings.AsPrinted {
			q.scale = 1
		}
	}
	if q.pending {
		s.lagrangianGradient(s.spare)
		for j, u := range s.unit[:n] {
			q.step[j] /= u
			q.change[j] = (s.spare[j] - q.change[j]) * u / q.scale
		}
		if size := vec.NormInf(q.step[:n]); size > 100*epsilon && !math.IsInf(size, 0) {
			q.estimate.Update(q.step[:n], q.change[:n])
		}
		q.pending = false
	}
	for i := range n {
		row := s.hessian.Row(i)
		for j, v := range q.estimate.Hessian[i*n:][:n] {
			row[j] = v * q.scale / (s.unit[i] * s.unit[j])
		}
	}
}

// linearConstraints reports whether every constraint is known to be affine.
func (s *Solver) linearConstraints() bool { return s.equalities.Linear() && s.cone.affine() }
