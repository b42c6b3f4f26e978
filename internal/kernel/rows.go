package kernel

// The kernels of this file take four rows at once: row r is a[r*stride:][:n],
// where n is the length of the vectors.

// Dot4 sets dots[r] to the product of row r and x.
func Dot4(dots *[4]float64, a []float64, stride int, x []float64) {
	*dots = [4]float64{}
	n := vectorPart(len(x))
	if n > 0 {
		mustHoldRows(a, stride, n)
		dot4AVX2(dots, &a[0], stride, x[:n])
	}
	if n < len(x) {
		dot4Go(dots, a[n:], stride, x[n:])
	}
}

// dot4Go adds to dots.
func dot4Go(dots *[4]float64, a []float64, stride int, x []float64) {
	a0, a1, a2, a3 := fourRows(a, stride, len(x))
	s0, s1, s2, s3 := dots[0], dots[1], dots[2], dots[3]
	for j, v := range x {
		s0 += a0[j] * v
		s1 += a1[j] * v
		s2 += a2[j] * v
		s3 += a3[j] * v
	}
	dots[0], dots[1], dots[2], dots[3] = s0, s1, s2, s3
}

// Axpy4 adds weights[r] times row r to y.
func Axpy4(y []float64, weights *[4]float64, a []float64, stride int) {
	n := vectorPart(len(y))
	if n > 0 {
		mustHoldRows(a, stride, n)
		axpy4AVX2(y[:n], weights, &a[0], stride)
	}
	if n < len(y) {
		axpy4Go(y[n:], weights, a[n:], stride)
	}
}

func axpy4Go(y []float64, weights *[4]float64, a []float64, stride int) {
	a0, a1, a2, a3 := fourRows(a, stride, len(y))
	w0, w1, w2, w3 := weights[0], weights[1], weights[2], weights[3]
	for j := range y {
		y[j] += w0*a0[j] + w1*a1[j] + w2*a2[j] + w3*a3[j]
	}
}

// DotAxpy4 does [Dot4] and [Axpy4] in one pass over the rows, which is the
// inner loop of a product with a symmetric matrix. x and y must not overlap.
func DotAxpy4(dots *[4]float64, y []float64, weights *[4]float64, a []float64, stride int, x []float64) {
	if len(x) != len(y) {
		panic(errLength)
	}
	*dots = [4]float64{}
	n := vectorPart(len(x))
	if n > 0 {
		mustHoldRows(a, stride, n)
		dotAxpy4AVX2(dots, &y[0], weights, &a[0], stride, x[:n])
	}
	if n < len(x) {
		dot4Go(dots, a[n:], stride, x[n:])
		axpy4Go(y[n:], weights, a[n:], stride)
	}
}

func fourRows(a []float64, stride, n int) (a0, a1, a2, a3 []float64) {
	return a[:n], a[stride:][:n], a[2*stride:][:n], a[3*stride:][:n]
}

func mustHoldRows(a []float64, stride, n int) {
	if !holds(a, 4, stride, n, 1) {
		panic(errBounds)
	}
}

// Transpose sets dst[j*dstRow+i] = src[i*srcRow+j] for i < rows and j < cols.
func Transpose(dst []float64, dstRow int, src []float64, srcRow, rows, cols int) {
	if rows == 0 || cols == 0 {
		return
	}
	if !holds(dst, cols, dstRow, rows, 1) || !holds(src, rows, srcRow, cols, 1) {
		panic(errBounds)
	}
	if rows >= 4 && cols >= 4 && active != Go {
		transposeAVX2(&dst[0], dstRow, &src[0], srcRow, rows, cols)
		return
	}
	transposeGo(dst, dstRow, src, srcRow, rows, cols)
}

func transposeGo(dst []float64, dstRow int, src []float64, srcRow, rows, cols int) {
	for i := range rows {
		for j, v := range src[i*srcRow:][:cols] {
			dst[j*dstRow+i] = v
		}
	}
}
