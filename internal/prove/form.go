package prove

import (
	"math"

	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/interval"
)

// form is a Taylor form of a function on a box, which is mapped to [-1, 1]^dim.
// At each point of the box that meets the conditions in force, and at which the
// function is defined, the function is within rem of the polynomial and lies in span.
type form struct {
	poly
	span interval.Interval
	// blame divides rem among the axes whose halving would shrink it. It is only a guide.
	blame point
}

// algebra does arithmetic on forms. Each operation takes a result whose span
// is already set, and leaves it to be settled.
type algebra struct {
	*basis
	step, partial, scratch poly
}

func newAlgebra(dim, order int) algebra {
	b := newBasis(dim, order)
	return algebra{b, b.newPoly(), b.newPoly(), b.newPoly()}
}

// settle lets the polynomial and the span sharpen each other. If the polynomial
// says less than the span alone, or has overflowed, it gives way to a constant,
// and settle returns false.
func (g *algebra) settle(f *form) bool {
	swing := padded(g.swing(&f.poly) + f.rem)
	if math.Abs(f.c[0])+swing <= math.MaxFloat64 {
		f.span = interval.Ball(f.c[0], swing).Meet(f.span)
		if f.rem <= f.span.Hi/2-f.span.Lo/2+8*ulp*f.span.Mag() {
			return true
		}
	}
	f.setConstant(f.span.Ball())
	return false
}

// variation returns how much of a's variation comes from each axis.
func (g *algebra) variation(a *form) point {
	if g.dim == 1 {
		return point{1}
	}
	return plus(g.shares(&a.poly, 1), 1, a.blame)
}

// hugeBlame stands in for an infinite amount, and leaves room to add and scale.
const hugeBlame = 1e100

// plus returns a + w*b.
func plus(a point, w float64, b point) point {
	if !(w <= hugeBlame) {
		w = hugeBlame
	}
	return point{a[0] + w*b[0], a[1] + w*b[1], a[2] + w*b[2]}
}

// unit scales a so that it sums to 1, unless it is zero.
func unit(a point) point {
	sum := a[0] + a[1] + a[2]
	if !(sum > 0 && sum <= math.MaxFloat64) {
		return point{}
	}
	return point{a[0] / sum, a[1] / sum, a[2] / sum}
}

// product sets f = a*b.
func (g *algebra) product(f, a, b *form) {
	g.multiply(&f.poly, &a.poly, &b.poly)
	g.settle(f)
	if g.dim == 1 {
		return
	}
	sizeA, sizeB := sumAbs(a.c), sumAbs(b.c)
	blame := plus(plus(point{}, sizeA, b.blame), sizeB, a.blame)
	own := unit(plus(unit(g.variation(a)), 1, unit(g.variation(b))))
	if rest := f.rem - sizeA*b.rem - sizeB*a.rem; !(rest <= 0) {
		blame = plus(blame, rest, own)
	}
	f.blame = plus(point{}, f.rem, unit(blame))
}

// apply sets f = op(a), or a^exponent.
func (g *algebra) apply(f *form, op expr.Op, a *form, exponent interval.Interval) {
	if !g.compose(&f.poly, op, a, exponent) {
		f.setConstant(f.span.Ball())
	}
	g.settle(f)
	f.blame = plus(point{}, f.rem, unit(g.variation(a)))
}

// compose expands a function about a's constant term c, by Taylor's theorem with
// Lagrange's remainder. It returns false if the function is not smooth between
// c and the values of a.
func (g *algebra) compose(p *poly, op expr.Op, a *form, exponent interval.Interval) bool {
	centre := interval.Point(a.c[0])
	reach := a.span.Sub(centre).Mag()
	if !(reach < 0x1p500 && a.rem <= math.MaxFloat64) {
		return false
	}
	// The series is in (a - c)/h, so that its terms neither overflow nor vanish.
	_, scale := math.Frexp(max(reach, 0x1p-900))
	h := math.Ldexp(1, scale)

	var terms series
	n := g.order + 1
	if !terms.expand(op, a.span.Hull(centre), exponent, h, n) {
		return false
	}
	// Lagrange: the rest is term n, somewhere between c and a, times ((a - c)/h)^n.
	tail := terms[n].Mag()
	for range n {
		tail = padded(tail * padded(reach/h))
	}
	if tail/2 > terms[0].Hi-terms[0].Lo || !terms.expand(op, centre, exponent, h, n-1) {
		return false // the span alone says more
	}

	g.horner(p, terms[:n], &a.poly, h)
	p.rem = padded(p.rem + tail)
	return true
}

// horner sets p to the sum of terms[k] ((a - c)/h)^k, where c is a's constant
// term. As h is a power of two, dividing by it is exact, underflow apart.
func (g *algebra) horner(p *poly, terms []interval.Interval, a *poly, h float64) {
	step := &g.step
	for i, v := range a.c {
		step.c[i] = v / h
	}
	step.c[0], step.degree, step.rem = 0, a.degree, padded(a.rem/h)
	n := len(terms) - 1
	for n > 0 && terms[n] == (interval.Interval{}) {
		n--
	}
	p.setConstant(terms[n].Ball())
	from, to := p, &g.partial
	for n--; n >= 0; n-- {
		g.multiply(to, step, from)
		to.addConstant(terms[n].Ball())
		from, to = to, from
	}
	p.set(from)
}

// begin starts a sum in f.
func (f *form) begin(constant interval.Interval) {
	f.setConstant(constant.Ball())
	f.span, f.blame = constant, point{}
}

// add adds w*a to the sum in f.
func (g *algebra) add(f *form, w interval.Interval, a *form) {
	centre, radius := w.Ball()
	g.addScaled(&f.poly, centre, radius, &a.poly)
	f.span = f.span.Add(w.Mul(a.span))
	f.blame = plus(f.blame, math.Abs(centre), a.blame)
}

// combine sets f = v*a + w*b.
func (g *algebra) combine(f *form, v float64, a *form, w float64, b *form) {
	f.begin(interval.Interval{})
	g.add(f, interval.Point(v), a)
	g.add(f, interval.Point(w), b)
	g.settle(f)
}

// setSigned sets f = sign*a, exactly.
func (f *form) setSigned(sign float64, a *form) {
	for i, v := range a.c {
		f.c[i] = sign * v
	}
	f.degree, f.rem, f.span, f.blame = a.degree, a.rem, a.span.Scale(sign), a.blame
}
