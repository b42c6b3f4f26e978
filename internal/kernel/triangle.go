package kernel

// Triangle describes a triangular T of order M <= Height() and an M by N
// matrix X that it acts on in place. The Go path takes any order.
//
//	T(i, j) = T[i*TRow + j*TCol]   for j <= i, or for j >= i if Upper
//	X(i, j) = X[i*XRow + j]
type Triangle struct {
	M, N       int // both positive
	T          []float64
	TRow, TCol int
	Upper      bool
	X          []float64
	XRow       int
}

// Solve sets X = inverse(T) X. It multiplies by the reciprocals of the diagonal.
func (t *Triangle) Solve() { t.run(true) }

// Multiply sets X = T X.
func (t *Triangle) Multiply() { t.run(false) }

func (t *Triangle) run(solve bool) {
	if t.M > Height() && active != Go || !holds(t.T, t.M, t.TRow, t.M, t.TCol) || !holds(t.X, t.M, t.XRow, t.N, 1) {
		panic(errBounds)
	}
	// An upper triangle is a lower one read backwards from its last entry.
	t0, tRow, tCol, x0, xRow := 0, t.TRow, t.TCol, 0, t.XRow
	if t.Upper {
		t0, tRow, tCol, x0, xRow = (t.M-1)*(tRow+tCol), -tRow, -tCol, (t.M-1)*xRow, -xRow
	}
	switch active {
	case AVX512:
		triangleAVX512(t.M, t.N, &t.T[t0], tRow, tCol, &t.X[x0], xRow, solve)
	case AVX2:
		triangleAVX2(t.M, t.N, &t.T[t0], tRow, tCol, &t.X[x0], xRow, solve)
	default:
		triangleGo(t.M, t.N, t.T, t0, tRow, tCol, t.X, x0, xRow, solve)
	}
}

// triangleGo applies the lower triangle that starts at t[t0] to the rows that start at x[x0].
func triangleGo(m, n int, t []float64, t0, tRow, tCol int, x []float64, x0, xRow int, solve bool) {
	if solve {
		for i := range m {
			row := x[x0+i*xRow:][:n]
			for j := range i {
				axpyGo(row, -t[t0+i*tRow+j*tCol], x[x0+j*xRow:][:n])
			}
			scaleGo(row, 1/t[t0+i*(tRow+tCol)], row)
		}
		return
	}
	for i := m - 1; i >= 0; i-- {
		row := x[x0+i*xRow:][:n]
		scaleGo(row, t[t0+i*(tRow+tCol)], row)
		for j := range i {
			axpyGo(row, t[t0+i*tRow+j*tCol], x[x0+j*xRow:][:n])
		}
	}
}
