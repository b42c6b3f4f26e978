package cases

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/index"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/lmi"
	"github.com/forall/forall/sip"
)

// LinearSIPLOG is problem (4.1) of Okuno and Fukushima (2018), with the sign of
// the log det corrected:
//
//	maximise    <Cost, X> + mu log det X
//	subject to  <A(t), X> >= 0 for all t in [0, 1],  trace X = 1
type LinearSIPLOG struct {
	// Cost is symmetric.
	Cost dense.Matrix
	// A holds the symmetric coefficients of the polynomial A(t), constant term first.
	A []dense.Matrix
}

// RandomLinearSIPLOG draws an instance of order m as in section 4.1: A has degree
// 9, entries are uniform on [-1, 1], and data are drawn again until the
// semi-infinite constraint cuts off the optimum that the problem has without it
// at this mu. For m below about 5, many instances are infeasible.
func RandomLinearSIPLOG(m int, mu float64, seed uint64) LinearSIPLOG {
	rng := rand.New(rand.NewPCG(seed, uint64(m)))
	var c LinearSIPLOG
	for range 1000 {
		c = LinearSIPLOG{Cost: uniformSymmetric(rng, m), A: make([]dense.Matrix, 10)}
		for l := range c.A {
			c.A[l] = uniformSymmetric(rng, m)
		}
		if c.binds(mu) {
			break
		}
	}
	return c
}

// binds is the paper's filter.
func (c LinearSIPLOG) binds(mu float64) bool {
	p := c.Problem(mu)
	g := p.ForAll[0].Value
	p.ForAll = nil
	res, err := sip.Solve(context.Background(), p, sip.Settings{Settings: forall.Settings{Tol: 1e-6}})
	for i := 0; i <= 20 && err == nil; i++ {
		if g(res.X, []float64{float64(i) / 20}) >= 1e-3 {
			return true
		}
	}
	return false
}

// Problem returns the instance as a minimisation over the upper triangle of X, by
// rows, starting from X = I/m. With mu = 0, X is only semidefinite.
func (c LinearSIPLOG) Problem(mu float64) sip.Problem {
	m := c.Cost.Rows
	n := m * (m + 1) / 2
	identity := dense.New(m, m)
	identity.SetIdentity()
	cost, trace := innerProduct(-1, c.Cost), innerProduct(1, identity)
	coefficients := dense.New(len(c.A), n)
	for l, a := range c.A {
		copy(coefficients.Row(l), innerProduct(-1, a))
	}
	p := sip.Problem{
		N: n,
		Objective: forall.Function{
			Value:    func(x []float64) float64 { return vec.Dot(cost, x) },
			Gradient: func(dst, _ []float64) { copy(dst, cost) },
			Linear:   true,
		},
		Equalities: forall.Functions{
			Len:      1,
			Value:    func(dst, x []float64) { dst[0] = vec.Dot(trace, x) - 1 },
			Jacobian: func(dst, _ []float64) { copy(dst, trace) },
			Linear:   true,
		},
		ForAll: []sip.Constraint{polynomialConstraint(coefficients)},
		Start:  innerProduct(1/float64(m), identity),
	}
	addMatrixVariable(&p, m, 0, mu)
	return p
}

// polynomialConstraint is the sum over l of t^l (row l)'x <= 0 on [0, 1].
func polynomialConstraint(coefficients dense.Matrix) sip.Constraint {
	set := index.Interval(0, 1)
	set.Samples = max(65, 8*coefficients.Rows+1)
	horner := func(x []float64, t float64) (value, first, second float64) {
		for l := coefficients.Rows - 1; l >= 0; l-- {
			value, first, second = value*t+vec.Dot(coefficients.Row(l), x), first*t+value, second*t+2*first
		}
		return value, first, second
	}
	return sip.Constraint{
		Set: set,
		Affine: func(a, t []float64) float64 {
			for l, power := 0, 1.0; l < coefficients.Rows; l, power = l+1, power*t[0] {
				vec.Axpy(a, power, coefficients.Row(l))
			}
			return 0
		},
		Value: func(x, t []float64) float64 {
			value, _, _ := horner(x, t[0])
			return value
		},
		IndexDerivatives: func(gradient, hessian, x, t []float64) (value float64) {
			value, gradient[0], hessian[0] = horner(x, t[0])
			return value
		},
	}
}

