package fuzz

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/lmi"
	"github.com/forall/forall/sdp"
)

type sdpKind int

const (
	sdpConvex     sdpKind = iota
	sdpDegenerate         // flat objective, zero multipliers, repeated rows
	sdpScaled             // cost, rows and variables in wild units
	sdpNonconvex          // curved equalities, bilinear matrices, an indefinite objective
	sdpInfeasible
	sdpUnbounded
	sdpKinds
)

// sdpQuadratic is value + slope'd + sum of sign[k] (root[k]'d)^2/2, in d = x - solution.
type sdpQuadratic struct {
	value       float64
	slope, sign []float64
	root        [][]float64
}

// sdpMatrix is value + sum of d[j] slope[j] - (left'd)(right'd) bend.
type sdpMatrix struct {
	value, bend dense.Matrix
	slope       []dense.Matrix
	left, right []float64
}

// sdpCase is a problem built backwards from its answer.
type sdpCase struct {
	kind                     sdpKind
	solution, start          []float64
	lower, upper             []float64
	objective                sdpQuadratic
	equalities, inequalities []sdpQuadratic
	matrices                 []sdpMatrix
}

type sdpRandom struct {
	*rand.Rand
	n int
}

func (r sdpRandom) vector(n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = r.NormFloat64()
	}
	return v
}

// along returns a random vector whose product with the unit vector way is rate.
func (r sdpRandom) along(way []float64, rate float64) []float64 {
	v := r.vector(r.n)
	vec.Axpy(v, rate-vec.Dot(v, way), way)
	return v
}

func (r sdpRandom) curve(q *sdpQuadratic, terms int, convex bool) {
	for range terms {
		sign := 0.5
		if !convex && r.IntN(2) == 0 {
			sign = -0.2
		}
		q.root, q.sign = append(q.root, r.vector(r.n)), append(q.sign, sign)
	}
}

// complementary returns semidefinite X and Z with XZ = 0, whose ranks add up to size-spare.
func (r sdpRandom) complementary(size, spare int) (x, z dense.Matrix) {
	x, z = dense.New(size, size), dense.New(size, size)
	var basis [][]float64
	rank := r.IntN(size + 1)
	for k := range size - spare {
		v := r.vector(size)
		for range 2 {
			for _, b := range basis {
				vec.Axpy(v, -vec.Dot(v, b), b)
			}
		}
		vec.Scale(v, 1/vec.Norm2(v))
		basis = append(basis, v)
		if k < rank {
			sdpAddOuter(x, 0.5+r.Float64(), v)
		} else {
			sdpAddOuter(z, 0.5+r.Float64(), v)
		}
	}
	return x, z
}

func sdpAddOuter(m dense.Matrix, weight float64, v []float64) {
	for i := range v {
		vec.Axpy(m.Row(i), weight*v[i], v)
	}
	m.MirrorLower()
}

