package lmi

import (
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
)

// Scaling linearises complementarity at a pair X, Z. Whatever the direction,
// the dual step (3.8) that goes with a step dX is
//
//	dZ = mu X^-1 - Z - H(dX),
//
// where the linear operator H is
//
//	NT   W^-1 dX W^-1,  with W Z W = X
//	HKM  (X^-1 dX Z + Z dX X^-1) / 2
//	AHO  L_X^-1 (Z o dX).
type Scaling struct {
	f         *Function
	direction Direction
	x, z      *Factor
	inverse   Matrix // X^-1
	weight    Matrix // W^-1, for NT
	// basis and values are, for AHO, the eigenvectors and eigenvalues of X. For
	// NT they are the T and d with T X T' = I and T^-T Z T^-1 = diag(d). HKM has none.
	basis  Matrix
	values [][]float64
	ok     bool
}

// NewScaling returns a Scaling for f. The zero Direction stands for NT; any
// other that is not named in this package causes a panic.
func (f *Function) NewScaling(d Direction) *Scaling {
	if d < 0 || d > AHO {
		panic("lmi: unknown direction")
	}
	s := &Scaling{f: f, direction: max(d, NT), inverse: f.NewMatrix()}
	if s.direction == HKM {
		return s
	}
	s.basis = f.NewMatrix()
	if s.direction == NT {
		s.weight = f.NewMatrix()
	}
	for _, p := range f.pieces {
		s.values = append(s.values, make([]float64, p.size))
	}
	return s
}

// Set takes X and Z from their factors, which must stay unchanged while the
// Scaling is in use. It reports false if rounding has made the pair unusable,
// and then the other methods panic.
func (s *Scaling) Set(x, z *Factor) bool {
	z.mustHold()
	x.Inverse(s.inverse)
	s.x, s.z, s.ok = x, z, false
	for i := range s.f.pieces {
		if s.direction == NT && !s.setWeight(i) || s.direction == AHO && !s.setEigenvectors(i) {
			return false
		}
	}
	s.ok = true
	return true
}

func (s *Scaling) mustHold() {
	if !s.ok {
		panic("lmi: the scaling has not been set")
	}
}

// setEigenvectors prepares L_X^-1 on piece i.
func (s *Scaling) setEigenvectors(i int) bool {
	p := &s.f.pieces[i]
	return s.f.work.Eigen(p.of(s.basis), s.values[i], p.of(s.x.x)) && s.values[i][0] > 0
}

// diagonalise finds T = Q'L^-1 and d on piece i, from X = LL' and L'ZL = Q diag(d) Q'.
// Near the central path every d is near mu, however ill-conditioned X and Z are.
func (s *Scaling) diagonalise(i int) bool {
	p, ws := &s.f.pieces[i], s.f.work.Dense
	l, t := s.x.pieces[i].L(), p.of(s.basis)
	b, product := s.f.scratch(p.size)
	b.CopyFrom(l)
	ws.MulTriangular(b, dense.Left, s.z.pieces[i].L(), dense.Transposed)
	ws.RankK(product, 1, b, dense.Transposed, 0)
	if !s.f.work.Eigen(t, s.values[i], product) {
		return false
	}
	if d := s.values[i]; d[0] < 1e-8*d[p.size-1] {
		// Far from the path, d is better taken as the squared lengths |Bq|^2.
		ws.Mul(product, 1, t, dense.Plain, b, dense.Transposed, 0)
		for k := range d {
			d[k] = vec.Dot(product.Row(k), product.Row(k))
		}
	}
	ws.SolveTriangular(t, dense.Right, l, dense.Plain)
	return s.values[i][0] > 0
}

// setWeight computes W^-1 = T' diag(d)^(1/2) T on piece i.
func (s *Scaling) setWeight(i int) bool {
	p := &s.f.pieces[i]
	w := p.of(s.weight)
	if !s.diagonalise(i) {
		return false
	}
	g, _ := s.f.scratch(p.size)
	for k, d := range s.values[i] {
		vec.ScaleTo(g.Row(k), math.Sqrt(math.Sqrt(d)), p.of(s.basis).Row(k))
	}
	s.f.work.Dense.RankK(w, 1, g, dense.Transposed, 0)
	w.MirrorLower()
	return true
}

// sides returns the A and B with H(dX) = (A dX B + B dX A)/2, for NT and HKM.
func (s *Scaling) sides(p *piece) (a, b dense.Matrix) {
	if s.direction == NT {
		return p.of(s.weight), p.of(s.weight)
	}
	return p.of(s.inverse), p.of(s.z.x)
}

// Apply sets dst = H(dx).
func (s *Scaling) Apply(dst, dx Matrix) {
	s.mustHold()
	for i := range s.f.pieces {
		p := &s.f.pieces[i]
		s.apply(i, p.of(dst), p.of(dx))
	}
}

// apply sets dst = H(dx) on piece i. It uses the first scratch matrix, after
// it has finished with dx.
func (s *Scaling) apply(i int, dst, dx dense.Matrix) {
	p, ws := &s.f.pieces[i], s.f.work.Dense
	work, _ := s.f.scratch(p.size)
	switch {
	case p.size == 1:
		dst.Data[0] = dx.Data[0] * p.of(s.z.x).Data[0] * p.of(s.inverse).Data[0]
	case s.direction == NT:
		congruence(ws, dst, p.of(s.weight), dense.Plain, dx, work)
	case s.direction == HKM:
		ws.Mul(work, 1, dx, dense.Plain, p.of(s.z.x), dense.Plain, 0)
		jordan(ws, dst, p.of(s.inverse), work)
	default:
		jordan(ws, dst, p.of(s.z.x), dx)
		solveLyapunov(ws, dst, p.of(s.basis), s.values[i], work)
	}
}

// DualDirection sets dst = mu X^-1 - Z - H(dx), which is (3.8). Block k has
// the barrier weight mu[k].
func (s *Scaling) DualDirection(dst Matrix, mu []float64, dx Matrix) {
	s.Apply(dst, dx)
	for k, block := range dst {
		block.AddScaled(1, s.z.x[k])
		block.Scale(-1)
		block.AddScaled(mu[k], s.inverse[k])
	}
}

// AddSchur adds H_P of (3.18) to the lower triangle of the n by n matrix dst.
// Its entries are (<F_i, H(F_j)> + <F_j, H(F_i)>)/2. Under NT and HKM the two
// halves are equal and the matrix is positive semidefinite.
func (s *Scaling) AddSchur(dst dense.Matrix) {
	s.mustHold()
	if dst.Rows != s.f.n || dst.Cols != s.f.n {
		panic(errShape)
	}
	for i := range s.f.pieces {
		p := &s.f.pieces[i]
		if s.direction == AHO && p.size > 1 {
			s.addSchurByColumns(dst, i)
		} else {
			a, b := s.sides(p)
			p.AddSchur(dst, a, b, s.f.work)
		}
	}
}

const errShape = "lmi: mismatched shapes"

// addSchurByColumns applies H to one coefficient after another, since AHO's
// operator is no product that sparsity could shorten.
func (s *Scaling) addSchurByColumns(dst dense.Matrix, i int) {
	p, column := &s.f.pieces[i], s.f.column
	coefficient, image := s.f.scratch(p.size)
	for k := range p.Terms() {
		j := p.Term(coefficient, k)
		s.apply(i, image, coefficient)
		clear(column)
		p.AddAdjoint(column, 0.5, image)
		column[j] *= 2
		for row, v := range column {
			dst.Row(max(row, j))[min(row, j)] += v
		}
	}
}
