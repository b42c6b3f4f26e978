package interval

import "math"

// angle is the number quarters * pi/2 + rest, where |rest| <= 1.
type angle struct {
	quarters int64
	rest     Interval
}

// The leading 52 bits of pi/2, in two parts whose products with a whole number
// below 2^27 are exact.
const (
	quarterHead = 0x3243f6ap-25
	quarterNext = 0x222168cp-51
)

// reduce writes x as an angle. The rest is good to 2^-75 or a few units of
// rounding for |x| up to 2e8. Beyond that it is as wide as a few steps of x,
// and from 2^48 reduce gives up.
func reduce(x float64) (angle, bool) {
	if !(math.Abs(x) < 0x1p48) {
		return angle{}, false
	}
	k, rest := math.RoundToEven(x*(2/math.Pi)), Point(x)
	if k != 0 {
		rest = rest.Sub(Point(quarterHead).Scale(k)).Sub(Point(quarterNext).Scale(k))
		rest = rest.Sub(Around(math.Pi/2 - quarterHead - quarterNext).Scale(k))
	}
	return angle{int64(k), rest}, rest.Mag() <= 1
}

// sin encloses the sine of the angle turned on by so many quarters.
func (x angle) sin(turn int64) Interval {
	var y Interval
	quarters := x.quarters + turn
	if quarters&1 == 0 {
		y = sinSeries.odd(x.rest)
	} else {
		z := x.rest.Square()
		y = Point(1).Add(z.Mul(cosSeries.at(z)))
	}
	if quarters&2 != 0 {
		return y.Neg()
	}
	return y
}

// arc is the angles from one to another.
type arc struct{ from, to angle }

func (a Interval) arc() (arc, bool) {
	from, ok := reduce(a.Lo)
	if !ok || a.Lo == a.Hi {
		return arc{from, from}, ok
	}
	to, ok := reduce(a.Hi)
	return arc{from, to}, ok
}

// meets reports whether the arc may hold k pi/2 for some k that is equal to
// phase modulo period, a power of two.
func (c arc) meets(phase, period int64) bool {
	first, last := c.from.quarters, c.to.quarters
	if c.from.rest.Lo > 0 {
		first++
	}
	if c.to.rest.Hi < 0 {
		last--
	}
	return first+(phase-first)&(period-1) <= last
}

// sin returns the range over the arc of the sine, turned on by so many quarters.
func (c arc) sin(turn int64) Interval {
	crest, trough := c.meets(1-turn, 4), c.meets(3-turn, 4)
	if crest && trough {
		return Interval{-1, 1}
	}
	y := c.from.sin(turn)
	if c.to != c.from {
		y = y.Hull(c.to.sin(turn))
	}
	if crest {
		y.Hi = 1
	}
	if trough {
		y.Lo = -1
	}
	return y
}

// Sin returns the sine of a.
func (a Interval) Sin() Interval {
	if c, ok := a.arc(); ok {
		return c.sin(0)
	}
	return Interval{-1, 1}
}

// Cos returns the cosine of a.
func (a Interval) Cos() Interval {
	if c, ok := a.arc(); ok {
		return c.sin(1)
	}
	return Interval{-1, 1}
}

// SinCos returns the sine and the cosine of a.
func (a Interval) SinCos() (sin, cos Interval) {
	if c, ok := a.arc(); ok {
		return c.sin(0), c.sin(1)
	}
	return Interval{-1, 1}, Interval{-1, 1}
}

// Tan returns the tangent of a. The result is bounded only if a holds no pole.
func (a Interval) Tan() Interval {
	c, ok := a.arc()
	if !ok || c.meets(1, 2) {
		return Entire()
	}
	return Interval{c.from.sin(0).Div(c.from.sin(1)).Lo, c.to.sin(0).Div(c.to.sin(1)).Hi}
}