// sdpGenerate draws a KKT point and then a problem that has it. Every
// inequality improves along one direction that the equalities allow, so there
// is an interior; for an unbounded problem that direction is the ray.
func sdpGenerate(seed uint64, kind sdpKind) *sdpCase {
	r := sdpRandom{Rand: rand.New(rand.NewPCG(seed, 5))}
	r.n = 2 + r.IntN(7)
	n, convex, curved := r.n, kind != sdpNonconvex, kind != sdpUnbounded && r.IntN(4) > 0
	c := &sdpCase{kind: kind, solution: r.vector(n), start: make([]float64, n), lower: make([]float64, n), upper: make([]float64, n)}
	way := r.vector(n)
	vec.Scale(way, 1/vec.Norm2(way))
	gradient := make([]float64, n) // of f, which cancels the constraints'
	multiplier := func() float64 {
		if kind == sdpDegenerate && r.IntN(3) == 0 {
			return 0
		}
		return 0.2 + r.Float64()
	}
	for range r.IntN(n/2 + 1) {
		q := sdpQuadratic{slope: r.along(way, 0)}
		if !convex {
			r.curve(&q, 1, false)
		}
		vec.Axpy(gradient, r.NormFloat64(), q.slope)
		c.equalities = append(c.equalities, q)
	}
	for range r.IntN(n + 1) {
		q := sdpQuadratic{slope: r.along(way, -0.2-r.Float64())}
		if curved {
			r.curve(&q, r.IntN(3), convex)
		}
		if r.IntN(2) == 0 {
			q.value = -0.1 - r.Float64()
		} else {
			vec.Axpy(gradient, -multiplier(), q.slope)
		}
		c.inequalities = append(c.inequalities, q)
	}
	for j, x := range c.solution {
		c.lower[j], c.upper[j] = math.Inf(-1), math.Inf(1)
		behind, ahead, sign := &c.lower[j], &c.upper[j], math.Copysign(1, way[j])
		if sign < 0 {
			behind, ahead = ahead, behind
		}
		if r.IntN(4) == 0 {
			*behind = x
			gradient[j] += sign * multiplier()
		} else if r.IntN(4) == 0 || !convex {
			*behind = x - sign*(0.5+3*r.Float64())
		}
		if kind != sdpUnbounded && r.IntN(4) == 0 || !convex {
			*ahead = x + sign*(0.5+3*r.Float64())
		}
	}
	for range r.IntN(3) {
		size, spare := 1+r.IntN(4), 0
		if kind == sdpDegenerate {
			spare = r.IntN(2)
		}
		x, z := r.complementary(size, spare)
		m := sdpMatrix{value: x, slope: make([]dense.Matrix, n)}
		for j := range n {
			m.slope[j] = dense.New(size, size)
		}
		for row := range size {
			for col := range row + 1 {
				rate := 0.0
				if row == col {
					rate = 0.5
				}
				for j, v := range r.along(way, rate) {
					m.slope[j].Set(row, col, v)
					m.slope[j].Set(col, row, v)
				}
			}
		}
		for j := range n {
			gradient[j] += dense.Dot(m.slope[j], z)
		}
		if curved && r.IntN(2) == 0 {
			m.bend, m.left = dense.New(size, size), r.vector(n)
			sdpAddOuter(m.bend, 0.2, r.vector(size))
			if m.right = m.left; !convex {
				m.right = r.vector(n)
			}
		}
		c.matrices = append(c.matrices, m)
	}
	c.objective = sdpQuadratic{value: r.NormFloat64(), slope: gradient}
	spread := []float64{0, 1, 10}[r.IntN(3)]
	for j := range n {
		c.start[j] = spread * r.NormFloat64()
	}

	switch kind {
	case sdpConvex, sdpScaled, sdpNonconvex:
		r.curve(&c.objective, n+r.IntN(3), convex)
	case sdpDegenerate:
		r.curve(&c.objective, r.IntN(n), true)
		c.duplicate()
	case sdpUnbounded:
		c.objective.slope = r.along(way, -0.1-r.Float64())
	case sdpInfeasible:
		// The gradient's own Lagrangian shows that gradient'd >= 0 when feasible.
		r.curve(&c.objective, r.IntN(n), true)
		c.inequalities = append(c.inequalities, sdpQuadratic{value: math.Pow(10, -3*r.Float64()), slope: gradient})
		c.objective.slope = r.vector(n)
	}
	if kind == sdpScaled {
		factor := func() float64 { return math.Pow(10, 8*r.Float64()-4) }
		c.objective.scale(factor())
		for i := range c.rows() {
			c.scaleRow(i, factor())
		}
		for j := range n {
			c.scaleVariable(j, factor())
		}
	}
	return c
}

func (q *sdpQuadratic) scale(factor float64) {
	q.value *= factor
	vec.Scale(q.slope, factor)
	vec.Scale(q.sign, factor)
}

func (q sdpQuadratic) clone() sdpQuadratic {
	q.slope, q.sign, q.root = slices.Clone(q.slope), slices.Clone(q.sign), slices.Clone(q.root)
	for k, root := range q.root {
		q.root[k] = slices.Clone(root)
	}
	return q
}

// duplicate repeats the first equality and the first inequality.
func (c *sdpCase) duplicate() {
	for _, rows := range []*[]sdpQuadratic{&c.equalities, &c.inequalities} {
		if len(*rows) > 0 {
			*rows = append(*rows, (*rows)[0].clone())
		}
	}
}

func (c *sdpCase) rows() int { return len(c.equalities) + len(c.inequalities) + len(c.matrices) }

func (c *sdpCase) scaleRow(i int, factor float64) {
	switch scalars := len(c.equalities) + len(c.inequalities); {
	case i < len(c.equalities):
		c.equalities[i].scale(factor)
	case i < scalars:
		c.inequalities[i-len(c.equalities)].scale(factor)
	default:
		m := c.matrices[i-scalars]
		for _, part := range append([]dense.Matrix{m.value, m.bend}, m.slope...) {
			part.Scale(factor)
		}
	}
}

