package cases

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/index"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/soc"
)

// ChebyshevSISOCP is problem (5.3) of Okuno and Fukushima (2012). It fits
// F(t) = exp(t^2) + cos(t^2) and two of its derivatives by a polynomial p:
//
//	minimise v  subject to  |(p - F, p' - F', p'' - F'')| <= v  for all t in [-1, 1]
//
// The variables are v and then the coefficients, constant term first, and all
// start at 10. The paper's n counts v too: its tables have 5 and 7 coefficients.
func ChebyshevSISOCP(coefficients int) soc.Problem {
	n := coefficients + 1
	return soc.Problem{
		N: n,
		Objective: forall.Function{
			Value:    func(x []float64) float64 { return x[0] },
			Gradient: func(dst, _ []float64) { dst[0] = 1 },
			Linear:   true,
		},
		ForAll: []soc.Constraint{{
			Set:  index.Interval(-1, 1),
			Size: 4,
			Affine: func(a, b, at []float64) {
				t := at[0]
				a[0] = 1
				power, slope, bend := 1.0, 0.0, 0.0
				for k := 1; k < n; k++ {
					a[n+k], a[2*n+k], a[3*n+k] = power, slope, bend
					power, slope, bend = t*power, t*slope+power, t*bend+2*slope
				}
				exp := math.Exp(t * t)
				sin, cos := math.Sincos(t * t)
				b[1], b[2], b[3] = exp+cos, 2*t*(exp-sin), (4*t*t+2)*exp-2*sin-4*t*t*cos
			},
		}},
		Start: slices.Repeat([]float64{10}, max(n, 0)),
	}
}

// quadraticSISOCP holds M, c and the cones of problem (5.4).
type quadraticSISOCP struct {
	quadratic dense.Matrix
	linear    []float64
	cones     []polynomialCone
}

// polynomialCone holds the coefficients of A(t) and b(t), constant term first.
// The two have the same degree.
type polynomialCone struct {
	a []dense.Matrix
	b [][]float64
}

// RandomQuadraticSISOCP draws problem (5.4) of Okuno and Fukushima (2012), as in Experiment 3:
//
//	minimise    x'Mx/2 + c'x
//	subject to  A(t)x - b(t) in a second-order cone for all t in [-1, 1]
//
// It has 10 variables, which start at 10, and a cone of each size given. A(t) and
// b(t) are of degree 5, and the origin is strictly feasible.
func RandomQuadraticSISOCP(sizes []int, seed uint64) soc.Problem {
	const n, degree = 10, 5
	rng := rand.New(rand.NewPCG(seed, uint64(len(sizes))))
	uniform := func(rows, cols int, limit float64) dense.Matrix {
		m := dense.New(rows, cols)
		for i := range m.Data {
			m.Data[i] = limit * (2*rng.Float64() - 1)
		}
		return m
	}
	c := quadraticSISOCP{quadratic: dense.New(n, n), linear: uniform(1, n, 5).Data}
	root := uniform(n, n, 1)
	for i := range n {
		for j := range n {
			c.quadratic.Set(i, j, vec.Dot(root.Row(i), root.Row(j)))
		}
		c.quadratic.Row(i)[i] += 0.1
	}
	for _, m := range sizes {
		var cone polynomialCone
		for range degree + 1 {
			b := uniform(1, m, 2).Data
			b[0] = 0
			cone.a, cone.b = append(cone.a, uniform(m, n, 2)), append(cone.b, b)
			cone.b[0][0] -= vec.Norm1(b[1:])
		}
		c.cones = append(c.cones, cone)
	}
	return c.problem()
}

// problem returns the instance with the paper's start, x = (10, ..., 10).
func (c quadraticSISOCP) problem() soc.Problem {
	n := len(c.linear)
	p := soc.Problem{
		N: n,
		Objective: forall.Function{
			Value: func(x []float64) (f float64) {
				for i, v := range x {
					f += v * (vec.Dot(c.quadratic.Row(i), x)/2 + c.linear[i])
				}
				return f
			},
			Gradient: func(dst, x []float64) {
				copy(dst, c.linear)
				dense.MulVec(dst, 1, c.quadratic, dense.Plain, x, 1)
			},
			Hessian: func(dst, _ []float64) { dense.Wrap(n, n, dst).CopyFrom(c.quadratic) },
		},
		Start: slices.Repeat([]float64{10}, n),
	}
	for _, cone := range c.cones {
		m := cone.a[0].Rows
		p.ForAll = append(p.ForAll, soc.Constraint{
			Set:  index.Interval(-1, 1),
			Size: m,
			Affine: func(a, b, t []float64) {
				power := 1.0
				for l, coefficient := range cone.a {
					dense.Wrap(m, n, a).AddScaled(power, coefficient)
					vec.Axpy(b, power, cone.b[l])
					power *= t[0]
				}
			},
		})
	}
	return p
}
