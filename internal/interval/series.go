package interval

import "math"

// A series is a truncated power series with a bound on the rest:
//
//	f(x) = sum of c[i] x^i for i < len(c), plus r x^len(c) with |r| <= rest
//
// for |x| <= reach. Each c[i] is the float64 nearest to the true coefficient,
// as the compiler evaluates constant expressions to 256 bits or more.
type series struct {
	c           []float64
	rest, reach float64
}

// at encloses f(x) by Horner's rule, with a running bound on the error.
func (f *series) at(x Interval) Interval {
	centre, radius := x.Ball()
	size := x.Mag()
	if size > f.reach {
		return Entire()
	}
	sum, bound := 0.0, f.rest
	for i := len(f.c) - 1; i >= 0; i-- {
		product := float64(sum * centre)
		next := product + f.c[i]
		// The old error, the spread of x, and three roundings to nearest.
		bound = bound*size + math.Abs(sum)*radius + 0x1p-53*(math.Abs(product)+math.Abs(next)+math.Abs(f.c[i]))
		sum = next
	}
	// The factor covers the rounding of bound itself, and any underflow: the
	// last step alone adds 2^-53 |c[0]|, and every c[0] exceeds 1/8.
	return Ball(sum, float64(bound*(1+0x1p-40)))
}

// expSeries is (exp(x) - 1 - x)/x^2. By Lagrange, r is at most exp(0.36)/15!.
var expSeries = series{
	c: []float64{
		1. / 2, 1. / 6, 1. / 24, 1. / 120, 1. / 720, 1. / 5040, 1. / 40320, 1. / 362880, 1. / 3628800,
		1. / 39916800, 1. / 479001600, 1. / 6227020800, 1. / 87178291200,
	},
	rest: 1.5 / 1307674368000, reach: 0.36,
}

// logSeries is (atanh(s) - s)/s^3 in z = s^2. The terms left out are below a
// geometric series, so r is at most 1/(23 (1 - 0.03)).
var logSeries = series{
	c:    []float64{1. / 3, 1. / 5, 1. / 7, 1. / 9, 1. / 11, 1. / 13, 1. / 15, 1. / 17, 1. / 19, 1. / 21},
	rest: 1. / 22, reach: 0.03,
}

// The remaining series alternate with falling terms, so r is at most the first
// coefficient left out.

// sinSeries is (sin(x) - x)/x^3 in z = x^2, with r at most 1/19!.
var sinSeries = series{
	c: []float64{
		-1. / 6, 1. / 120, -1. / 5040, 1. / 362880, -1. / 39916800, 1. / 6227020800,
		-1. / 1307674368000, 1. / 355687428096000,
	},
	rest: 1e-17, reach: 1,
}

// cosSeries is (cos(x) - 1)/x^2 in z = x^2, with r at most 1/20!.
var cosSeries = series{
	c: []float64{
		-1. / 2, 1. / 24, -1. / 720, 1. / 40320, -1. / 3628800, 1. / 479001600,
		-1. / 87178291200, 1. / 20922789888000, -1. / 6402373705728000,
	},
	rest: 5e-19, reach: 1,
}

// atanSeries is (atan(x) - x)/x^3 in z = x^2, with r at most 1/43.
var atanSeries = series{
	c: []float64{
		-1. / 3, 1. / 5, -1. / 7, 1. / 9, -1. / 11, 1. / 13, -1. / 15, 1. / 17, -1. / 19, 1. / 21,
		-1. / 23, 1. / 25, -1. / 27, 1. / 29, -1. / 31, 1. / 33, -1. / 35, 1. / 37, -1. / 39, 1. / 41,
	},
	rest: 1. / 42, reach: 0.18,
}

// odd returns x + x^3 f(x^2).
func (f *series) odd(x Interval) Interval {
	z := x.Square()
	return x.Add(x.Mul(z).Mul(f.at(z)))
}