// scaleVariable measures x[j] in a unit that makes its values so many times larger.
func (c *sdpCase) scaleVariable(j int, factor float64) {
	for _, v := range [][]float64{c.solution, c.start, c.lower, c.upper} {
		v[j] *= factor
	}
	for _, q := range slices.Concat(c.equalities, c.inequalities, []sdpQuadratic{c.objective}) {
		q.slope[j] /= factor
		for _, root := range q.root {
			root[j] /= factor
		}
	}
	for _, m := range c.matrices {
		if m.slope[j].Scale(1 / factor); m.left != nil {
			if m.left[j] /= factor; &m.right[0] != &m.left[0] {
				m.right[j] /= factor
			}
		}
	}
}

// product returns a'(x - solution).
func (c *sdpCase) product(a, x []float64) (sum float64) {
	for j, v := range a {
		sum += v * (x[j] - c.solution[j])
	}
	return sum
}

func (c *sdpCase) value(q sdpQuadratic, x []float64) float64 {
	sum := q.value + c.product(q.slope, x)
	for k, root := range q.root {
		sum += q.sign[k] * math.Pow(c.product(root, x), 2) / 2
	}
	return sum
}

func (c *sdpCase) addGradient(dst []float64, weight float64, q sdpQuadratic, x []float64) {
	vec.Axpy(dst, weight, q.slope)
	for k, root := range q.root {
		vec.Axpy(dst, weight*q.sign[k]*c.product(root, x), root)
	}
}

func (c *sdpCase) functions(rows []sdpQuadratic) forall.Functions {
	if len(rows) == 0 {
		return forall.Functions{}
	}
	n := len(c.solution)
	return forall.Functions{
		Len: len(rows), Linear: !slices.ContainsFunc(rows, func(q sdpQuadratic) bool { return q.root != nil }),
		Value: func(dst, x []float64) {
			for i, q := range rows {
				dst[i] = c.value(q, x)
			}
		},
		Jacobian: func(dst, x []float64) {
			for i, q := range rows {
				c.addGradient(dst[i*n:][:n], 1, q, x)
			}
		},
		Hessian: func(dst, _, weights []float64) {
			for i, q := range rows {
				for k, root := range q.root {
					sdpAddOuter(dense.Wrap(n, n, dst), weights[i]*q.sign[k], root)
				}
			}
		},
	}
}

func (c *sdpCase) matrixValue(dst dense.Matrix, m sdpMatrix, x []float64) {
	dst.CopyFrom(m.value)
	for j, slope := range m.slope {
		dst.AddScaled(x[j]-c.solution[j], slope)
	}
	if m.left != nil {
		dst.AddScaled(-c.product(m.left, x)*c.product(m.right, x), m.bend)
	}
}

func (c *sdpCase) matrixDerivative(dst dense.Matrix, m sdpMatrix, x []float64, j int) {
	if dst.CopyFrom(m.slope[j]); m.left != nil {
		dst.AddScaled(-m.left[j]*c.product(m.right, x)-m.right[j]*c.product(m.left, x), m.bend)
	}
}

func (c *sdpCase) problem() sdp.Problem {
	n, f := len(c.solution), c.functions([]sdpQuadratic{c.objective})
	p := sdp.Problem{
		N: n, Lower: c.lower, Upper: c.upper, Start: c.start, Convex: c.kind != sdpNonconvex,
		Equalities: c.functions(c.equalities), Inequalities: c.functions(c.inequalities),
		Objective: forall.Function{
			Value: func(x []float64) float64 { return c.value(c.objective, x) }, Gradient: f.Jacobian, Linear: f.Linear,
			Hessian: func(dst, x []float64) { f.Hessian(dst, x, []float64{1}) },
		},
	}
	for _, m := range c.matrices {
		size := m.value.Rows
		if m.left == nil {
			constant := dense.New(size, size)
			c.matrixValue(constant, m, make([]float64, n))
			p.PSD = append(p.PSD, lmi.Block{Size: size, Dense: append([]dense.Matrix{constant}, m.slope...)})
			continue
		}
		p.NonlinearPSD = append(p.NonlinearPSD, sdp.Block{
			Size:  size,
			Value: func(dst dense.Matrix, x []float64) { c.matrixValue(dst, m, x) },
			Derivatives: func(dst, x []float64) {
				for j := range n {
					c.matrixDerivative(dense.Wrap(size, size, dst[j*size*size:]), m, x, j)
				}
			},
			Hessian: func(dst, _ []float64, z dense.Matrix) {
				for i := range n * n {
					dst[i] = -dense.Dot(z, m.bend) * (m.left[i/n]*m.right[i%n] + m.left[i%n]*m.right[i/n])
				}
			},
		})
	}
	return p
}
