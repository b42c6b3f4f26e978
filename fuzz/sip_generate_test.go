package fuzz

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/index"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/lmi"
	"github.com/forall/forall/sip"
)

type sipKind int

const (
	sipPlain      sipKind = iota
	sipDegenerate         // flat contacts, zero multipliers, dependent rows, perhaps no interior
	sipScaled
	sipInfeasible
	sipUnbounded
	sipKinds
)

// sipCase is a convex problem built backwards from a KKT point. In all but the
// degenerate kind, raising x[0] loosens every inequality, so there is an interior.
type sipCase struct {
	problem sip.Problem
	status  forall.Status
	value   float64
	size    float64 // of the objective's terms

	rng      *rand.Rand
	kind     sipKind
	x        []float64
	cost     []float64 // minus the constraints' part of the Lagrangian's gradient
	eq, ineq [][]float64
}

func newSIPCase(seed uint64, kind sipKind) *sipCase {
	rng := rand.New(rand.NewPCG(seed, 0x51b))
	n := 1 + rng.IntN(9)
	c := &sipCase{rng: rng, kind: kind, status: forall.Optimal, cost: make([]float64, n)}
	c.problem = sip.Problem{N: n, Convex: true}
	c.x = c.normals(n)
	for range rng.IntN(4) {
		c.addFamily()
	}
	c.addFinite()
	for range max(0, rng.IntN(4)-1) {
		c.addBlock(false)
	}
	if kind == sipInfeasible {
		// x minimises cost'x over the constraints so far, so none does better.
		c.ineq = append(c.ineq, append(slices.Clone(c.cost), vec.Dot(c.cost, c.x)-math.Pow(10, -3*rng.Float64())*(1+vec.Norm2(c.cost))))
		c.status, c.cost = forall.Infeasible, c.normals(n)
	}
	if rng.IntN(4) == 0 {
		c.addBlock(true)
	}
	if kind == sipUnbounded {
		c.status, c.cost[0] = forall.Unbounded, -0.1-rng.Float64()
	}
	c.problem.Equalities, c.problem.Inequalities = sipRows(c.eq), sipRows(c.ineq)
	c.addObjective()
	if rng.IntN(2) == 0 {
		c.problem.Start = c.normals(n)
	}
	if kind == sipScaled {
		c.rescale(3, 3, 3)
	}
	return c
}

func (c *sipCase) normals(n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = c.rng.NormFloat64()
	}
	return v
}

func (c *sipCase) degenerates() bool { return c.kind == sipDegenerate && c.rng.IntN(3) == 0 }

func (c *sipCase) multiplier() float64 {
	if c.degenerates() {
		return 0
	}
	return 0.1 + c.rng.Float64()
}

// addFamily adds a(t)'(y - x) + bend |y - x|^2 - slack(t) <= 0, where the slack
// vanishes at the contact points.
func (c *sipCase) addFamily() {
	rng, n, x := c.rng, len(c.x), c.x
	dim := 1 + rng.IntN(8)/7
	set := index.Product([]index.Range{{Lo: -1, Hi: 1}, {Lo: 0, Hi: 1}}[:dim]...)
	waves, phases := c.normals(dim*n), c.normals(n)
	interior := !c.degenerates()
	row := func(a, t []float64) {
		for j := range a {
			a[j] = math.Sin(2*vec.Dot(waves[j*dim:][:dim], t) + 2*phases[j])
		}
		if interior {
			a[0] = a[0]/2 - 1
		}
	}
	contacts := make([][]float64, rng.IntN(4))
	a := make([]float64, n)
	for i := range contacts {
		t := []float64{2*(float64(i)+0.1+0.8*rng.Float64())/float64(len(contacts)) - 1, rng.Float64()}[:dim]
		if i == 0 && rng.IntN(3) == 0 {
			t[0] = -1
		}
		row(a, t)
		contacts[i] = t
		vec.Axpy(c.cost, -c.multiplier(), a)
	}
	height, flat := 0.2+3*rng.Float64(), c.degenerates()
	slack := func(t []float64) float64 {
		product := height
		for i, contact := range contacts {
			square := 0.0
			for k := range t {
				square += (t[k] - contact[k]) * (t[k] - contact[k])
			}
			if product *= square; flat && i == 0 {
				product *= square
			}
		}
		return product
	}
	if c.kind == sipUnbounded || rng.IntN(3) > 0 {
		c.problem.ForAll = append(c.problem.ForAll, sip.Constraint{Set: set, Affine: func(a, t []float64) float64 {
			row(a, t)
			return vec.Dot(a, x) + slack(t)
		}})
		return
	}
	bend := 0.3 * rng.Float64()
	c.problem.ForAll = append(c.problem.ForAll, sip.Constraint{
		Set: set,
		Value: func(y, t []float64) float64 {
			row(a, t)
			sum := -slack(t)
			for j := range y {
				sum += (a[j] + bend*(y[j]-x[j])) * (y[j] - x[j])
			}
			return sum
		},
		Gradient: func(dst, y, t []float64) {
			row(dst, t)
			for j := range y {
				dst[j] += 2 * bend * (y[j] - x[j])
			}
		},
	})
}