// RandomNonconvexSIPLOG draws problem (4.2) of order m, with n = m(m+1)/2:
//
//	minimise    x'Mx/2 + c'x + |x|^4/100 - mu log det(X + I/100)
//	subject to  sum of x_i t^(i-1) <= sum of t^(2i) + sin(9 pi t) + 2  for all t in [0, 1]
//
// Here x is the upper triangle of X, by rows, and starts from X = I/m. The entries
// of M and c are uniform on [-1, 1]. There are many local minima.
func RandomNonconvexSIPLOG(m int, mu float64, seed uint64) sip.Problem {
	const omega, kappa = 0.01, 0.01
	rng := rand.New(rand.NewPCG(seed, uint64(m)))
	n := m * (m + 1) / 2
	quadratic, linear := uniformSymmetric(rng, n), make([]float64, n)
	for i := range linear {
		linear[i] = 2*rng.Float64() - 1
	}
	identity := dense.New(m, m)
	identity.SetIdentity()
	p := sip.Problem{N: n, Start: innerProduct(1/float64(m), identity)}
	p.Objective = forall.Function{
		Value: func(x []float64) float64 {
			square := vec.Dot(x, x)
			sum := vec.Dot(linear, x) + omega*square*square
			for i, v := range x {
				sum += v * vec.Dot(quadratic.Row(i), x) / 2
			}
			return sum
		},
		Gradient: func(dst, x []float64) {
			vec.AddScaled(dst, linear, 4*omega*vec.Dot(x, x), x)
			dense.MulVec(dst, 1, quadratic, dense.Plain, x, 1)
		},
		Hessian: func(dst, x []float64) {
			square := vec.Dot(x, x)
			for i, v := range x {
				vec.AddScaled(dst[i*n:][:n], quadratic.Row(i), 8*omega*v, x)
				dst[i*n+i] += 4 * omega * square
			}
		},
	}
	set := index.Interval(0, 1)
	set.Samples = 257
	p.ForAll = []sip.Constraint{{Set: set, Affine: func(a, t []float64) float64 {
		b := math.Sin(9*math.Pi*t[0]) + 2
		// Powers below the cut-off add nothing, and would end in slow subnormal numbers.
		for i, power := 0, 1.0; i < n && power > 1e-100; i++ {
			a[i], power = power, power*t[0]
			b += power * power
		}
		return b
	}}}
	addMatrixVariable(&p, m, kappa, mu)
	return p
}

// addMatrixVariable adds -mu log det(X + shift I), or with mu = 0 makes that matrix semidefinite.
func addMatrixVariable(p *sip.Problem, m int, shift, mu float64) {
	block := lmi.Block{Size: m}
	for i, v := 0, 0; i < m; i++ {
		if shift != 0 {
			block.Entries = append(block.Entries, lmi.Entry{Var: lmi.Constant, Row: i, Col: i, Value: shift})
		}
		for j := i; j < m; j, v = j+1, v+1 {
			block.Entries = append(block.Entries, lmi.Entry{Var: v, Row: i, Col: j, Value: 1})
		}
	}
	if mu == 0 {
		p.PSD = []lmi.Block{block}
	} else {
		p.LogDet = []sip.LogDet{{Weight: mu, Block: block}}
	}
}

// innerProduct returns the coefficients of scale <a, X> in the upper triangle of X.
func innerProduct(scale float64, a dense.Matrix) []float64 {
	var row []float64
	for i := range a.Rows {
		row = append(row, scale*a.At(i, i))
		for _, v := range a.Row(i)[i+1:] {
			row = append(row, 2*scale*v)
		}
	}
	return row
}

func uniformSymmetric(rng *rand.Rand, m int) dense.Matrix {
	a := dense.New(m, m)
	for i := range m {
		for j := range i + 1 {
			a.Set(i, j, 2*rng.Float64()-1)
		}
	}
	a.MirrorLower()
	return a
}
