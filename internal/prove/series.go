package prove

import (
	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/interval"
)

// series holds Taylor coefficients: term k is h^k/k! times the k-th derivative.
type series [maxOrder + 2]interval.Interval

// expand encloses the terms up to n of op(x), or of x^exponent, for all x in an
// interval. It returns false unless the function is smooth throughout.
func (y *series) expand(op expr.Op, x, exponent interval.Interval, h float64, n int) bool {
	one, step := interval.Point(1), interval.Point(h)
	over := func(a interval.Interval, k int) interval.Interval { return a.Div(interval.Point(float64(k))) }
	switch op {
	case expr.Exp: // y' = y
		y[0] = x.Exp()
		for k := 1; k <= n; k++ {
			y[k] = over(y[k-1].Mul(step), k)
		}
	case expr.Sin, expr.Cos: // y'' = -y
		if y[0], y[1] = x.SinCos(); op == expr.Cos {
			y[0], y[1] = y[1], y[0].Neg()
		}
		y[1] = y[1].Mul(step)
		factor := step.Square().Neg()
		for k := 2; k <= n; k++ {
			y[k] = over(y[k-2].Mul(factor), k*(k-1))
		}
	case expr.Tan, expr.Tanh: // y' = 1 + y^2, or 1 - y^2
		sign := 1.0
		if y[0] = expr.Image(op, x, x); op == expr.Tanh {
			sign = -1
		}
		y[1] = one.Add(y[0].Square().Scale(sign)).Mul(step)
		for k := 1; k < n; k++ {
			var sum interval.Interval
			for i := 0; 2*i < k; i++ {
				sum = sum.Add(y[i].Mul(y[k-i]))
			}
			if sum = sum.Scale(2); k%2 == 0 {
				sum = sum.Add(y[k/2].Square())
			}
			y[k+1] = over(sum.Scale(sign*h), k+1)
		}
	case expr.Atan: // (1 + x^2) y' = 1; now and before are terms of h y'
		y[0] = x.Atan()
		ratio := step.Div(one.Add(x.Square()))
		now, before := ratio, interval.Interval{}
		for k := 1; k <= n; k++ {
			y[k] = over(now, k)
			now, before = x.Scale(2).Mul(now).Add(before.Mul(step)).Mul(ratio).Neg(), now
		}
	case expr.Log: // y' = 1/x
		if x.Lo <= 0 {
			return false
		}
		y[0] = x.Log()
		ratio, power := step.Div(x).Neg(), one.Neg()
		for k := 1; k <= n; k++ {
			power = power.Mul(ratio)
			y[k] = over(power, k)
		}
	case expr.Pow:
		return y.power(x, exponent, step, n)
	default:
		return false
	}
	return y[0].Bounded()
}

// power is expand for x^e, whose term k is binomial(e, k) x^(e-k) h^k.
func (y *series) power(x, e, step interval.Interval, n int) bool {
	natural := e.Whole() && e.Lo >= 0
	if x.Lo <= 0 && !natural && !(e.Whole() && x.Hi < 0) {
		return false
	}
	y[0] = x.Pow(e)
	factor, ratio := interval.Point(1), step.Div(x)
	for k := 1; k <= n; k++ {
		rest := e.Sub(interval.Point(float64(k - 1)))
		binomial := rest.Div(interval.Point(float64(k)))
		switch {
		case natural && rest.Hi <= 0:
			y[k] = interval.Interval{}
		case natural && (x.Lo < x.Hi || x.Mag() < 0x1p-20*step.Lo): // do not divide by what may be zero
			factor = factor.Mul(binomial).Mul(step)
			y[k] = factor.Mul(x.Pow(rest.Sub(interval.Point(1))))
		default:
			y[k] = y[k-1].Mul(binomial).Mul(ratio)
		}
	}
	return y[0].Bounded()
}
