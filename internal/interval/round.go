package interval

import "math"

// Directed rounding is had from rounding to nearest: an error-free
// transformation gives the sign of the error, and the result moves one step if
// it fell on the wrong side. So an exact result stays exact, and a sign is never
// lost. Both matter at the edge of a domain, as in sqrt(1 - t^2) at t = 1.

// exactAbove is a size beyond which the error of a product is itself a float64.
const exactAbove = 0x1p-960

// above returns the next float64 after x. It leaves +Inf alone.
func above(x float64) float64 {
	switch {
	case x < 0:
		return math.Float64frombits(math.Float64bits(x) - 1)
	case x <= math.MaxFloat64:
		return math.Float64frombits(math.Float64bits(math.Abs(x)) + 1)
	}
	return x
}

func below(x float64) float64 { return -above(-x) }

// addUp returns a + b rounded up. They must not be opposite infinities.
func addUp(a, b float64) float64 {
	a, b = float64(a), float64(b) // a caller's product must not fuse with these sums
	sum := a + b
	// Knuth's TwoSum. An overflow makes the error NaN, and the step is taken.
	part := sum - a
	if (a-(sum-part))+(b-part) <= 0 {
		return sum
	}
	return above(sum)
}

func addDown(a, b float64) float64 { return -addUp(-a, -b) }

// mulUp returns a * b rounded up. Zero times an infinite end is zero, since the
// end stands for finite numbers.
func mulUp(a, b float64) float64 {
	product := float64(a * b)
	switch {
	case math.Abs(product) >= exactAbove:
		if math.Abs(product) <= math.MaxFloat64 && math.FMA(a, b, -product) <= 0 {
			return product
		}
	case a == 0 || b == 0, product == 0 && (a < 0) != (b < 0):
		return 0
	}
	return above(product)
}

func mulDown(a, b float64) float64 { return -mulUp(-a, b) }

// divUp returns a / b rounded up, for b >= 0. They must not both be infinite.
func divUp(a, b float64) float64 {
	if a == 0 {
		return 0
	}
	quotient := a / b
	switch size := math.Abs(quotient); {
	case size == 0 && a < 0:
		return 0
	case size >= exactAbove && size <= math.MaxFloat64 && math.Abs(a) >= exactAbove && math.FMA(quotient, b, -a) >= 0:
		return quotient
	}
	return above(quotient)
}

// root encloses the square root of x >= 0.
func root(x float64) Interval {
	r := math.Sqrt(x)
	if x == 0 || x > math.MaxFloat64 {
		return Point(r)
	}
	if x < exactAbove {
		return Around(r)
	}
	switch excess := math.FMA(r, r, -x); {
	case excess > 0:
		return Interval{below(r), r}
	case excess < 0:
		return Interval{r, above(r)}
	}
	return Interval{r, r}
}
