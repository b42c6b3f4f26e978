// Package interval is interval arithmetic with outward rounding.
//
// Each operation returns an interval that holds its exact result for every
// choice of operands at which it is defined. Whether it is defined throughout
// is for the caller to ask. If it is defined nowhere, the result is arbitrary
// but well formed.
//
// The package relies on IEEE 754 alone: +, -, *, /, math.Sqrt and math.FMA are
// correctly rounded to nearest, with gradual underflow. It calls none of math's
// elementary functions. Every product whose rounding matters is wrapped in a
// conversion, which the Go specification says must not be fused with a sum.
package interval

import "math"

// Interval is the real numbers from Lo to Hi. An infinite end means that there
// is no bound on that side, so Lo is never +Inf and Hi never -Inf. Neither is NaN.
type Interval struct{ Lo, Hi float64 }

// Entire returns the whole real line.
func Entire() Interval { return Interval{math.Inf(-1), math.Inf(1)} }

// Point returns the interval that holds x alone. An infinity stands for all
// that lies beyond the largest float64, and NaN for anything at all.
func Point(x float64) Interval {
	switch {
	case math.Abs(x) <= math.MaxFloat64:
		return Interval{x, x}
	case x > 0:
		return Interval{math.MaxFloat64, x}
	case x < 0:
		return Interval{x, -math.MaxFloat64}
	}
	return Entire()
}

// Around returns an interval that holds every number that rounds to x.
func Around(x float64) Interval { return Interval{below(x), above(x)} }

// Ball returns an interval that holds the numbers within radius of centre.
func Ball(centre, radius float64) Interval {
	if !(math.Abs(centre) <= math.MaxFloat64 && radius <= math.MaxFloat64) {
		return Entire()
	}
	return Interval{addDown(centre, -radius), addUp(centre, radius)}
}

// Pi returns the two float64 numbers on either side of pi.
func Pi() Interval { return Interval{math.Pi, above(math.Pi)} }

// Ball returns a finite centre, and a radius that reaches both ends from it.
func (a Interval) Ball() (centre, radius float64) {
	if a.Lo == a.Hi {
		return a.Lo, 0
	}
	if !a.Bounded() {
		return 0, math.Inf(1)
	}
	centre = float64(a.Lo/2) + float64(a.Hi/2)
	return centre, max(addUp(a.Hi, -centre), addUp(centre, -a.Lo))
}

// Bounded reports whether both ends are finite.
func (a Interval) Bounded() bool { return a.Lo >= -math.MaxFloat64 && a.Hi <= math.MaxFloat64 }

// Has reports whether x lies in a.
func (a Interval) Has(x float64) bool { return a.Lo <= x && x <= a.Hi }

// Whole reports whether a is a single whole number.
func (a Interval) Whole() bool { return a.Lo == a.Hi && a.Lo == math.Trunc(a.Lo) }

// Mag returns the largest magnitude in a.
func (a Interval) Mag() float64 { return max(-a.Lo, a.Hi) }

// Hull returns the least interval that holds a and b.
func (a Interval) Hull(b Interval) Interval { return Interval{min(a.Lo, b.Lo), max(a.Hi, b.Hi)} }

// Meet returns the numbers common to a and b. If there are none, it returns the
// end of b that is nearest to a.
func (a Interval) Meet(b Interval) Interval {
	return Interval{min(max(a.Lo, b.Lo), b.Hi), max(min(a.Hi, b.Hi), b.Lo)}
}

// Neg returns -a.
func (a Interval) Neg() Interval { return Interval{-a.Hi, -a.Lo} }

// Abs returns |a|.
func (a Interval) Abs() Interval { return Interval{max(a.Lo, -a.Hi, 0), a.Mag()} }

// Min returns the lesser of a and b.
func (a Interval) Min(b Interval) Interval { return Interval{min(a.Lo, b.Lo), min(a.Hi, b.Hi)} }

// Max returns the greater of a and b.
func (a Interval) Max(b Interval) Interval { return Interval{max(a.Lo, b.Lo), max(a.Hi, b.Hi)} }

// Add returns a + b.
func (a Interval) Add(b Interval) Interval { return Interval{addDown(a.Lo, b.Lo), addUp(a.Hi, b.Hi)} }

