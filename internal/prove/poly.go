package prove

import (
	"math"

	"github.com/forall/forall/internal/expr"
)

// Rounding in polynomial arithmetic is bounded beforehand. A sum of n products,
// in any order and fused or not, is off by at most n*ulp times the sum of their
// magnitudes, underflow apart. That is twice the classical n*u/(1 - n*u).
const ulp = 0x1p-52

// padded returns an upper bound on a quantity that was computed as x, by sums and
// products of non-negative numbers with at most 500 roundings on any path. The
// constant covers underflow, there and in the coefficients that x is about.
func padded(x float64) float64 { return x*(1+0x1p-43) + 0x1p-1000 }

const (
	maxDim   = expr.MaxIndices
	maxOrder = 8
)

// point is a place in a box, or one number for each of its axes.
type point = [maxDim]float64

// basis lists the monomials in dim variables up to a total degree, by rising
// degree: 1, then u[0] to u[dim-1], and so on.
type basis struct {
	dim, order int
	powers     [][maxDim]uint8
	degree     []uint8
	even       []bool            // is it a square?
	first      [maxOrder + 2]int // where each degree starts, and the last one ends
	times      [][]uint8         // times[i][j], for each j that keeps within the order
	without    [maxDim][]uint8   // the monomial with one variable struck out
}

func newBasis(dim, order int) *basis {
	b := &basis{dim: dim, order: order}
	var place [maxOrder + 1][maxOrder + 1][maxOrder + 1]uint8
	for d := 0; d <= order; d++ {
		for i := d; i >= 0; i-- {
			for j := d - i; j >= 0; j-- {
				if k := d - i - j; (j == 0 || dim > 1) && (k == 0 || dim > 2) {
					place[i][j][k] = uint8(len(b.powers))
					b.powers = append(b.powers, [maxDim]uint8{uint8(i), uint8(j), uint8(k)})
					b.degree = append(b.degree, uint8(d))
					b.even = append(b.even, (i|j|k)&1 == 0)
				}
			}
		}
		b.first[d+1] = len(b.powers)
	}
	for i, p := range b.powers {
		row := make([]uint8, b.first[order-int(b.degree[i])+1])
		for j := range row {
			q := b.powers[j]
			row[j] = place[p[0]+q[0]][p[1]+q[1]][p[2]+q[2]]
		}
		b.times = append(b.times, row)
		for k := range dim {
			q := p
			q[k] = 0
			b.without[k] = append(b.without[k], place[q[0]][q[1]][q[2]])
		}
	}
	return b
}

// poly stands for any function within rem of the polynomial c on the cube [-1, 1]^dim.
type poly struct {
	c      []float64
	degree int // c is zero beyond it
	rem    float64
}

func (b *basis) newPoly() poly { return poly{c: make([]float64, len(b.powers))} }

// used returns the coefficients that may be nonzero.
func (b *basis) used(p *poly) []float64 { return p.c[:b.first[p.degree+1]] }

func (p *poly) setConstant(c, rem float64) {
	clear(p.c)
	p.c[0], p.degree, p.rem = c, 0, rem
}

func (p *poly) set(from *poly) {
	copy(p.c, from.c)
	p.degree, p.rem = from.degree, from.rem
}

func sumAbs(c []float64) float64 {
	sum := 0.0
	for _, v := range c {
		sum += math.Abs(v)
	}
	return sum
}

// swing returns, up to rounding, a bound on how far the polynomial strays from c[0].
func (b *basis) swing(p *poly) float64 { return sumAbs(b.used(p)[1:]) }

// addConstant adds a number that is within radius of c. The sum's error is
// measured, not estimated, so that exact cancellation costs nothing.
func (p *poly) addConstant(c, radius float64) {
	old, c := p.c[0], float64(c)
	sum := old + c
	part := sum - old
	p.c[0] = sum
	p.rem = padded(p.rem + radius + math.Abs((old-(sum-part))+(c-part)))
}

