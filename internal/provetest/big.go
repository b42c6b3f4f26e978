// Package provetest checks intervals and proofs against math/big, for the tests
// and the fuzz targets. It shares no formula or constant with package interval.
package provetest

import (
	"math"
	"math/big"
	"sync"

	"github.com/forall/forall/internal/expr"
)

// arithmetic is a precision in bits.
type arithmetic uint

func (p arithmetic) new() *big.Float                { return new(big.Float).SetPrec(uint(p)) }
func (p arithmetic) of(x float64) *big.Float        { return p.new().SetFloat64(x) }
func (p arithmetic) add(a, b *big.Float) *big.Float { return p.new().Add(a, b) }
func (p arithmetic) sub(a, b *big.Float) *big.Float { return p.new().Sub(a, b) }
func (p arithmetic) mul(a, b *big.Float) *big.Float { return p.new().Mul(a, b) }
func (p arithmetic) quo(a, b *big.Float) *big.Float { return p.new().Quo(a, b) }

func exponent(x *big.Float) int { return x.MantExp(nil) }

func timesTwoTo(x *big.Float, k int) *big.Float { return new(big.Float).SetMantExp(x, k) }

// sum adds first and the terms after it, each the last times x times ratio(k).
func (p arithmetic) sum(first, x *big.Float, ratio func(k int64) (above, below int64)) *big.Float {
	total, term, factor := p.new().Set(first), p.new().Set(first), new(big.Float)
	for k := int64(1); term.Sign() != 0 && exponent(term) > exponent(total)-int(p); k++ {
		above, below := ratio(k)
		term.Mul(term, x).Mul(term, factor.SetInt64(above)).Quo(term, factor.SetInt64(below))
		total.Add(total, term)
	}
	return total
}

// pi comes from Machin's formula, with enough bits to reduce any float64.
var pi = sync.OnceValue(func() *big.Float {
	const p = arithmetic(2600)
	fifth, small := p.atan(p.quo(p.of(1), p.of(5))), p.atan(p.quo(p.of(1), p.of(239)))
	return p.sub(timesTwoTo(fifth, 4), timesTwoTo(small, 2))
})

// exp sums the series for a small fraction of x, and squares the result.
func (p arithmetic) exp(x *big.Float) *big.Float {
	if exponent(x) > 14 { // far beyond float64 either way, which is all that matters
		return timesTwoTo(p.of(1), x.Sign()*20000)
	}
	halvings := max(exponent(x)+6, 0)
	y := p.sum(p.of(1), timesTwoTo(x, -halvings), func(k int64) (int64, int64) { return 1, k })
	for range halvings {
		y.Mul(y, y)
	}
	return y
}

// log is Halley's iteration on exp, which triples the digits each time.
func (p arithmetic) log(x *big.Float) *big.Float {
	m := new(big.Float)
	k := x.MantExp(m)
	guess, _ := timesTwoTo(m, 1).Float64()
	y := p.of(math.Log(guess) + float64(k-1)*math.Ln2)
	for bits := 36; bits < int(p); bits *= 3 {
		e := p.exp(y)
		y.Add(y, timesTwoTo(p.quo(p.sub(x, e), p.add(x, e)), 1))
	}
	return y
}

// atan halves the angle until the series is quick.
func (p arithmetic) atan(x *big.Float) *big.Float {
	halvings := 0
	for ; x.Sign() != 0 && exponent(x) > -4; halvings++ {
		x = p.quo(x, p.add(p.of(1), p.new().Sqrt(p.add(p.of(1), p.mul(x, x)))))
	}
	return timesTwoTo(p.sum(x, p.mul(x, x), func(k int64) (int64, int64) { return 1 - 2*k, 2*k + 1 }), halvings)
}

// wave returns the sine of x for odd = 1, and the cosine for odd = 0.
func (p arithmetic) wave(x *big.Float, odd int64) *big.Float {
	wide, turn := p+arithmetic(max(exponent(x), 0)), timesTwoTo(pi(), 1)
	turns, _ := wide.quo(x, turn).Int(nil)
	x = p.sub(x, wide.mul(wide.new().SetInt(turns), turn))
	first := p.of(1)
	if odd == 1 {
		first = x
	}
	return p.sum(first, p.mul(x, x), func(k int64) (int64, int64) { return -1, (2*k + odd - 1) * (2*k + odd) })
}

func (p arithmetic) pow(a, b *big.Float) *big.Float {
	whole, _ := b.Int(nil)
	switch {
	case b.Sign() == 0:
		return p.of(1)
	case a.Sign() == 0 && b.Sign() > 0:
		return p.of(0)
	case a.Sign() == 0, a.Sign() < 0 && !b.IsInt():
		return nil
	case b.Cmp(p.of(0.5)) == 0:
		return p.new().Sqrt(a)
	}
	y, size := p.of(1), p.new().Abs(a)
	if b.IsInt() && whole.BitLen() <= 12 { // exact where it can be
		for n := new(big.Int).Abs(whole).Int64(); n > 0; n >>= 1 {
			if n&1 == 1 {
				y.Mul(y, size)
			}
			size.Mul(size, size)
		}
		if b.Sign() < 0 {
			y.Quo(p.of(1), y)
		}
	} else {
		y = p.exp(p.mul(b, p.log(size)))
	}
	if a.Sign() < 0 && whole.Bit(0) == 1 {
		y.Neg(y)
	}
	return y
}

// apply returns op(a, b), or nil where it is undefined.
func (p arithmetic) apply(op expr.Op, a, b *big.Float) *big.Float {
	switch {
	case op == expr.Neg, op == expr.Abs && a.Sign() < 0:
		return p.new().Neg(a)
	case op == expr.Abs, op == expr.Min && a.Cmp(b) <= 0, op == expr.Max && a.Cmp(b) >= 0:
		return a
	case op == expr.Min, op == expr.Max:
		return b
	case op == expr.Exp:
		return p.exp(a)
	case op == expr.Log && a.Sign() > 0:
		return p.log(a)
	case op == expr.Sqrt && a.Sign() >= 0:
		return p.new().Sqrt(a)
	case op == expr.Sin:
		return p.wave(a, 1)
	case op == expr.Cos:
		return p.wave(a, 0)
	case op == expr.Tan:
		return p.quo(p.wave(a, 1), p.wave(a, 0))
	case op == expr.Atan:
		return p.atan(a)
	case op == expr.Tanh:
		p += arithmetic(min(max(-exponent(a), 0), 1100)) // for the cancellation
		e := p.exp(timesTwoTo(a, 1))
		return p.quo(p.sub(e, p.of(1)), p.add(e, p.of(1)))
	case op == expr.Add:
		return p.add(a, b)
	case op == expr.Sub:
		return p.sub(a, b)
	case op == expr.Mul:
		return p.mul(a, b)
	case op == expr.Div && b.Sign() != 0:
		return p.quo(a, b)
	case op == expr.Pow:
		return p.pow(a, b)
	}
	return nil
}
