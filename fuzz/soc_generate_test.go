package fuzz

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

type socKind int

const (
	socPlain socKind = iota
	socNonlinear
	socDegenerate
	socScaled
	socInfeasible
	socUnbounded
	socKinds
)

// socCase is a convex problem built backwards from a KKT point. All its
// functions are written in e = x - solution.
type socCase struct {
	rng    *rand.Rand
	kind   socKind
	status forall.Status
	n      int

	solution, start, lower, upper []float64
	value                         float64
	cost                          []float64
	root                          dense.Matrix // f = value + cost'e + |root e|^2/2
	cones                         []socCone
	equalities, inequalities      []socRow

	// The solver sees costScale f, and the variables x[order[j]]/unit[j].
	costScale float64
	unit      []float64
	order     []int
}

// socRow is scale (a'e - slack).
type socRow struct {
	a            []float64
	slack, scale float64
}

// socCone is scale (A(t)e + (radius + lift(t) - bend |e|^2, radius w(t))), where w
// is a unit vector and lift vanishes just at the contacts.
type socCone struct {
	size, dim           int
	a                   [4]dense.Matrix
	axis                [2][]float64
	contacts            [][]float64
	power, height       float64
	radius, bend, scale float64
}

func socWaves(t []float64) [4]float64 {
	last := t[len(t)-1]
	return [4]float64{1, t[0], math.Sin(2*last + 0.3), math.Cos(3 * t[0] * last)}
}

func (k *socCone) matrix(dst dense.Matrix, t []float64) {
	dst.Zero()
	for l, wave := range socWaves(t) {
		dst.AddScaled(wave, k.a[l])
	}
}

// direction writes w(t).
func (k *socCone) direction(w, t []float64) {
	if vec.AddScaled(w, k.axis[0], t[0], k.axis[1]); len(w) > 0 {
		w[0] = 1
		vec.Scale(w, 1/vec.Norm2(w))
	}
}

// atSolution writes g at e = 0, unscaled.
func (k *socCone) atSolution(g, t []float64) {
	lift := k.height
	for _, contact := range k.contacts {
		square := 0.0
		for i, v := range contact {
			square += (t[i] - v) * (t[i] - v)
		}
		lift *= math.Pow(square, k.power)
	}
	k.direction(g[1:], t)
	vec.Scale(g[1:], k.radius)
	if g[0] = lift; k.size > 1 {
		g[0] += k.radius
	}
}

func (c *socCase) normal(count int) []float64 {
	v := make([]float64, count)
	for i := range v {
		v[i] = c.rng.NormFloat64()
	}
	return v
}

// multiplier draws one, which in a degenerate case may be zero.
func (c *socCase) multiplier() float64 {
	if c.kind == socDegenerate && c.rng.IntN(3) == 0 {
		return 0
	}
	return 0.1 + c.rng.Float64()
}

func newSOCCase(seed uint64, kind socKind) *socCase {
	rng := rand.New(rand.NewPCG(seed, 4))
	n := 1 + rng.IntN(7)
	c := &socCase{rng: rng, kind: kind, status: forall.Optimal, n: n, costScale: 1, value: rng.NormFloat64()}
	c.solution, c.start, c.cost = c.normal(n), c.normal(n), make([]float64, n)
	vec.Scale(c.start, float64(5*rng.IntN(3)))
	c.unit, c.order = slices.Repeat([]float64{1}, n), rng.Perm(n)
	c.lower, c.upper = slices.Repeat([]float64{math.Inf(-1)}, n), slices.Repeat([]float64{math.Inf(1)}, n)
	if rank := rng.IntN(2) * rng.IntN(n+1); kind != socUnbounded {
		c.root = dense.Wrap(rank, n, c.normal(rank*n))
	}
	for range 1 + rng.IntN(3) {
		c.addCone()
	}
	c.addFinite()
	switch kind {
	case socScaled:
		c.rescale(6, 6, 6)
	case socInfeasible:
		// The constraints imply cost'e >= 0.
		c.inequalities = append(c.inequalities, socRow{c.cost, -math.Pow(10, -3*rng.Float64()), 1})
		c.cost, c.status = c.normal(n), forall.Infeasible
	case socUnbounded:
		c.openRay()
	}
	return c
}

