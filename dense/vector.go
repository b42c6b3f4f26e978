package dense

import (
	"github.com/forall/forall/internal/kernel"
	"github.com/forall/forall/internal/vec"
)

// MulVec sets dst = alpha op(a) x + beta dst.
func MulVec(dst []float64, alpha float64, a Matrix, op Op, x []float64, beta float64) {
	if m, n := a.shape(op); m != len(dst) || n != len(x) {
		panic(errShape)
	}
	scaleOrClear(dst, beta)
	if len(dst) == 0 || len(x) == 0 {
		return
	}
	var four [4]float64
	i := 0
	if op == Plain {
		for ; i+4 <= len(dst); i += 4 {
			kernel.Dot4(&four, a.from(i, 0), a.Stride, x)
			for r := range four {
				dst[i+r] += alpha * four[r]
			}
		}
		for ; i < len(dst); i++ {
			dst[i] += alpha * vec.Dot(a.from(i, 0)[:len(x)], x)
		}
		return
	}
	for ; i+4 <= len(x); i += 4 {
		for r := range four {
			four[r] = alpha * x[i+r]
		}
		kernel.Axpy4(dst, &four, a.from(i, 0), a.Stride)
	}
	for ; i < len(x); i++ {
		vec.Axpy(dst, alpha*x[i], a.from(i, 0)[:len(dst)])
	}
}

// MulSymVec sets dst = alpha a x + beta dst, for a symmetric a.
func MulSymVec(dst []float64, alpha float64, a Matrix, x []float64, beta float64) {
	n := len(x)
	if a.Rows != n || a.Cols != n || len(dst) != n {
		panic(errShape)
	}
	scaleOrClear(dst, beta)
	var dots, w [4]float64
	i := 0
	for ; i+4 <= n; i += 4 {
		w[0], w[1], w[2], w[3] = alpha*x[i], alpha*x[i+1], alpha*x[i+2], alpha*x[i+3]
		kernel.DotAxpy4(&dots, dst[:i], &w, a.from(i, 0), a.Stride, x[:i])
		r0, r1, r2, r3 := a.corner(i)
		y := dst[i : i+4]
		y[0] += alpha*dots[0] + (r0[0]*w[0] + r1[0]*w[1] + r2[0]*w[2] + r3[0]*w[3])
		y[1] += alpha*dots[1] + (r1[0]*w[0] + r1[1]*w[1] + r2[1]*w[2] + r3[1]*w[3])
		y[2] += alpha*dots[2] + (r2[0]*w[0] + r2[1]*w[1] + r2[2]*w[2] + r3[2]*w[3])
		y[3] += alpha*dots[3] + (r3[0]*w[0] + r3[1]*w[1] + r3[2]*w[2] + r3[3]*w[3])
	}
	for ; i < n; i++ {
		row := a.from(i, 0)[:i+1]
		dst[i] += alpha * vec.Dot(row, x[:i+1])
		vec.Axpy(dst[:i], alpha*x[i], row[:i])
	}
}

// corner returns the rows of the lower triangle of order 4 that starts at (i, i).
func (m *Matrix) corner(i int) (r0, r1, r2, r3 []float64) {
	d, s := m.from(i, i), m.Stride
	return d[:1], d[s:][:2], d[2*s:][:3], d[3*s:][:4]
}

// MulTriangularVec sets x = op(l) x, for a lower triangular l.
func MulTriangularVec(x []float64, l Matrix, op Op) {
	n := len(x)
	if l.Rows != n || l.Cols != n {
		panic(errShape)
	}
	if op == Plain {
		for i := n - 1; i >= 0; i-- {
			x[i] = vec.Dot(l.from(i, 0)[:i+1], x[:i+1])
		}
		return
	}
	for i := range n {
		row := l.from(i, 0)[:i+1]
		vec.Axpy(x[:i], x[i], row[:i])
		x[i] *= row[i]
	}
}

// SolveTriangularVec sets x = inverse(op(l)) x, for a lower triangular l.
func SolveTriangularVec(x []float64, l Matrix, op Op) {
	n := len(x)
	if l.Rows != n || l.Cols != n {
		panic(errShape)
	}
	var four [4]float64
	whole := n &^ 3 // these rows go four at a time
	if op == Plain {
		for i := 0; i < whole; i += 4 {
			kernel.Dot4(&four, l.from(i, 0), l.Stride, x[:i])
			r0, r1, r2, r3 := l.corner(i)
			y := x[i : i+4]
			y[0] = (y[0] - four[0]) / r0[0]
			y[1] = (y[1] - four[1] - r1[0]*y[0]) / r1[1]
			y[2] = (y[2] - four[2] - r2[0]*y[0] - r2[1]*y[1]) / r2[2]
			y[3] = (y[3] - four[3] - r3[0]*y[0] - r3[1]*y[1] - r3[2]*y[2]) / r3[3]
		}
		for i := whole; i < n; i++ {
			row := l.from(i, 0)[:i+1]
			x[i] = (x[i] - vec.Dot(row[:i], x[:i])) / row[i]
		}
		return
	}
	for i := n - 1; i >= whole; i-- {
		row := l.from(i, 0)[:i+1]
		x[i] /= row[i]
		vec.Axpy(x[:i], -x[i], row[:i])
	}
	for i := whole - 4; i >= 0; i -= 4 {
		r0, r1, r2, r3 := l.corner(i)
		y := x[i : i+4]
		y[3] /= r3[3]
		y[2] = (y[2] - r3[2]*y[3]) / r2[2]
		y[1] = (y[1] - r3[1]*y[3] - r2[1]*y[2]) / r1[1]
		y[0] = (y[0] - r3[0]*y[3] - r2[0]*y[2] - r1[0]*y[1]) / r0[0]
		four[0], four[1], four[2], four[3] = -y[0], -y[1], -y[2], -y[3]
		kernel.Axpy4(x[:i], &four, l.from(i, 0), l.Stride)
	}
}