func (c *sipCase) addFinite() {
	rng, n := c.rng, len(c.x)
	for range rng.IntN(min(n, 3)) {
		a := c.normals(n)
		a[0] = 0
		c.eq = append(c.eq, append(a, vec.Dot(a, c.x)))
		vec.Axpy(c.cost, rng.NormFloat64(), a)
	}
	if len(c.eq) == 2 && c.degenerates() {
		sum := slices.Clone(c.eq[0])
		vec.Axpy(sum, 0.3, c.eq[1])
		c.eq = append(c.eq, sum)
	}
	for range rng.IntN(4) {
		a, slack := c.normals(n), rng.Float64()
		if !c.degenerates() {
			a[0] = -0.2 - math.Abs(a[0])
		}
		if rng.IntN(2) == 0 {
			slack = 0
			vec.Axpy(c.cost, -c.multiplier(), a)
		}
		c.ineq = append(c.ineq, append(a, vec.Dot(a, c.x)+slack))
	}
	if rng.IntN(2) == 0 {
		return
	}
	lower, upper := slices.Clone(c.x), slices.Clone(c.x)
	for j := range n {
		lower[j], upper[j] = lower[j]-3*rng.Float64(), upper[j]+3*rng.Float64()
		if rng.IntN(6) == 0 {
			lower[j] = c.x[j]
			c.cost[j] += c.multiplier()
		}
	}
	upper[0] = math.Inf(1)
	c.problem.Lower, c.problem.Upper = lower, upper
}

// addBlock adds a block that is diagonal at x in a random basis, with a dual to match.
func (c *sipCase) addBlock(logDet bool) {
	rng, n := c.rng, len(c.x)
	m, weight := 1+rng.IntN(4), 0.1+2*rng.Float64()
	qr, basis := dense.NewQR(m, m, dense.NewWorkspace(1)), dense.New(m, m)
	qr.Factorize(dense.Wrap(m, m, c.normals(m*m)))
	qr.QT(basis)
	value, dual := dense.New(m, m), dense.New(m, m)
	for k := range m {
		f, z := 0.2+rng.Float64(), 0.0
		if logDet {
			z = weight / f
			c.value -= weight * math.Log(f)
			c.size += weight
		} else if rng.IntN(2) == 0 {
			f, z = 0, c.multiplier()
		}
		for i, u := range basis.Row(k) {
			vec.Axpy(value.Row(i), f*u, basis.Row(k))
			vec.Axpy(dual.Row(i), z*u, basis.Row(k))
		}
	}
	value.MirrorLower()
	block := lmi.Block{Size: m, Dense: []dense.Matrix{value}}
	for j := range n {
		f := dense.Wrap(m, m, c.normals(m*m))
		if f.MirrorLower(); j == 0 {
			f.SetIdentity()
		}
		block.Dense = append(block.Dense, f)
		value.AddScaled(-c.x[j], f)
		c.cost[j] += dense.Dot(f, dual)
	}
	if logDet {
		c.problem.LogDet = append(c.problem.LogDet, sip.LogDet{Weight: weight, Block: block})
	} else {
		c.problem.PSD = append(c.problem.PSD, block)
	}
}

