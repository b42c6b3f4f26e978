package provetest

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"

	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/interval"
)

// Operations lists those of the model language.
var Operations = []expr.Op{
	expr.Neg, expr.Exp, expr.Log, expr.Sqrt, expr.Sin, expr.Cos, expr.Tan, expr.Atan, expr.Tanh, expr.Abs,
	expr.Add, expr.Sub, expr.Mul, expr.Div, expr.Pow, expr.Min, expr.Max,
}

// CheckOperation verifies the enclosure of op(a, b), and the verdict on its
// domain, at the ends of the operands and at the places between them where an
// extreme may lie. Within, from 0 to 1, picks one more place.
func CheckOperation(op expr.Op, a, b interval.Interval, within float64) error {
	image := expr.Image(op, a, b)
	doubt := expr.Domain(op, a, b, image)
	if !(image.Lo <= image.Hi && image.Lo <= math.MaxFloat64 && image.Hi >= -math.MaxFloat64) {
		return fmt.Errorf("operation %d on %v, %v gives the malformed %v", op, a, b, image)
	}
	ys := []float64{0}
	if op.Operands() == 2 {
		ys = places(b, within, 1)
	}
	for _, x := range places(a, within, math.Pi/2) {
		for _, y := range ys {
			p := arithmetic(200)
			switch _, scale := math.Frexp(x); op {
			case expr.Add, expr.Sub:
				p = 2200
			case expr.Exp, expr.Sin, expr.Cos, expr.Tan, expr.Atan, expr.Tanh:
				p += arithmetic(2 * max(-scale, 0)) // enough to see x - x^3/6 for a tiny x
			}
			switch want := p.apply(op, p.of(x), p.of(y)); {
			case want == nil && doubt == expr.Defined, want != nil && doubt == expr.Undefined:
				return fmt.Errorf("operation %d on %v, %v has doubt %d, but at %v, %v it is %v", op, a, b, doubt, x, y, want)
			case want != nil && !holds(image, want):
				return fmt.Errorf("operation %d on %v, %v gives %v, but at %v, %v it is %.30g", op, a, b, image, x, y, want)
			}
		}
	}
	return nil
}

func holds(a interval.Interval, x *big.Float) bool {
	return big.NewFloat(a.Lo).Cmp(x) <= 0 && x.Cmp(big.NewFloat(a.Hi)) <= 0
}

// places returns some members of a, among them zero and the first multiples of step.
func places(a interval.Interval, within, step float64) []float64 {
	lo, hi := max(a.Lo, -math.MaxFloat64), min(a.Hi, math.MaxFloat64)
	list, first := []float64{lo}, math.Ceil(lo/step)
	for _, x := range []float64{hi, 0, lo*(1-within) + hi*within, first * step, (first + 1) * step} {
		if lo < x && x <= hi {
			list = append(list, x)
		}
	}
	return list
}

// RandomInterval favours the numbers at which an enclosure is likely to go wrong.
func RandomInterval(r *rand.Rand) interval.Interval {
	x := randomNumber(r)
	y := x
	switch r.IntN(8) {
	case 0, 1:
		y = randomNumber(r)
	case 2:
		y = x + r.Float64()*math.Ldexp(8, -r.IntN(50))
	case 3:
		y = math.Nextafter(x, 0)
	}
	return interval.Point(x).Hull(interval.Point(y))
}

func randomNumber(r *rand.Rand) (x float64) {
	switch r.IntN(8) {
	case 0:
		special := []float64{
			0, 1, 0.5, math.Inf(1), math.MaxFloat64, math.SmallestNonzeroFloat64, 0x1p-1022, 0x1p-960, 0x1p-480, 0x1p512,
			709.782712893384, 745.1332191019411, 0.17, 0.415, 2.41, math.Sqrt2, math.Ln2 / 2, 0x1p48, 0x1p53,
		}
		x = special[r.IntN(len(special))]
	case 1:
		x = math.Ldexp(r.Float64(), r.IntN(2098)-1074)
	case 2:
		x = float64(r.IntN(40))
	case 3:
		x = math.Pi / 4 * float64(r.Int64N(2<<r.IntN(50)))
	case 4:
		x = math.Ldexp(r.Float64(), r.IntN(70)-55)
	default:
		x = 4 * r.Float64()
	}
	if r.IntN(4) == 0 {
		x = math.Nextafter(x, []float64{0, math.Inf(1)}[r.IntN(2)])
	}
	return x * float64(1-2*r.IntN(2))
}
