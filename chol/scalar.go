package chol

import (
	"math"

	"github.com/forall/forall/dense"
)

// The functions here write the factor of a into l, which may be a itself, and
// return the row whose pivot failed, or -1.

// factorScalars serves orders at which a kernel call costs more than it saves.
func factorScalars(l, a *dense.Matrix) int {
	n := a.Rows
	if row := factorColumns(l, a, n%4); row >= 0 {
		return row
	}
	for k := n % 4; k < n; k += 4 {
		d := l.Data[k*l.Stride:]
		p0, p1, p2, p3 := d[:k+1], d[l.Stride:][:k+2], d[2*l.Stride:][:k+3], d[3*l.Stride:][:k+4]
		// reduced returns entries k to k+3 of row i, less the earlier columns' share.
		reduced := func(i int) (s0, s1, s2, s3 float64) {
			s := a.Data[i*a.Stride+k:][:4]
			s0, s1, s2, s3 = s[0], s[1], s[2], s[3]
			for j, v := range l.Data[i*l.Stride:][:k] {
				s0 -= v * p0[j]
				s1 -= v * p1[j]
				s2 -= v * p2[j]
				s3 -= v * p3[j]
			}
			return s0, s1, s2, s3
		}
		var block [16]float64
		for i := range 4 {
			block[4*i], block[4*i+1], block[4*i+2], block[4*i+3] = reduced(k + i)
		}
		if row := factor4(d[k:], l.Stride, block[:], 4, 1); row >= 0 {
			return k + row
		}
		if k+4 == n {
			break
		}
		r0, r1, r2, r3 := 1/p0[k], 1/p1[k+1], 1/p2[k+2], 1/p3[k+3]
		for i := k + 4; i < n; i++ {
			s0, s1, s2, s3 := reduced(i)
			s0 *= r0
			s1 = (s1 - s0*p1[k]) * r1
			s2 = (s2 - s0*p2[k] - s1*p2[k+1]) * r2
			s3 = (s3 - s0*p3[k] - s1*p3[k+1] - s2*p3[k+2]) * r3
			row := l.Data[i*l.Stride+k:][:4]
			row[0], row[1], row[2], row[3] = s0, s1, s2, s3
		}
	}
	return -1
}

// factorColumns finds the first few columns, one at a time.
func factorColumns(l, a *dense.Matrix, columns int) int {
	for j := range columns {
		pivotRow := l.Data[j*l.Stride:][:j]
		d := a.Data[j*a.Stride+j]
		for _, v := range pivotRow {
			d -= v * v
		}
		if !isPivot(d) {
			return j
		}
		root := math.Sqrt(d)
		l.Data[j*l.Stride+j] = root
		r := root * (1 / d) // this division need not wait for the root
		for i := j + 1; i < a.Rows; i++ {
			row := l.Data[i*l.Stride:][:j+1]
			s := a.Data[i*a.Stride+j]
			for k, v := range pivotRow {
				s -= row[k] * v
			}
			row[j] = s * r
		}
	}
	return -1
}

// factor4 factorises the block of order 4 whose entry (i, j) is a[i*aRow+j*aCol].
// It eliminates as for L D L', so that no pivot waits for a square root.
func factor4(l []float64, lRow int, a []float64, aRow, aCol int) int {
	d0, a10, a20, a30 := a[0], a[aRow], a[2*aRow], a[3*aRow]
	r0 := 1 / d0
	t10, t20, t30 := a10*r0, a20*r0, a30*r0
	d1, a21, a31 := a[aRow+aCol]-t10*a10, a[2*aRow+aCol]-t20*a10, a[3*aRow+aCol]-t30*a10
	r1 := 1 / d1
	t21, t31 := a21*r1, a31*r1
	d2, a32 := a[2*(aRow+aCol)]-t20*a20-t21*a21, a[3*aRow+2*aCol]-t30*a20-t31*a21
	t32 := a32 / d2
	d3 := a[3*(aRow+aCol)] - t30*a30 - t31*a31 - t32*a32
	switch {
	case !isPivot(d0):
		return 0
	case !isPivot(d1):
		return 1
	case !isPivot(d2):
		return 2
	case !isPivot(d3):
		return 3
	}
	s0, s1, s2, s3 := math.Sqrt(d0), math.Sqrt(d1), math.Sqrt(d2), math.Sqrt(d3)
	l1, l2, l3 := l[lRow:][:2], l[2*lRow:][:3], l[3*lRow:][:4]
	l[0] = s0
	l1[0], l1[1] = t10*s0, s1
	l2[0], l2[1], l2[2] = t20*s0, t21*s1, s2
	l3[0], l3[1], l3[2], l3[3] = t30*s0, t31*s1, t32*s2, s3
	return -1
}
