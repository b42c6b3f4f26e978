package kernel

import "math"

// short is the length below which a call into assembly costs more than it saves.
const short = 8

const errLength = "kernel: mismatched lengths"

// Dot returns x'y.
func Dot(x, y []float64) float64 {
	if len(x) != len(y) {
		panic(errLength)
	}
	if len(x) >= short && active != Go {
		return dotAVX2(x, y)
	}
	return dotGo(x, y)
}

func dotGo(x, y []float64) float64 {
	// Two sums halve the chain of dependent additions.
	var even, odd float64
	y = y[:len(x)]
	for i := 1; i < len(x); i += 2 {
		even += x[i-1] * y[i-1]
		odd += x[i] * y[i]
	}
	if n := len(x); n&1 != 0 {
		even += x[n-1] * y[n-1]
	}
	return even + odd
}

// Axpy sets y = y + alpha x.
func Axpy(y []float64, alpha float64, x []float64) {
	if len(x) != len(y) {
		panic(errLength)
	}
	if len(x) >= short && active != Go {
		axpyAVX2(y, alpha, x)
		return
	}
	axpyGo(y, alpha, x)
}

func axpyGo(y []float64, alpha float64, x []float64) {
	y = y[:len(x)]
	for i, v := range x {
		y[i] += alpha * v
	}
}

// Scale sets y = alpha x. The two may be the same vector.
func Scale(y []float64, alpha float64, x []float64) {
	if len(x) != len(y) {
		panic(errLength)
	}
	if len(x) >= short && active != Go {
		scaleAVX2(y, alpha, x)
		return
	}
	scaleGo(y, alpha, x)
}

func scaleGo(y []float64, alpha float64, x []float64) {
	y = y[:len(x)]
	for i, v := range x {
		y[i] = alpha * v
	}
}

// Rotate sets (x, y) = (c x + s y, c y - s x).
func Rotate(x, y []float64, c, s float64) {
	if len(x) != len(y) {
		panic(errLength)
	}
	if len(x) >= short && active != Go {
		rotateAVX2(x, y, c, s)
		return
	}
	rotateGo(x, y, c, s)
}

func rotateGo(x, y []float64, c, s float64) {
	y = y[:len(x)]
	for i, v := range x {
		x[i], y[i] = c*v+s*y[i], c*y[i]-s*v
	}
}

// Secular returns the sum of z[i]^2 / (d[i] - origin - shift), and its
// derivative in shift. The subtractions are done in that order.
func Secular(z, d []float64, origin, shift float64) (sum, slope float64) {
	if len(z) != len(d) {
		panic(errLength)
	}
	n := vectorPart(len(z))
	if n > 0 {
		sum, slope = secularAVX2(z[:n], d, origin, shift)
	}
	restSum, restSlope := secularGo(z[n:], d[n:], origin, shift)
	return sum + restSum, slope + restSlope
}

func secularGo(z, d []float64, origin, shift float64) (sum, slope float64) {
	d = d[:len(z)]
	for i, v := range z {
		q := v / (d[i] - origin - shift)
		sum += q * v
		slope += q * q
	}
	return sum, slope
}

// Identical reports whether x and y hold the same bits.
func Identical(x, y []float64) bool {
	if len(x) != len(y) {
		panic(errLength)
	}
	n := vectorPart(len(x))
	return (n == 0 || identicalAVX2(x[:n], y)) && identicalGo(x[n:], y[n:])
}

func identicalGo(x, y []float64) bool {
	var differing uint64
	y = y[:len(x)]
	for i, v := range x {
		differing |= math.Float64bits(v) ^ math.Float64bits(y[i])
	}
	return differing == 0
}

// vectorPart returns how many of n entries go to a kernel that takes whole
// vectors only. Its twin does the rest.
func vectorPart(n int) int {
	if n < short || active == Go {
		return 0
	}
	return n &^ 3
}
