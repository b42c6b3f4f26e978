package kernel

import "math"

// Panel describes a step of Cholesky's factorisation: Cols columns of the factor
// L are found, from their diagonal down, given the Depth columns to their left.
//
//	 Depth  Cols
//	| . . | x     |     L(i, j) = L[i*LRow + j]   for j < Depth + Cols
//	| . . | x x   |     U(j, i) = U[j*URow + i]   its transpose
//	| . . | x x x |     A(i, j) = A[i*ARow + j]   for j < Cols
//	| . . | x x x |
//
// A holds what is to be factorised, and may be the place of the result. U lets
// vectors run down the columns of L: it comes with the given ones, and receives
// the new ones below their diagonal blocks of order 4.
type Panel struct {
	Rows, Cols, Depth int // Rows >= Cols > 0, both multiples of 4
	L, U, A           []float64
	LRow, URow, ARow  int
}

// Within these bounds a pivot and its reciprocal are positive and finite.
const leastPivot, greatestPivot = 0x1p-1022, math.MaxFloat64

// IsPivot reports whether Cholesky's factorisation can go on with the pivot d.
func IsPivot(d float64) bool { return leastPivot <= d && d <= greatestPivot }

// Factor computes the columns. It returns the first whose pivot fails, or -1.
func (p *Panel) Factor() int {
	if (p.Rows|p.Cols)&3 != 0 || p.Rows < p.Cols || p.Depth < 0 || !holds(p.A, p.Rows, p.ARow, p.Cols, 1) ||
		!holds(p.L, p.Rows, p.LRow, p.Depth+p.Cols, 1) || !holds(p.U, p.Depth+p.Cols, p.URow, p.Rows, 1) {
		panic(errBounds)
	}
	if active != Go {
		return panelAVX2(p)
	}
	return panelGo(p)
}

// panelGo takes four columns at a time. It eliminates as for L D L' and scales
// afterwards, so that no pivot waits for a square root.
func panelGo(p *Panel) int {
	for k := 0; k < p.Cols; k += 4 {
		j := p.Depth + k
		p0, p1, p2, p3 := fourRows(p.L[k*p.LRow:], p.LRow, j)
		// reduced returns the four entries of row i, less the earlier columns' share.
		reduced := func(i int) (x0, x1, x2, x3 float64) {
			a := p.A[i*p.ARow+k:][:4]
			x0, x1, x2, x3 = a[0], a[1], a[2], a[3]
			for l, v := range p.L[i*p.LRow:][:j] {
				x0 -= v * p0[l]
				x1 -= v * p1[l]
				x2 -= v * p2[l]
				x3 -= v * p3[l]
			}
			return x0, x1, x2, x3
		}

		d0, _, _, _ := reduced(k)
		a10, d1, _, _ := reduced(k + 1)
		a20, a21, d2, _ := reduced(k + 2)
		a30, a31, a32, d3 := reduced(k + 3)
		t10, t20, t30 := a10/d0, a20/d0, a30/d0
		d1, a21, a31 = d1-t10*a10, a21-t20*a10, a31-t30*a10
		t21, t31 := a21/d1, a31/d1
		d2, a32 = d2-t20*a20-t21*a21, a32-t30*a20-t31*a21
		t32 := a32 / d2
		d3 -= t30*a30 + t31*a31 + t32*a32
		for c, d := range [4]float64{d0, d1, d2, d3} {
			if !IsPivot(d) {
				return k + c
			}
		}
		s0, s1, s2, s3 := math.Sqrt(d0), math.Sqrt(d1), math.Sqrt(d2), math.Sqrt(d3)
		w0, w1, w2, w3 := 1/s0, 1/s1, 1/s2, 1/s3
		l0, l1, l2, l3 := fourRows(p.L[k*p.LRow+j:], p.LRow, 4)
		l0[0] = s0
		l1[0], l1[1] = a10*w0, s1
		l2[0], l2[1], l2[2] = a20*w0, a21*w1, s2
		l3[0], l3[1], l3[2], l3[3] = a30*w0, a31*w1, a32*w2, s3

		u0, u1, u2, u3 := fourRows(p.U[j*p.URow:], p.URow, p.Rows)
		for i := k + 4; i < p.Rows; i++ {
			x0, x1, x2, x3 := reduced(i)
			x1 -= x0 * t10
			x2 -= x0*t20 + x1*t21
			x3 -= x0*t30 + x1*t31 + x2*t32
			x0, x1, x2, x3 = x0*w0, x1*w1, x2*w2, x3*w3
			l := p.L[i*p.LRow+j:][:4]
			l[0], l[1], l[2], l[3] = x0, x1, x2, x3
			u0[i], u1[i], u2[i], u3[i] = x0, x1, x2, x3
		}
	}
	return -1
}
