package prove

import (
	"math"

	"github.com/forall/forall/internal/interval"
)

// peak returns an upper bound on p over the cube, and a point at which p is
// nearly largest. It overwrites p.
//
// Along an axis on which the polynomial is monotone it moves to the higher face.
// Then it maximises the quadratic part, and allows for the rest term by term. So
// the bound is too high by the cube of the box's width at a tangent contact, and
// by nothing at a contact in a corner.
func (b *basis) peak(p *poly) (upper float64, u point) {
	if !(sumAbs(p.c)+p.rem <= math.MaxFloat64) {
		return math.Inf(1), u
	}
	for k := b.monotone(p); k >= 0; k = b.monotone(p) {
		u[k] = math.Copysign(1, p.c[1+k])
		b.restrict(p, k, u[k])
	}
	higher := p.rem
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
// of two: term by term, and after maximising over all real u[k] for the axis k of
// the steepest downward curve, which leaves a quadratic in the other axes.
func (q quadratic) peak() float64 {
	bound, size, k := 0.0, 0.0, 0
	for j := range maxDim {
		slope, curve := math.Abs(q.linear[j]), q.second[j][j]
		cross := sumAbs(q.second[j][:j])
		if slope < -2*curve {
			bound += slope*(slope/(-4*curve)) + cross
		} else {
			bound += slope + curve + cross
		}
		if size += slope + math.Abs(curve) + cross; curve < q.second[k][k] {
			k = j
		}
	}
	bound += 4 * ulp * size
	curve := -q.second[k][k]
	if !(curve > 0x1p-30*size) {
		return bound
	}

	// The maximum over u[k] of l*u[k] - curve*u[k]^2 is l^2/(4 curve).
	l0, l := q.linear[k], q.second[k]
	l[k], q.linear[k], q.second[k] = 0, 0, point{}
	for i := range maxDim {
		q.second[i][k] = 0
		q.linear[i] += l0 * (l[i] / (2 * curve))
		q.second[i][i] += l[i] * (l[i] / (4 * curve))
		for j := range i {
			q.second[i][j] += l[i] * (l[j] / (2 * curve))
			q.second[j][i] = q.second[i][j]
		}
	}
	reach := math.Abs(l0) + sumAbs(l[:])
	lost := 4 * ulp * (size + reach*(reach/(4*curve)))
	if other := l0*(l0/(4*curve)) + lost + q.peak(); other < bound {
		return other
	}
	return bound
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
