package sdp

import (
	"math"

	"github.com/forall/forall/chol"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
)

// unshifted is what SDPIP has of its own: the Newton equations for (2.11), in
// which J dx = -g holds exactly, and the l1 penalty of its merit function.
type unshifted struct {
	// rows is J L^-T for K = LL', and cholesky factorises J K^-1 J' in product.
	rows, product dense.Matrix
	cholesky      *chol.Cholesky
	// weights[i] multiplies |g[i]| in the merit function.
	weights []float64
}

func newUnshifted(m, n int, ws *dense.Workspace) *unshifted {
	return &unshifted{rows: dense.New(m, n+1), product: dense.New(m, m), cholesky: chol.New(m, ws), weights: make([]float64, m)}
}

// isUnshifted reports whether SDPIP's rules are in force. Phase I needs the shift.
func (s *Solver) isUnshifted() bool { return s.exact != nil && !s.searching && s.m > 0 }

func (u *unshifted) factorise(s *Solver) bool {
	for i := range s.m {
		row := u.rows.Row(i)
		row[copy(row, s.jacobian.Row(i))] = 0
		s.hold(row)
	}
	s.ws.SolveTriangular(u.rows, dense.Right, s.cholesky.L(), dense.Transposed)
	s.ws.RankK(u.product, 1, u.rows, dense.Plain, 0)
	for i := range s.m {
		// Dependent equalities would make the product singular.
		u.product.Row(i)[i] += 1e-12*u.product.At(i, i) + 1e-12*s.delta[i]
	}
	return u.cholesky.FactorizeInPlace(u.product)
}

// solve is [Solver.solve] with delta = 0. By default K holds J'J/delta all the
// same, to spare it a shift; that leaves dx as it is and adds b/delta to dy.
func (u *unshifted) solve(s *Solver, d *direction) {
	l, b := s.cholesky.L(), s.spareG
	copy(b, d.y)
	s.hold(d.x)
	dense.SolveTriangularVec(d.x, l, dense.Plain)
	dense.MulVec(d.y, -1, u.rows, dense.Plain, d.x, -1)
	u.cholesky.SolveVec(d.y)
	dense.MulVec(d.x, 1, u.rows, dense.Transposed, d.y, 1)
	dense.SolveTriangularVec(d.x, l, dense.Transposed)
	if !s.printed() {
		for i := range d.y {
			d.y[i] += b[i] / s.delta[i]
		}
	}
}

// raisePenalty keeps the weights above the new multipliers, so that the step
// descends. As printed, they are one number that starts at 1 and never falls.
func (u *unshifted) raisePenalty(s *Solver) {
	for i, y := range s.at.y {
		need := 1.1 * math.Abs(y+s.step.y[i])
		if s.printed() {
			u.weights[i] = max(u.weights[i], need, 1)
		} else {
			need += math.Abs(s.at.g[i]) / s.delta[i] * min(1, s.softness)
			u.weights[i] = max(need, (u.weights[i]+need)/2)
		}
	}
	if s.printed() {
		vec.Fill(u.weights, vec.NormInf(u.weights))
	}
}

func (u *unshifted) penalty(g []float64) float64 { return dotMagnitudes(u.weights, g) }
