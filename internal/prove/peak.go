package prove

import (
	"math"

	"github.com/forall/forall/internal/interval"
)

// hugePoly is the sum of magnitudes up to which nothing in peak overflows. An
// infinite divisor would make a quotient vanish, and the bound too low. Each of
// three eliminations lets the coefficients grow by less than 2^30.
const hugePoly = 0x1p900

// peak returns an upper bound on p over the cube, and a point at which p is
// nearly largest. It overwrites p.
//
// Along an axis on which the polynomial is monotone it moves to the higher face.
// Then it maximises the quadratic part, and allows for the rest term by term. So
// the bound is too high by the cube of the box's width at a tangent contact, and
// by nothing at a contact in a corner.
func (b *basis) peak(p *poly) (upper float64, u point) {
	if !(sumAbs(p.c)+p.rem <= hugePoly) {
		return math.Inf(1), u
	}
	for k := b.monotone(p); k >= 0; k = b.monotone(p) {
		u[k] = math.Copysign(1, p.c[1+k])
		b.restrict(p, k, u[k])
	}
	higher := p.rem // a monomial is in [0, 1] if it is a square, and otherwise in [-1, 1]
	for i := b.first[3]; i < b.first[p.degree+1]; i++ {
		if b.even[i] {
			higher += max(p.c[i], 0)
		} else {
			higher += math.Abs(p.c[i])
		}
	}
	var q quadratic
	for j := range b.dim {
		q.linear[j] = p.c[1+j]
		for k := range b.dim {
			q.second[j][k] = p.c[b.times[1+j][1+k]]
		}
	}
	u = q.climb(u)
	return interval.Point(p.c[0]).Add(interval.Point(padded(higher + q.peak()))).Hi, u
}

// monotone returns an axis along which the linear term outweighs all other slopes, or -1.
func (b *basis) monotone(p *poly) int {
	for k := range b.dim {
		rest := 0.0
		for i := b.first[2]; i < b.first[p.degree+1]; i++ {
			rest += float64(b.powers[i][k]) * math.Abs(p.c[i])
		}
		if math.Abs(p.c[1+k]) > padded(rest) {
			return k
		}
	}
	return -1
}

// quadratic is the sum of linear[j] u[j], and of second[j][k] u[j] u[k] for j <= k.
// The matrix is stored in both triangles.
type quadratic struct {
	linear point
	second [maxDim]point
}

// peak returns an upper bound on q over the cube, to be padded. It is the better
// of two: term by term, and after eliminating the axis of the steepest downward curve.
func (q *quadratic) peak() float64 {
	bound, size := q.termByTerm()
	k := 0
	for j := range maxDim {
		if q.second[j][j] < q.second[k][k] {
			k = j
		}
	}
	if !(-q.second[k][k] > 0x1p-30*size) {
		return bound
	}
	rest, constant := q.eliminate(k, size)
	return min(bound, constant+rest.peak())
}

// termByTerm maximises along each axis alone, and adds the cross terms at their
// worst. Size is the sum of the magnitudes of the coefficients.
func (q *quadratic) termByTerm() (bound, size float64) {
	for j := range maxDim {
		slope, curve := math.Abs(q.linear[j]), q.second[j][j]
		cross := sumAbs(q.second[j][:j])
		if slope < -2*curve { // the vertex is inside
			bound += slope*(slope/(-4*curve)) + cross
		} else {
			bound += slope + curve + cross
		}
		size += slope + math.Abs(curve) + cross
	}
	// A negative curve is outside the rule for padded, so its rounding counts here.
	return bound + 4*ulp*size, size
}

// eliminate maximises over all real u[k], along which q curves down. That is at
// most the constant plus a quadratic in the other axes: the maximum of
// l*u - curve*u^2 is l^2/(4 curve), and l is affine in them.
func (q *quadratic) eliminate(k int, size float64) (rest quadratic, constant float64) {
	curve, l0, l := -q.second[k][k], q.linear[k], q.second[k]
	rest = *q
	l[k], rest.linear[k], rest.second[k] = 0, 0, point{}
	for i := range maxDim {
		rest.second[i][k] = 0
		rest.linear[i] += l0 * (l[i] / (2 * curve))
		rest.second[i][i] += l[i] * (l[i] / (4 * curve))
		for j := range i {
			rest.second[i][j] += l[i] * (l[j] / (2 * curve))
			rest.second[j][i] = rest.second[i][j]
		}
	}
	// Each new coefficient has three roundings. The magnitudes of the terms sum to
	// size for the old ones, and to reach^2/(4 curve) for those added.
	reach := math.Abs(l0) + sumAbs(l[:])
	lost := 4 * ulp * (size + reach*(reach/(4*curve)))
	return rest, l0*(l0/(4*curve)) + lost
}

// climb improves u an axis at a time.
func (q *quadratic) climb(u point) point {
	for range 6 {
		before := u
		for k := range maxDim {
			slope, curve := q.linear[k], q.second[k][k]
			for j := range maxDim {
				if j != k {
					slope += q.second[k][j] * u[j]
				}
			}
			if math.Abs(slope) < -2*curve {
				u[k] = slope / (-2 * curve)
			} else if slope != 0 || curve != 0 {
				u[k] = math.Copysign(1, slope)
			}
		}
		if u == before {
			break
		}
	}
	return u
}