// addObjective sets f = cost'y + sum of bend_j (y_j - x_j)^2.
func (c *sipCase) addObjective() {
	x, cost, bend := c.x, c.cost, make([]float64, len(c.x))
	curved := c.kind != sipUnbounded && c.rng.IntN(2) == 0
	for j := range bend {
		if curved && c.rng.IntN(4) > 0 {
			bend[j] = c.rng.Float64()
		}
		c.size += math.Abs(cost[j]) * (1 + math.Abs(x[j]))
	}
	c.value, c.size = c.value+vec.Dot(cost, x), max(c.size, 1)
	c.problem.Objective = forall.Function{
		Linear: !curved,
		Value: func(y []float64) (sum float64) {
			for j, v := range y {
				sum += cost[j]*v + bend[j]*(v-x[j])*(v-x[j])
			}
			return sum
		},
		Gradient: func(dst, y []float64) {
			for j, v := range y {
				dst[j] = cost[j] + 2*bend[j]*(v-x[j])
			}
		},
	}
}

// sipRows returns the functions a'x - b, each given as a and then b.
func sipRows(rows [][]float64) forall.Functions {
	if len(rows) == 0 {
		return forall.Functions{}
	}
	return forall.Functions{
		Len: len(rows), Linear: true,
		Value: func(dst, x []float64) {
			for i, row := range rows {
				dst[i] = vec.Dot(row[:len(x)], x) - row[len(x)]
			}
		},
		Jacobian: func(dst, x []float64) {
			for i, row := range rows {
				copy(dst[i*len(x):], row[:len(x)])
			}
		},
	}
}

// rescale multiplies the cost, each row and each variable by a random factor of
// up to so many powers of ten.
func (c *sipCase) rescale(cost, rows, variables float64) {
	factor := func(powers float64) float64 { return math.Pow(10, powers*(2*c.rng.Float64()-1)) }
	units := make([]float64, len(c.x))
	for j := range units {
		units[j] = factor(variables)
	}
	c.transform(factor(cost), func() float64 { return factor(rows) }, units, c.rng.Perm(len(units)))
}

// transform rewrites the problem in variables z with x[order[j]] = units[j] z[j].
func (c *sipCase) transform(cost float64, rowFactor func() float64, units []float64, order []int) {
	p, n := &c.problem, len(units)
	x, old := make([]float64, n), make([]float64, n)
	toX := func(z []float64) []float64 {
		for j, i := range order {
			x[i] = units[j] * z[j]
		}
		clear(old)
		return x
	}
	toZ := func(dst []float64, scale float64, gradient []float64) {
		for j, i := range order {
			dst[j] = scale * units[j] * gradient[i]
		}
	}
	f := p.Objective
	p.Objective.Value = func(z []float64) float64 { return cost * f.Value(toX(z)) }
	p.Objective.Gradient = func(dst, z []float64) { f.Gradient(old, toX(z)); toZ(dst, cost, old) }
	c.value, c.size = cost*c.value, cost*c.size
	for i, g := range p.ForAll {
		if s := rowFactor(); g.Affine != nil {
			p.ForAll[i].Affine = func(a, t []float64) float64 {
				b := g.Affine(old, t)
				toZ(a, s, old)
				return s * b
			}
		} else {
			p.ForAll[i].Value = func(z, t []float64) float64 { return s * g.Value(toX(z), t) }
			p.ForAll[i].Gradient = func(dst, z, t []float64) { g.Gradient(old, toX(z), t); toZ(dst, s, old) }
		}
	}
	for _, row := range slices.Concat(c.eq, c.ineq) {
		s := rowFactor()
		toZ(row, s, slices.Clone(row))
		row[n] *= s
	}
	for _, v := range [][]float64{p.Lower, p.Upper, p.Start} {
		for j, was := 0, slices.Clone(v); j < len(v); j++ {
			v[j] = was[order[j]] / units[j]
		}
	}
	scaleBlock := func(block lmi.Block) float64 {
		s, was := rowFactor(), slices.Clone(block.Dense)
		block.Dense[0].Scale(s)
		for j, i := range order {
			block.Dense[j+1] = was[i+1]
			block.Dense[j+1].Scale(s * units[j])
		}
		return s
	}
	for _, block := range p.PSD {
		scaleBlock(block)
	}
	for k := range p.LogDet {
		term := &p.LogDet[k]
		term.Weight *= cost
		c.value -= term.Weight * float64(term.Block.Size) * math.Log(scaleBlock(term.Block))
	}
}