func (c *socCase) addCone() {
	rng, n := c.rng, c.n
	k := socCone{size: 1 + rng.IntN(4), dim: 1 + rng.IntN(12)/11, power: 1, height: 0.2 + rng.Float64(), radius: 0.2 + rng.Float64(), scale: 1}
	for l := range k.a {
		k.a[l] = dense.Wrap(k.size, n, c.normal(k.size*n))
	}
	k.axis = [2][]float64{c.normal(k.size - 1), c.normal(k.size - 1)}
	if c.kind == socNonlinear || c.kind != socPlain && c.kind != socUnbounded && rng.IntN(4) == 0 {
		k.bend = rng.Float64()
	}
	if c.kind == socDegenerate {
		switch rng.IntN(4) {
		case 0:
			k.power = 2 // flat contacts
		case 1:
			k.height = 0 // every index is active
		case 2:
			k.radius = 0 // contact at the apex
		}
	}
	a, y := dense.New(k.size, n), make([]float64, k.size)
	for i := range rng.IntN(3) {
		t := []float64{float64(2*i-1) * min(1, 0.2+rng.Float64()), 2*rng.Float64() - 1}[:k.dim]
		k.contacts = append(k.contacts, t)
		k.direction(y[1:], t)
		if vec.Scale(y[1:], -1); k.radius == 0 {
			vec.Scale(y[1:], rng.Float64())
		}
		y[0] = 1
		k.matrix(a, t)
		dense.MulVec(c.cost, c.multiplier(), a, dense.Transposed, y, 1)
	}
	c.cones = append(c.cones, k)
}

func (c *socCase) addFinite() {
	rng, n := c.rng, c.n
	for range rng.IntN(2) * rng.IntN(n) {
		row := socRow{c.normal(n), 0, 1}
		c.equalities = append(c.equalities, row)
		vec.Axpy(c.cost, rng.NormFloat64(), row.a)
	}
	for range rng.IntN(3) {
		row := socRow{c.normal(n), float64(rng.IntN(2)) * (0.1 + rng.Float64()), 1}
		if c.inequalities = append(c.inequalities, row); row.slack == 0 {
			vec.Axpy(c.cost, -c.multiplier(), row.a)
		}
	}
	for i, x := range c.solution {
		switch rng.IntN(8) {
		case 0:
			c.lower[i], c.cost[i] = x, c.cost[i]+c.multiplier()
		case 1:
			c.lower[i], c.upper[i] = x-0.1-rng.Float64(), x+math.Pow(10, 4*rng.Float64())
		}
	}
	if c.kind == socDegenerate {
		c.equalities = slices.Repeat(c.equalities, 2)
	}
}

// openRay makes a direction feasible, and the cost fall along it.
func (c *socCase) openRay() {
	ray := c.normal(c.n)
	vec.Scale(ray, 1/vec.Norm2(ray))
	set := func(a []float64, slope float64) { vec.Axpy(a, slope-vec.Dot(a, ray), ray) }
	for _, k := range c.cones {
		for _, a := range k.a {
			for i := range a.Rows {
				set(a.Row(i), 0)
			}
		}
		set(k.a[0].Row(0), 0.1+c.rng.Float64())
	}
	if c.n == 1 {
		c.inequalities = nil
	}
	for _, row := range slices.Concat(c.equalities, c.inequalities) {
		set(row.a, 0)
	}
	set(c.cost, -0.1-c.rng.Float64())
	c.lower, c.upper, c.status = nil, nil, forall.Unbounded
}

// rescale multiplies the cost, each constraint and each variable by up to the given powers of ten.
func (c *socCase) rescale(cost, rows, variables float64) {
	draw := func(power float64) float64 { return math.Pow(10, power*(2*c.rng.Float64()-1)) }
	c.costScale = draw(cost)
	for _, scale := range c.rowScales() {
		*scale = draw(rows)
	}
	for j := range c.unit {
		c.unit[j] = draw(variables)
	}
}

