package interval

import "math"

// Each function reduces its argument by an exact identity, in interval
// arithmetic, and sums a series. How the reduction is chosen affects only the
// width of the result, since a series refuses an argument beyond its reach.

// ln2Head has 32 bits, so its product with an exponent is exact.
const ln2Head = 0xb17217f7p-32

// timesLn2 returns k log 2 in two parts, the first of them exact.
func timesLn2(k float64) (head, tail Interval) {
	return Point(ln2Head).Scale(k), Around(math.Ln2 - ln2Head).Scale(k)
}

// rising returns the range over a of the increasing function that f encloses.
func rising(a Interval, f func(float64) Interval) Interval {
	if a.Lo == a.Hi {
		return f(a.Lo)
	}
	return Interval{f(a.Lo).Lo, f(a.Hi).Hi}
}

// Exp returns e^a.
func (a Interval) Exp() Interval { return rising(a, exp) }

// exp uses e^x = 2^k e^r, with r = x - k log 2 and |r| < 0.35.
func exp(x float64) Interval {
	switch {
	case x > 710:
		return Point(math.Inf(1))
	case x < -746:
		return Interval{0, math.SmallestNonzeroFloat64}
	}
	k := math.RoundToEven(x / math.Ln2)
	head, tail := timesLn2(k)
	y := Point(1).Add(expm1(Point(x).Sub(head).Sub(tail)))
	half := int(k) / 2 // 2^k itself may not be a float64
	return y.Scale(twoTo(half)).Scale(twoTo(int(k) - half))
}

// expm1 returns e^r - 1 for |r| <= 0.36.
func expm1(r Interval) Interval { return r.Add(r.Square().Mul(expSeries.at(r))) }

// twoTo returns 2^k for |k| <= 1022.
func twoTo(k int) float64 { return math.Float64frombits(uint64(k+1023) << 52) }

// Log returns the natural logarithm of a. It is defined where a > 0.
func (a Interval) Log() Interval { return rising(a, log) }

// log uses log(2^k m) = k log 2 + 2 atanh((m-1)/(m+1)), with m within a factor
// of sqrt(2) of 1.
func log(x float64) Interval {
	switch {
	case x <= 0:
		return Point(math.Inf(-1))
	case x > math.MaxFloat64:
		return Point(x)
	}
	m, k := math.Frexp(x)
	if m < math.Sqrt2/2 {
		m, k = m+m, k-1
	}
	s := Point(m).Sub(Point(1)).Div(Point(m).Add(Point(1)))
	head, tail := timesLn2(float64(k))
	return head.Add(tail.Add(logSeries.odd(s).Scale(2)))
}

// Tanh returns the hyperbolic tangent of a.
func (a Interval) Tanh() Interval { return rising(a, tanh) }

// tanh uses tanh x = (e^2x - 1)/(e^2x + 1), arranged to avoid cancellation.
func tanh(x float64) Interval {
	switch {
	case x < 0:
		return tanh(-x).Neg()
	case x < 0.17:
		e := expm1(Point(x + x))
		return e.Div(e.Add(Point(2)))
	}
	return Point(1).Sub(Point(2).Div(exp(x + x).Add(Point(1))))
}

// Atan returns the arc tangent of a.
func (a Interval) Atan() Interval { return rising(a, atan) }

// atan uses atan x = pi/2 - atan(1/x) = pi/4 + atan((x-1)/(x+1)) to bring the
// argument below 0.42.
func atan(x float64) Interval {
	one, p := Point(1), Point(x)
	switch {
	case x < 0:
		return atan(-x).Neg()
	case x <= 0.415:
		return atanSeries.odd(p)
	case x <= 2.41:
		return Pi().Scale(0.25).Add(atanSeries.odd(p.Sub(one).Div(p.Add(one))))
	}
	return Pi().Scale(0.5).Sub(atanSeries.odd(one.Div(p)))
}
