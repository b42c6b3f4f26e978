package compile

import (
	"math"
	"math/rand/v2"

	"github.com/forall/forall/chol"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/syntax"
)

// At returns entry (i, j), counting from 0.
func (s Symmetric) At(i, j int) expr.ID {
	if j > i {
		i, j = j, i
	}
	return s.Lower[i*(i+1)/2+j]
}

// Dense returns the matrix whose lower triangle is values, in the order of s.Lower.
func (s Symmetric) Dense(values []float64) dense.Matrix {
	m := dense.New(s.Order, s.Order)
	for i := range s.Order {
		copy(m.Row(i), values[i*(i+1)/2:][:i+1])
	}
	m.MirrorLower()
	return m
}

// symmetric returns the value of x, which must be a symmetric matrix.
func (c *compiler) symmetric(x syntax.Expr, s *scope, user string) Symmetric {
	m := c.mustBeSquare(c.eval(x, s), x, user)
	c.spend(len(m.cells), x.Position())
	result, identical := Symmetric{Order: m.rows}, true
	for k, id := range m.cells {
		if v, _ := c.g.Constant(id); math.IsInf(v, 0) {
			x.Position().Fail("entry %s of the matrix is infinite", m.subscripts(k))
		}
		if i, j := k/m.cols, k%m.cols; j <= i {
			result.Lower = append(result.Lower, id)
			identical = identical && id == m.at(j, i)
		}
	}
	if !identical {
		if k, ok := c.asymmetry(m, x.Position()); ok {
			x.Position().Fail("%s needs a symmetric matrix, but entry %s differs from entry %s",
				user, m.subscripts(k%m.cols*m.cols+k/m.cols), m.subscripts(k))
		}
	}
	return result
}

// asymmetry returns a cell below the diagonal that differs from its mirror
// image. The two may be one function written in two ways, as in A'*X*A, so they
// are compared at random points, of either sign and of several sizes.
func (c *compiler) asymmetry(m *matrix, at syntax.Pos) (cell int, found bool) {
	c.spend(len(c.g.Reachable(m.cells...))+c.N(), at)
	program := c.g.Compile(m.cells...)
	random := rand.New(rand.NewPCG(1, 2))
	x, t := make([]float64, c.N()), make([]float64, expr.MaxIndices)
	for _, within := range []expr.Interval{{Lo: 0.1, Hi: 0.9}, {Lo: -1, Hi: 1}, {Lo: -1, Hi: -0.1}, {Lo: 10, Hi: 100}, {Lo: 1e5, Hi: 1e6}} {
		for i := range x {
			x[i] = sample(random, within, c.Lower[i], c.Upper[i])
		}
		program.Eval(x, t)
		value := func(i, j int) float64 { return program.Value(i*m.cols + j) }
		for i := range m.rows {
			for j := range i {
				a, b := value(i, j), value(j, i)
				diagonal := math.Sqrt(math.Abs(value(i, i))) * math.Sqrt(math.Abs(value(j, j)))
				if !(diagonal <= maxFinite) {
					diagonal = 0
				}
				if math.Abs(a-b) > 1e-10*(math.Abs(a)+math.Abs(b))+1e-13*diagonal || math.IsNaN(a) != math.IsNaN(b) {
					return i*m.cols + j, true
				}
			}
		}
	}
	return 0, false
}

// sample returns a random number within an interval, or if that number breaks a
// bound, one inside the bound. On the bound itself all unknowns could be equal.
func sample(random *rand.Rand, within expr.Interval, lower, upper float64) float64 {
	v := within.Lo + (within.Hi-within.Lo)*random.Float64()
	depth := func(bound float64) float64 {
		return random.Float64() * min(upper-lower, math.Abs(v)+math.Abs(bound))
	}
	switch {
	case v < lower:
		return lower + depth(lower)
	case v > upper:
		return upper - depth(upper)
	}
	return v
}

func (c *compiler) logDet(x *syntax.Call, s *scope) value {
	m := c.symmetric(x.Args[0], s, "logdet")
	numbers := c.constantCells(&matrix{cells: m.Lower})
	if numbers == nil {
		return value{id: expr.Zero, logDets: []LogDet{{x.Pos, 1, m, expr.One}}}
	}
	flops := math.Pow(float64(m.Order), 3) / 6
	c.foresee(flops/flopsPerStep, x.Pos)
	c.spend(int(flops/flopsPerStep), x.Pos)
	factor := chol.New(m.Order, dense.NewWorkspace(1))
	if !factor.Factorize(m.Dense(numbers)) {
		x.Fail("logdet needs a positive definite matrix, and this one is not")
	}
	return value{id: c.encloseLogDet(factor.LogDet(), m)}
}