func (c *socCase) rowScales() (scales []*float64) {
	for i := range c.cones {
		scales = append(scales, &c.cones[i].scale)
	}
	for _, rows := range [][]socRow{c.equalities, c.inequalities} {
		for i := range rows {
			scales = append(scales, &rows[i].scale)
		}
	}
	return scales
}

// offset returns e for the solver's variables z.
func (c *socCase) offset(z []float64) []float64 {
	e := make([]float64, c.n)
	for j, i := range c.order {
		e[i] = z[j]*c.unit[j] - c.solution[i]
	}
	return e
}

// pull writes scale times a gradient in x as one in z.
func (c *socCase) pull(dst []float64, scale float64, gradient []float64) {
	for j, i := range c.order {
		dst[j] = scale * gradient[i] * c.unit[j]
	}
}

func (c *socCase) push(x []float64) (z []float64) {
	for j, i := range c.order[:len(x)] {
		z = append(z, x[i]/c.unit[j])
	}
	return z
}

func (c *socCase) problem() soc.Problem {
	n := c.n
	p := soc.Problem{
		N: n, Convex: true, Start: c.push(c.start), Lower: c.push(c.lower), Upper: c.push(c.upper),
		Equalities: c.rows(c.equalities), Inequalities: c.rows(c.inequalities),
	}
	p.Objective = forall.Function{
		Linear: c.root.Rows == 0,
		Value: func(z []float64) float64 {
			e := c.offset(z)
			f := c.value + vec.Dot(c.cost, e)
			for i := range c.root.Rows {
				f += math.Pow(vec.Dot(c.root.Row(i), e), 2) / 2
			}
			return c.costScale * f
		},
		Gradient: func(dst, z []float64) {
			e, gradient := c.offset(z), slices.Clone(c.cost)
			for i := range c.root.Rows {
				vec.Axpy(gradient, vec.Dot(c.root.Row(i), e), c.root.Row(i))
			}
			c.pull(dst, c.costScale, gradient)
		},
	}
	for i := range c.cones {
		p.ForAll = append(p.ForAll, c.constraint(&c.cones[i]))
	}
	return p
}

func (c *socCase) rows(rows []socRow) forall.Functions {
	if len(rows) == 0 {
		return forall.Functions{}
	}
	return forall.Functions{
		Len: len(rows), Linear: true,
		Value: func(dst, z []float64) {
			for i, row := range rows {
				dst[i] = row.scale * (vec.Dot(row.a, c.offset(z)) - row.slack)
			}
		},
		Jacobian: func(dst, _ []float64) {
			for i, row := range rows {
				c.pull(dst[i*c.n:], row.scale, row.a)
			}
		},
	}
}

func (c *socCase) constraint(k *socCone) soc.Constraint {
	n, a := c.n, dense.New(k.size, c.n)
	value := func(g, z, t []float64) {
		e := c.offset(z)
		k.atSolution(g, t)
		k.matrix(a, t)
		dense.MulVec(g, 1, a, dense.Plain, e, 1)
		g[0] -= k.bend * vec.Dot(e, e)
		vec.Scale(g, k.scale)
	}
	jacobian := func(dst, z, t []float64) {
		k.matrix(a, t)
		vec.Axpy(a.Row(0), -2*k.bend, c.offset(z))
		for i := range k.size {
			c.pull(dst[i*n:], k.scale, a.Row(i))
		}
	}
	out := soc.Constraint{Size: k.size, Set: index.Product(slices.Repeat([]index.Range{{Lo: -1, Hi: 1}}, k.dim)...)}
	out.Set.Samples = 66 / (k.dim * k.dim)
	if zero := make([]float64, n); k.bend == 0 {
		out.Affine = func(dst, b, t []float64) {
			jacobian(dst, zero, t)
			value(b, zero, t)
			vec.Scale(b, -1)
		}
	} else {
		out.Value, out.Jacobian = value, jacobian
	}
	return out
}
