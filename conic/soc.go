package conic

import (
	"math"

	"github.com/forall/forall/internal/vec"
)

// soc is a second-order cone. Plain and rotated cones differ only in their
// axis e, which is (1, 0, ...) or (1, 1, 0, ...)/sqrt 2. With the reflection
// J = 2ee' - I, the cone is e'v >= 0, det v = v'Jv >= 0.
//
// The methods take the cone's own part of each vector.
type soc struct {
	span
	rotated bool
}

// head returns e'v.
func (c soc) head(v []float64) float64 {
	if c.rotated {
		return (v[0] + v[1]) / math.Sqrt2
	}
	return v[0]
}

// addAxis adds alpha e to v.
func (c soc) addAxis(v []float64, alpha float64) {
	if c.rotated {
		alpha /= math.Sqrt2
		v[1] += alpha
	}
	v[0] += alpha
}

// radius returns the distance of v from the axis.
func (c soc) radius(v []float64) float64 {
	if c.rotated {
		return math.Hypot((v[0]-v[1])/math.Sqrt2, vec.Norm2(v[2:]))
	}
	return vec.Norm2(v[1:])
}

// det returns v'Jv.
func (c soc) det(v []float64) float64 {
	if c.rotated {
		return 2*v[0]*v[1] - vec.Dot(v[2:], v[2:])
	}
	r := c.radius(v)
	return (v[0] - r) * (v[0] + r)
}

// least returns the smaller eigenvalue of v, which is negative outside the cone.
func (c soc) least(v []float64) float64 {
	head, r := c.head(v), c.radius(v)
	if c.rotated && head > 0 {
		return c.det(v) / (head + r)
	}
	return head - r
}

// reflect sets dst = alpha Jv. dst may be v.
func (c soc) reflect(dst []float64, alpha float64, v []float64) {
	first, second := v[0], v[1]
	vec.ScaleTo(dst, -alpha, v)
	if dst[0] = alpha * first; c.rotated {
		dst[0], dst[1] = alpha*second, alpha*first
	}
}

// turn replaces v by (2aa' - J)v. If det a = 1, this maps the cone onto itself.
func (c soc) turn(v, a []float64) {
	along := 2 * vec.Dot(a, v)
	c.reflect(v, -1, v)
	vec.Axpy(v, along, a)
}

// turnBack undoes turn, by (2 Ja a'J - J) = J (2aa' - J) J.
func (c soc) turnBack(v, a []float64) {
	c.reflect(v, 1, v)
	c.turn(v, a)
	c.reflect(v, 1, v)
}

// socScaling is the scaling of Nesterov and Todd: the symmetric G with
// Gs = G^-1 z = lambda. It is G = sqrt(theta) (2aa' - J).
//
// H = G^2 has the eigenvalue theta, except theta*stretch along a vector p and
// theta/stretch along a vector q, both on the cone's boundary.
type socScaling struct {
	soc
	theta, stretch  float64
	a, lambda, p, q []float64
	det             float64 // of lambda
}

// set computes the scaling for s and z inside the cone.
func (c *socScaling) set(s, z []float64) {
	ds, dz := math.Sqrt(c.soc.det(s)), math.Sqrt(c.soc.det(z))
	c.theta, c.det = dz/ds, ds*dz
	// w, of determinant 1, has H = theta (2ww' - J), and a is its square root.
	gamma := math.Sqrt((1 + vec.Dot(s, z)/c.det) / 2)
	w := c.a
	c.reflect(w, 1/(2*gamma*ds), s)
	vec.Axpy(w, 1/(2*gamma*dz), z)
	radius := c.radius(w)
	head := math.Hypot(1, radius)
	c.stretch = (head + radius) * (head + radius)

	// p and q are (e + d)/sqrt 2 and (e - d)/sqrt 2, for the unit d from the axis to w.
	clear(c.p)
	if radius > 0 {
		vec.ScaleTo(c.p, 1/(radius*math.Sqrt2), w)
		if c.p[0] = 0; c.rotated {
			c.p[0] = (w[0] - w[1]) / (2 * radius * math.Sqrt2)
			c.p[1] = -c.p[0]
		}
	}
	c.addAxis(c.p, 1/math.Sqrt2)
	c.reflect(c.q, 1, c.p)

	c.addAxis(w, 1)
	vec.Scale(w, 1/math.Sqrt(2*(head+1)))
	copy(c.lambda, s)
	c.scale(c.lambda)
}

// scale replaces v by Gv.
func (c *socScaling) scale(v []float64) {
	c.turn(v, c.a)
	vec.Scale(v, math.Sqrt(c.theta))
}

// unscale replaces v by G^-1 v.
func (c *socScaling) unscale(v []float64) {
	c.turnBack(v, c.a)
	vec.Scale(v, 1/math.Sqrt(c.theta))
}

// secondOrder sets dst = G^-1 (lambda \ (G ds o G^-1 dz)), Mehrotra's term in
// the units of s. Here o is the Jordan product, and \ its inverse. work is scratch.
func (c *socScaling) secondOrder(dst, ds, dz, work []float64) {
	copy(dst, ds)
	copy(work, dz)
	c.scale(dst)
	c.unscale(work)
	// x o y = (e'y) x + (e'x) y + (x'y - 2 e'x e'y) e.
	hx, hy, dot := c.head(dst), c.head(work), vec.Dot(dst, work)
	vec.Scale(dst, hy)
	vec.Axpy(dst, hx, work)
	c.addAxis(dst, dot-2*hx*hy)
	// lambda o r = dst has e'r = lambda'J dst / det lambda.
	hl := c.head(c.lambda)
	hr := (2*hl*dot - vec.Dot(c.lambda, dst)) / c.det
	vec.Axpy(dst, -hr, c.lambda)
	vec.Scale(dst, 1/hl)
	c.addAxis(dst, hr-c.head(dst))
	c.unscale(dst)
}

// leastRelative returns the least eigenvalue of dv once v, inside the cone, has
// been mapped to e. work and root are scratch.
func (c soc) leastRelative(v, dv, work, root []float64) float64 {
	size := math.Sqrt(c.det(v))
	vec.ScaleTo(root, 1/size, v)
	head := c.head(root)
	c.addAxis(root, 1)
	vec.Scale(root, 1/math.Sqrt(2*(head+1)))
	copy(work, dv)
	c.turnBack(work, root)
	return (c.head(work) - c.radius(work)) / size
}
