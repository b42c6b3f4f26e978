package lmi

import (
	"math"

	"github.com/forall/forall/chol"
)

// Factor is the Cholesky factorisation X = LL' of a block-diagonal matrix.
type Factor struct {
	f      *Function
	x, l   Matrix
	pieces []*chol.Cholesky // each works in its part of l
	ok     bool
}

// NewFactor returns a Factor for matrices with the blocks of f.
func (f *Function) NewFactor() *Factor {
	c := &Factor{f: f, x: f.NewMatrix(), l: f.NewMatrix()}
	for i := range f.pieces {
		c.pieces = append(c.pieces, chol.New(f.pieces[i].size, f.work.Dense))
	}
	return c
}

// Factorize reports whether x is positive definite, and keeps a copy of it.
// After a failure, the other methods panic.
func (c *Factor) Factorize(x Matrix) bool {
	c.ok = false
	c.x.CopyFrom(x)
	for i := range c.f.pieces {
		p := &c.f.pieces[i]
		l := p.of(c.l)
		l.CopyLower(p.of(x))
		if !c.pieces[i].FactorizeInPlace(l) {
			return false
		}
	}
	c.ok = true
	return true
}

func (c *Factor) mustHold() {
	if !c.ok {
		panic("lmi: the matrix has not been factorised")
	}
}

// LogDet returns the logarithm of the determinant of block k. It is accurate
// even where the determinant itself would overflow or underflow.
func (c *Factor) LogDet(k int) float64 {
	c.mustHold()
	l, sum := c.l[k], 0.0
	for i := range l.Cols {
		sum += math.Log(l.At(min(i, l.Rows-1), i))
	}
	return 2 * sum
}

// Inverse sets dst to the inverse of X.
func (c *Factor) Inverse(dst Matrix) {
	c.mustHold()
	for i := range c.f.pieces {
		p := &c.f.pieces[i]
		c.pieces[i].Inverse(p.of(dst))
	}
}

// MaxStep returns the least s > 0 at which X + s dx is singular, as in (3.13).
// It is +Inf if there is none, and 0 if dx is not finite.
func (c *Factor) MaxStep(dx Matrix) float64 {
	c.mustHold()
	least := 0.0
	for i := range c.f.pieces {
		p := &c.f.pieces[i]
		least = min(least, c.f.work.SmallestRelative(p.of(c.l), p.of(dx)))
	}
	switch {
	case math.IsNaN(least):
		return 0
	case least == 0:
		return math.Inf(1)
	}
	return -1 / least
}