// Sub returns a - b.
func (a Interval) Sub(b Interval) Interval { return a.Add(b.Neg()) }

// Scale returns a * k.
func (a Interval) Scale(k float64) Interval { return a.Mul(Point(k)) }

// Mul returns a * b.
func (a Interval) Mul(b Interval) Interval {
	if a.Lo < 0 && a.Hi <= 0 {
		a, b = a.Neg(), b.Neg()
	}
	switch {
	case a.Lo >= 0 && b.Lo >= 0:
		return Interval{mulDown(a.Lo, b.Lo), mulUp(a.Hi, b.Hi)}
	case a.Lo >= 0 && b.Hi <= 0:
		return Interval{mulDown(a.Hi, b.Lo), mulUp(a.Lo, b.Hi)}
	case a.Lo >= 0:
		return Interval{mulDown(a.Hi, b.Lo), mulUp(a.Hi, b.Hi)}
	case b.Lo >= 0:
		return Interval{mulDown(a.Lo, b.Hi), mulUp(a.Hi, b.Hi)}
	case b.Hi <= 0:
		return Interval{mulDown(a.Hi, b.Lo), mulUp(a.Lo, b.Lo)}
	}
	return Interval{min(mulDown(a.Lo, b.Hi), mulDown(a.Hi, b.Lo)), max(mulUp(a.Lo, b.Lo), mulUp(a.Hi, b.Hi))}
}

// Square returns a^2.
func (a Interval) Square() Interval {
	a = a.Abs()
	return Interval{mulDown(a.Lo, a.Lo), mulUp(a.Hi, a.Hi)}
}

// Div returns a / b. It is defined where b is not zero.
func (a Interval) Div(b Interval) Interval {
	if b.Lo < 0 && b.Hi <= 0 {
		a, b = a.Neg(), b.Neg()
	}
	if b.Lo < 0 || b.Hi == 0 {
		return Entire()
	}
	// Now b >= 0. A quotient is furthest from zero at the near end of b.
	near, far := math.Abs(b.Lo), b.Hi
	switch {
	case a.Lo >= 0:
		return Interval{-divUp(-a.Lo, far), divUp(a.Hi, near)}
	case a.Hi <= 0:
		return Interval{-divUp(-a.Lo, near), divUp(a.Hi, far)}
	}
	return Interval{-divUp(-a.Lo, near), divUp(a.Hi, near)}
}

// Sqrt returns the square root of a. It is defined where a >= 0.
func (a Interval) Sqrt() Interval {
	return Interval{root(max(a.Lo, 0)).Lo, root(max(a.Hi, 0)).Hi}
}

// Pow returns a^b. It is defined where a > 0, where a = 0 and b >= 0, with
// 0^0 = 1, and where a < 0 and b is whole.
func (a Interval) Pow(b Interval) Interval {
	switch {
	case b.Whole() && b.Lo < 0:
		return Point(1).Div(a.Pow(b.Neg()))
	case b.Whole() && math.Mod(b.Lo, 2) == 0:
		return a.Abs().power(b.Lo)
	case b.Whole() && a.Lo >= 0:
		return a.power(b.Lo)
	case b.Whole() && a.Hi <= 0:
		return a.Neg().power(b.Lo).Neg()
	case b.Whole():
		return Interval{-Point(-a.Lo).power(b.Lo).Hi, Point(a.Hi).power(b.Lo).Hi}
	case b == Interval{0.5, 0.5}:
		return a.Sqrt()
	case a.Lo < 0 && math.Ceil(b.Lo) <= b.Hi:
		size := a.Abs().Pow(b).Hi
		return Interval{-size, size}
	case a.Hi <= 0 && b.Lo > 0:
		return Interval{}
	}
	return a.Log().Mul(b).Exp()
}

// power returns a^n for a >= 0 and a whole n >= 0, by repeated squaring.
func (a Interval) power(n float64) Interval {
	result := Interval{1, 1}
	for n > 0 { // at most 1024 halvings
		half := math.Floor(n / 2)
		if n > 2*half {
			result = result.Mul(a)
		}
		if n = half; n > 0 {
			a = a.Square()
		}
	}
	return result
}
