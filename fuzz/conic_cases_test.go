package fuzz

import (
	"math"
	"math/rand/v2"

	"github.com/forall/forall"
	"github.com/forall/forall/conic"
	"github.com/forall/forall/lmi"
)

type conicKind uint8

const (
	conicRegular    conicKind = iota
	conicDegenerate           // weakly active cones, repeated constraints, an idle variable
	conicBadlyScaled
	conicPrimalForm // cones of variables under equalities
	conicQuadratic
	conicInfeasible
	conicUnbounded
	conicKinds
)

// conicCase is a problem built backwards from its answer.
type conicCase struct {
	conic.Problem
	status      forall.Status
	value, unit float64 // the optimum, and the size of the terms in it
	rescaled    bool
}

// conicRows holds every constraint as dense rows; a block has one for each
// entry of its lower triangle. There z is doubled off the diagonal, so s'z is
// the inner product.
type conicRows struct {
	rng    *rand.Rand
	cones  []conic.Cone
	orders []int
	s, z   []float64
}

// pair returns two complementary eigenvalues. With interior set, both are positive.
func (r *conicRows) pair(interior, weak bool) (s, z float64) {
	s, z = 0.2+r.rng.Float64(), 0.2+r.rng.Float64()
	switch {
	case interior:
		return s, z
	case weak && r.rng.IntN(3) == 0:
		return 0, 0
	case r.rng.IntN(3) == 0:
		return 0, z
	}
	return s, 0
}

func (r *conicRows) addCone(kind conic.Kind, size int, interior, weak bool) {
	r.cones = append(r.cones, conic.Cone{Kind: kind, Size: size})
	if kind <= conic.NonNegative {
		for range size {
			s, z := r.pair(interior, weak)
			if kind == conic.Zero {
				s, z = 0, r.rng.NormFloat64()
			}
			r.s, r.z = append(r.s, s), append(r.z, z)
		}
		return
	}
	s1, z1 := r.pair(interior, weak)
	s2, z2 := r.pair(interior, weak)
	s, z := []float64{s1 + s2}, []float64{z1 + z2}
	for _, d := range conicBasis(r.rng, size-1)[0] {
		s, z = append(s, (s1-s2)*d), append(z, (z1-z2)*d)
	}
	if kind == conic.Rotated {
		s[0], s[1] = (s[0]+s[1])/math.Sqrt2, (s[0]-s[1])/math.Sqrt2
		z[0], z[1] = (z[0]+z[1])/math.Sqrt2, (z[0]-z[1])/math.Sqrt2
	}
	r.s, r.z = append(r.s, s...), append(r.z, z...)
}

func (r *conicRows) addBlock(order int, interior, weak bool) {
	r.orders = append(r.orders, order)
	first := len(r.s)
	r.s, r.z = append(r.s, make([]float64, order*(order+1)/2)...), append(r.z, make([]float64, order*(order+1)/2)...)
	for _, q := range conicBasis(r.rng, order) {
		s, z := r.pair(interior, weak)
		at := first
		for i := range order {
			for j := range i + 1 {
				r.s[at] += s * q[i] * q[j]
				r.z[at] += z * q[i] * q[j] * float64(1+min(i-j, 1))
				at++
			}
		}
	}
}

// conicBasis returns n orthonormal vectors.
func conicBasis(rng *rand.Rand, n int) [][]float64 {
	var basis [][]float64
	for range n {
		v := conicNormal(rng, n, 1)
		for range 2 {
			for _, q := range basis {
				conicAdd(v, -conicDot(q, v), q)
			}
		}
		conicAdd(v, 1/math.Sqrt(conicDot(v, v))-1, v)
		basis = append(basis, v)
	}
	return basis
}

func conicNormal(rng *rand.Rand, n int, density float64) []float64 {
	v := make([]float64, n)
	for i := range v {
		if rng.Float64() < density {
			v[i] = rng.NormFloat64()
		}
	}
	return v
}

func conicDot(a, b []float64) (sum float64) {
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}

func conicAdd(y []float64, alpha float64, x []float64) {
	for i, v := range x {
		y[i] += alpha * v
	}
}