// addScaled adds w*a to p, for some w within radius of the one given.
func (b *basis) addScaled(p *poly, w, radius float64, a *poly) {
	size, after := 0.0, 0.0
	for i, v := range b.used(a)[1:] {
		p.c[i+1] += w * v
		size += math.Abs(v)
		after += math.Abs(p.c[i+1])
	}
	p.degree = max(p.degree, a.degree)
	c := float64(w * a.c[0])
	// One rounding for each product and each sum. addConstant measures that of its own sum.
	lost := ulp * (math.Abs(w)*size + after)
	if math.Abs(w) != 1 {
		lost += ulp / 2 * math.Abs(c)
	}
	p.addConstant(c, lost+math.Abs(w)*a.rem+radius*(math.Abs(a.c[0])+size+a.rem))
}

// multiply sets p = x*y. Terms beyond the order go into the remainder.
func (b *basis) multiply(p, x, y *poly) {
	if x.degree > y.degree {
		x, y = y, x
	}
	// beyond[d] sums the magnitudes of y's terms of degree above d.
	var beyond [maxOrder + 1]float64
	for d := y.degree; d > 0; d-- {
		beyond[d-1] = beyond[d] + sumAbs(y.c[b.first[d]:b.first[d+1]])
	}
	clear(p.c)
	ys := b.used(y)
	swing, dropped, terms := 0.0, 0.0, 0.0
	for i, v := range b.used(x) {
		if v == 0 {
			continue
		}
		row := b.times[i]
		for j, w := range ys[:min(len(ys), len(row))] {
			p.c[row[j]] += v * w
		}
		if terms++; i > 0 {
			swing += math.Abs(v)
			dropped += math.Abs(v) * beyond[b.order-int(b.degree[i])]
		}
	}
	x0, y0 := math.Abs(x.c[0]), math.Abs(y.c[0])
	// The constant is one product. Any other coefficient sums at most one for each of x's terms.
	lost := ulp/2*math.Abs(p.c[0]) + ulp*terms*((x0+swing)*beyond[0]+swing*y0)
	p.degree = min(x.degree+y.degree, b.order)
	// (x + r)(y + s) - xy = xs + (y + s)r for the remainders r and s.
	p.rem = padded(dropped + lost + (x0+swing)*y.rem + (y0+beyond[0]+y.rem)*x.rem)
}

// restrict sets the variable u[k] to side, which is 1 or -1.
func (b *basis) restrict(p *poly, k int, side float64) {
	// Each new coefficient is a sum of at most order+1 old ones.
	lost := ulp * float64(b.order+1) * b.swing(p)
	constant := p.c[0]
	p.c[0] = 0
	for i, v := range b.used(p) {
		if power := b.powers[i][k]; power > 0 {
			if power&1 == 1 {
				v *= side
			}
			p.c[b.without[k][i]] += v
			p.c[i] = 0
		}
	}
	p.addConstant(constant, lost)
}

// value returns the polynomial at u, with no guarantee.
func (b *basis) value(p *poly, u point) float64 {
	var power [maxDim][maxOrder + 1]float64
	for k := range power {
		power[k][0] = 1
		for d := 1; d <= p.degree && k < b.dim; d++ {
			power[k][d] = power[k][d-1] * u[k]
		}
	}
	sum := 0.0
	for i, v := range b.used(p) {
		e := b.powers[i]
		sum += v * power[0][e[0]] * power[1][e[1]] * power[2][e[2]]
	}
	return sum
}

// shares divides the magnitudes of p's terms, from a degree on, among the axes.
func (b *basis) shares(p *poly, from int) (share point) {
	for i := b.first[from]; i < b.first[p.degree+1]; i++ {
		part := math.Abs(p.c[i]) / float64(b.degree[i])
		for k := range b.dim {
			share[k] += part * float64(b.powers[i][k])
		}
	}
	return share
}
