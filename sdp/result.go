package sdp

import (
	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/lmi"
)

func (s *Solver) allocateResult() {
	c := s.cone
	duals := c.tangent.NewMatrix()
	s.result.Point = Point{
		X: make([]float64, s.n), Equality: make([]float64, s.m), Inequality: make([]float64, c.jacobian.Rows),
		Bound: make([]float64, s.n), PSD: duals[1:c.firstNonlinear():c.firstNonlinear()], NonlinearPSD: duals[c.firstNonlinear():],
	}
	s.result.MinEigenvalue = make([]float64, len(duals)-1)
}

// record copies the iterate, which has been measured, into the result.
func (s *Solver) record() {
	r, at, c := &s.result, s.at, s.cone
	if s.residuals.Max() < 0.7*s.best {
		s.fruitless, s.idle = 0, min(s.idle, idleSteps+1)
	}
	s.best = s.residuals.Max()
	r.Objective, r.Violation, r.Residuals, r.KKT = s.value(), s.violation, s.residuals, s.rho(0)
	copy(r.X, at.x)
	vec.ScaleTo(r.Equality, -1, at.y)
	copy(r.Inequality, at.Z[0].Data)
	lmi.Matrix(r.PSD).CopyFrom(at.Z[1:])
	lmi.Matrix(r.NonlinearPSD).CopyFrom(at.Z[c.firstNonlinear():])

	// A fixed variable's multiplier is whatever makes L stationary.
	rest := s.spare
	copy(rest, s.gradient)
	dense.MulVec(rest[:s.n], -1, s.jacobian, dense.Transposed, at.y, 1)
	c.addAdjoint(rest, -1, at.Z)
	for j := range r.Bound {
		r.Bound[j] = 0
		if s.fixed[j] {
			r.Bound[j] = -rest[j]
		}
	}
	for i, b := range c.bounds {
		r.Bound[b.variable] -= b.sign * at.Z[0].Data[c.jacobian.Rows+i]
	}
}

// normalise scales the recorded multipliers.
func (s *Solver) normalise(factor float64) {
	r := &s.result
	vec.Scale(r.Equality, factor)
	vec.Scale(r.Inequality, factor)
	vec.Scale(r.Bound, factor)
	lmi.Matrix(r.PSD).Scale(factor)
	lmi.Matrix(r.NonlinearPSD).Scale(factor)
}

// finish completes the result that was last recorded.
func (s *Solver) finish(status forall.Status, reason string) error {
	r, w := &s.result, s.trial
	if status == forall.Optimal && !(r.Residuals.Max() <= s.settings.Tol) {
		status, reason = forall.Inaccurate, "the paper's stopping rule holds, but not the package's"
	}
	r.Status, r.Reason, r.Iterations, r.Ray = status, reason, s.iterations, nil
	if status == forall.Unbounded {
		r.Ray = s.ray
	}
	for _, m := range s.cone.nonlinear {
		if err := m.symmetric(r.X); err != nil {
			return err
		}
	}
	w.x[copy(w.x, r.X)] = 0
	s.cone.evaluate(w.X, w.x)
	for k, block := range w.X[1:] {
		r.MinEigenvalue[k] = s.cone.tangent.MinEigenvalue(block)
	}
	return nil
}