func newConicCase(seed uint64, kind conicKind) conicCase {
	rng := rand.New(rand.NewPCG(seed, uint64(kind)))
	r, n := conicRows{rng: rng}, 2+rng.IntN(14)
	interior, weak := kind >= conicInfeasible, kind == conicDegenerate
	primalForm := kind == conicPrimalForm || interior && rng.IntN(4) == 0
	r.addCone(conic.Zero, rng.IntN(n/2+1), interior, weak)
	r.addCone(conic.NonNegative, 1+rng.IntN(8), interior, weak)
	for range rng.IntN(4) {
		r.addCone(conic.NonNegative+conic.Kind(rng.IntN(3)), 2+rng.IntN(5), interior, weak)
	}
	general := len(r.s) // the rows before those that are variables
	if primalForm {
		general = r.cones[0].Size + r.cones[1].Size
		r.addBlock(3+rng.IntN(5), interior, weak)
	}
	for range rng.IntN(3) {
		r.addBlock(2+rng.IntN(5), interior, weak)
	}
	if primalForm {
		n = len(r.s) - general + rng.IntN(3)
	}
	a, density := make([][]float64, len(r.s)), 0.3+0.7*rng.Float64()
	for i := range a {
		if a[i] = conicNormal(rng, n, density); primalForm && i >= general {
			clear(a[i])
			a[i][i-general] = 0.5 + rng.Float64()
		}
	}

	x, c := conicNormal(rng, n, 1), conicCase{status: forall.Optimal, unit: 1}
	c.Linear = make([]float64, n)
	switch kind {
	case conicInfeasible: // the first inequality makes A'z = 0
		row := r.cones[0].Size
		clear(a[row])
		for i := range a {
			if i != row {
				conicAdd(a[row], -r.z[i]/r.z[row], a[i])
			}
		}
		r.s[row] -= (conicDot(r.s, r.z) + 0.1 + rng.Float64()) / r.z[row]
		c.status, c.Linear = forall.Infeasible, conicNormal(rng, n, 1)
	case conicUnbounded: // Ad = s, which is inside the cones
		d := conicNormal(rng, n, 1)
		for i := len(a) - 1; i >= 0; i-- {
			if primalForm && i >= general {
				d[i-general] = r.s[i] / a[i][i-general]
			} else {
				conicAdd(a[i], (r.s[i]-conicDot(a[i], d))/conicDot(d, d), d)
			}
			// What cancellation leaves of a row is noise, which would block the ray.
			if conicDot(a[i], a[i]) < 1e-8 {
				clear(a[i])
			}
		}
		c.status, c.Linear = forall.Unbounded, conicNormal(rng, n, 1)
		conicAdd(c.Linear, -(conicDot(c.Linear, d)+0.5)/conicDot(d, d), d)
	default:
		for i := range a {
			conicAdd(c.Linear, r.z[i], a[i])
		}
		if kind == conicQuadratic || !primalForm && rng.IntN(3) == 0 {
			c.addQuadratic(rng, x)
		}
		c.Constant = rng.NormFloat64()
		c.value += c.Constant + conicDot(c.Linear, x)
	}
	c.addRows(&r, a, x)

	switch kind {
	case conicDegenerate:
		c.duplicate(rng)
		c.duplicate(rng)
		c.Linear = append(c.Linear, 0)
	case conicBadlyScaled:
		factor := func() float64 { return math.Pow(10, 8*rng.Float64()-4) }
		c.scaleCost(factor())
		for k := range len(c.Cones) + len(c.PSD) {
			c.scaleConstraint(k, factor())
		}
		for j := range n {
			c.scaleVariable(j, factor())
		}
	}
	return c
}

// addQuadratic adds a Q of any rank, and keeps x the solution.
func (c *conicCase) addQuadratic(rng *rand.Rand, x []float64) {
	for range 1 + rng.IntN(len(x)) {
		v := conicNormal(rng, len(x), 0.6)
		for i := range v {
			for j := range i + 1 {
				c.Quadratic = append(c.Quadratic, conic.Entry{Row: i, Col: j, Value: v[i] * v[j]})
			}
		}
		along := conicDot(v, x)
		conicAdd(c.Linear, -along, v)
		c.value += along * along / 2
	}
}

// addRows writes the constraints, with the constants that give x the slack r.s.
func (c *conicCase) addRows(r *conicRows, a [][]float64, x []float64) {
	row := 0
	for _, cone := range r.cones {
		for range cone.Size {
			for j, v := range a[row] {
				c.A = append(c.A, conic.Entry{Row: row, Col: j, Value: v})
			}
			c.Offset = append(c.Offset, r.s[row]-conicDot(a[row], x))
			row++
		}
	}
	c.Cones = r.cones
	for _, order := range r.orders {
		b := lmi.Block{Size: order}
		for i := range order {
			for j := range i + 1 {
				for k, v := range a[row] {
					b.Entries = append(b.Entries, lmi.Entry{Var: k, Row: i, Col: j, Value: v})
				}
				b.Entries = append(b.Entries, lmi.Entry{Var: lmi.Constant, Row: j, Col: i, Value: r.s[row] - conicDot(a[row], x)})
				row++
			}
		}
		c.PSD = append(c.PSD, b)
	}
}
