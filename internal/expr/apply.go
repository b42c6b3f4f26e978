package expr

import "math"

// Apply returns op(a, b) in float64. An operation of one operand ignores b.
func Apply(op Op, a, b float64) float64 {
	switch op {
	case Neg:
		return -a
	case Exp:
		return math.Exp(a)
	case Log:
		return math.Log(a)
	case Sqrt:
		return math.Sqrt(a)
	case Sin:
		return math.Sin(a)
	case Cos:
		return math.Cos(a)
	case Tan:
		return math.Tan(a)
	case Atan:
		return math.Atan(a)
	case Tanh:
		return math.Tanh(a)
	case Abs:
		return math.Abs(a)
	case Step:
		if a >= 0 {
			return 1
		}
		return 0
	case Add:
		return a + b
	case Sub:
		return a - b
	case Mul:
		return a * b
	case Div:
		return a / b
	case Pow:
		return pow(a, b)
	case Min:
		return min(a, b)
	case Max:
		return max(a, b)
	}
	panic("expr: a leaf is not an operation")
}

// pow is math.Pow with a short cut for the small whole exponents of polynomials.
func pow(a, b float64) float64 {
	if !(b >= 0 && b <= 64) || b != float64(int(b)) {
		return math.Pow(a, b)
	}
	result := 1.0
	for k := int(b); k > 0; k >>= 1 {
		if k&1 == 1 {
			result *= a
		}
		a *= a
	}
	return result
}

// times is a*b, except that zero times anything is zero. In the chain rule a
// zero factor means "does not depend on", which an infinite one must not undo:
// sqrt(t*x) at t = 0 has derivative 0 in x.
func times(a, b float64) float64 {
	if a == 0 || b == 0 {
		return 0
	}
	return a * b
}

// slopes returns the derivatives of v = op(a, b) in a and in b. At a kink they
// are those of one of the pieces that meet there.
func slopes(op Op, a, b, v float64) (da, db float64) {
	switch op {
	case Exp:
		return v, 0
	case Log:
		return 1 / a, 0
	case Sqrt:
		return 0.5 / math.Abs(v), 0
	case Sin:
		return math.Cos(a), 0
	case Cos:
		return -math.Sin(a), 0
	case Tan:
		return 1 + v*v, 0
	case Atan:
		return 1 / (1 + a*a), 0
	case Tanh:
		return 1 - v*v, 0
	case Abs:
		return 2*Apply(Step, a, 0) - 1, 0
	case Mul:
		return b, a
	case Div:
		return 1 / b, -v / b
	case Pow:
		return times(b, pow(a, b-1)), times(v, math.Log(a))
	case Min:
		da = Apply(Step, b-a, 0)
		return da, 1 - da
	case Max:
		da = Apply(Step, a-b, 0)
		return da, 1 - da
	}
	return 0, 0
}

// curvatures returns the second derivatives of v = op(a, b).
func curvatures(op Op, a, b, v float64) (daa, dab, dbb float64) {
	switch op {
	case Exp:
		daa = v
	case Log:
		daa = -1 / (a * a)
	case Sqrt:
		daa = -0.25 / (a * v)
	case Sin, Cos:
		daa = -v
	case Tan:
		daa = 2 * v * (1 + v*v)
	case Atan:
		daa = -2 * a / ((1 + a*a) * (1 + a*a))
	case Tanh:
		daa = -2 * v * (1 - v*v)
	case Mul:
		dab = 1
	case Div:
		dab, dbb = -1/(b*b), 2*v/(b*b)
	case Pow:
		log := math.Log(a)
		daa, dab, dbb = times(b*(b-1), pow(a, b-2)), times(pow(a, b-1), 1+b*log), times(v, log*log)
	}
	return daa, dab, dbb
}
