package peaks

import "math"

// Linear algebra in three dimensions, on values.

func dot(a, b Point) float64 { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] }

func norm(a Point) float64 { return math.Sqrt(dot(a, a)) }

// along returns a + s b.
func along(a Point, s float64, b Point) Point {
	return Point{a[0] + s*b[0], a[1] + s*b[1], a[2] + s*b[2]}
}

func times(m *[3]Point, v Point) Point { return Point{dot(m[0], v), dot(m[1], v), dot(m[2], v)} }

// frame is an orthonormal basis built by Gram and Schmidt: vector j of those
// added is the sum over i of r[j][i] q[i].
type frame struct {
	len  int
	q, r [3]Point
}

// add reports whether the unit vector v is independent of the frame, and if so adds it.
func (f *frame) add(v Point, least float64) bool {
	if f.len == 3 {
		return false
	}
	var r Point
	for i, q := range f.q[:f.len] {
		r[i] = dot(q, v)
		v = along(v, -r[i], q)
	}
	if r[f.len] = norm(v); !(r[f.len] > least) {
		return false
	}
	f.q[f.len], f.r[f.len] = along(Point{}, 1/r[f.len], v), r
	f.len++
	return true
}

// weights returns the combination of the added vectors that is nearest to v.
func (f *frame) weights(v Point) (w Point) {
	for j := f.len - 1; j >= 0; j-- {
		w[j] = dot(f.q[j], v)
		for i := j + 1; i < f.len; i++ {
			w[j] -= f.r[i][j] * w[i]
		}
		w[j] /= f.r[j][j]
	}
	return w
}

// shortest returns the shortest vector with the given products with the added vectors.
func (f *frame) shortest(products Point) (v Point) {
	var c Point
	for j := range f.len {
		c[j] = (products[j] - dot(f.r[j], c)) / f.r[j][j]
		v = along(v, c[j], f.q[j])
	}
	return v
}

// diagonalise rotates the orthonormal vectors z into eigenvectors of m on their
// span, by Jacobi's method.
func diagonalise(m *[3]Point, z []Point) {
	for range 8 {
		done := true
		for i := range z {
			for j := range i {
				mi := times(m, z[i])
				a, b, c := dot(z[i], mi), dot(z[j], times(m, z[j])), dot(z[j], mi)
				if math.Abs(c) <= 1e-14*(math.Abs(a)+math.Abs(b)) {
					continue
				}
				sin, cos := math.Sincos(math.Atan2(2*c, a-b) / 2)
				z[i], z[j] = along(along(Point{}, cos, z[i]), sin, z[j]), along(along(Point{}, cos, z[j]), -sin, z[i])
				done = false
			}
		}
		if done {
			return
		}
	}
}
