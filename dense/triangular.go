package dense

import "github.com/forall/forall/internal/kernel"

// Side says on which side of a matrix a triangular factor stands.
type Side bool

// The two sides.
const (
	Left  Side = false
	Right Side = true
)

// MulTriangular sets b = op(l) b on the Left, or b = b op(l) on the Right,
// for a lower triangular l.
func (ws *Workspace) MulTriangular(b Matrix, side Side, l Matrix, op Op) {
	ws.applyTriangle(&b, side, &l, op, false)
}

// SolveTriangular is [Workspace.MulTriangular] with the inverse of l. A zero
// or subnormal number on the diagonal gives infinities or NaN.
func (ws *Workspace) SolveTriangular(b Matrix, side Side, l Matrix, op Op) {
	ws.applyTriangle(&b, side, &l, op, true)
}

// InvertTriangular replaces the lower triangular l by its inverse. The entries
// above the diagonal are neither read nor written.
func (ws *Workspace) InvertTriangular(l Matrix) {
	l.mustBeSquare()
	n := l.Rows
	if n <= 6 {
		for i := range n {
			row := l.from(i, 0)[:i+1]
			r := 1 / row[i]
			for j := range i {
				sum := 0.0
				for k := j; k < i; k++ {
					sum += row[k] * l.Data[k*l.Stride+j]
				}
				row[j] = -r * sum
			}
			row[i] = r
		}
		return
	}
	if n <= 48 {
		// Here the kernel's speed outweighs the work that it wastes on zeros.
		// A solve this small leaves the buffer alone.
		serial, stride := ws.serial[0], roundUp(n, 8)
		x := Matrix{n, n, stride, serial.buffer(n * stride)}
		x.SetIdentity()
		serial.SolveTriangular(x, Left, l, Plain)
		l.CopyLower(x)
		return
	}
	// The inverse of [A 0; B C] has -inverse(C) B inverse(A) in the place of B.
	h := roundUp(n/2, 8)
	a, b, c := l.View(0, 0, h, h), l.View(h, 0, n-h, h), l.View(h, h, n-h, n-h)
	b.Scale(-1)
	ws.SolveTriangular(b, Right, a, Plain)
	ws.SolveTriangular(b, Left, c, Plain)
	ws.InvertTriangular(a)
	ws.InvertTriangular(c)
}

// applyTriangle halves l until it is a leaf, so that most of the work is products.
func (ws *Workspace) applyTriangle(b *Matrix, side Side, l *Matrix, op Op, solve bool) {
	// On the right, the rows of b are multiplied by the transpose of op(l).
	n, vectors := b.shape(Op(side))
	upper := bool(op) != bool(side)
	if l.Rows != n || l.Cols != n {
		panic(errShape)
	}
	if n == 0 || vectors == 0 {
		return
	}
	if n <= leafOrder {
		t := &ws.triangular
		t.b, t.l, t.side, t.upper, t.solve = *b, *l, side, upper, solve
		t.run(ws, vectors)
		return
	}

	h := roundUp(n/2, kernel.Grain)
	corner := l.View(h, 0, n-h, h)
	// The corner carries the source half of b into the target half.
	lSource, lTarget := l.View(0, 0, h, h), l.View(h, h, n-h, n-h)
	var source, target Matrix
	if side == Left {
		source, target = b.View(0, 0, h, vectors), b.View(h, 0, n-h, vectors)
	} else {
		source, target = b.View(0, 0, vectors, h), b.View(0, h, vectors, n-h)
	}
	if upper {
		source, target, lSource, lTarget = target, source, lTarget, lSource
	}
	sign := 1.0
	if solve {
		sign = -1
		ws.applyTriangle(&source, side, &lSource, op, solve)
	} else {
		ws.applyTriangle(&target, side, &lTarget, op, solve)
	}
	if side == Left {
		ws.Mul(target, sign, corner, op, source, Plain, 1)
	} else {
		ws.Mul(target, sign, source, Plain, corner, op, 1)
	}
	if solve {
		ws.applyTriangle(&target, side, &lTarget, op, solve)
	} else {
		ws.applyTriangle(&source, side, &lSource, op, solve)
	}
}

// triangular applies l, or l' if upper, or their inverse, to each column of b
// (on the Left) or to each row. Strips of those vectors are independent tasks.
type triangular struct {
	b, l         Matrix
	side         Side
	upper, solve bool
	parts        int
}

func (t *triangular) run(ws *Workspace, vectors int) {
	t.parts = ceilDiv(vectors, leafWidth)
	if workers := ws.workersFor(t.l.Rows, t.l.Rows/2, vectors); workers > 1 {
		t.parts = roundUp(t.parts, workers)
		ws.Parallel(t.parts, ws.triangularTask)
		return
	}
	for task := range t.parts {
		t.strip(ws.serial[0], task)
	}
}

func (t *triangular) strip(ws *Workspace, task int) {
	b := &t.b
	n, vectors := b.shape(Op(t.side))
	lo, hi := 0, vectors
	if t.parts > 1 {
		if lo, hi = part(vectors, t.parts, task); lo == hi {
			return
		}
	}
	if t.side == Left && n*b.Stride <= unpackedSize {
		t.sweep(b.Data[lo:], b.Stride, hi-lo)
		return
	}
	stride := roundUp(hi-lo, 8)
	x := Matrix{n, hi - lo, stride, ws.buffer(n * stride)}
	if t.side == Left {
		columns := b.View(0, lo, n, hi-lo)
		x.CopyFrom(columns)
		t.sweep(x.Data, stride, x.Cols)
		columns.CopyFrom(x)
		return
	}
	kernel.Transpose(x.Data, stride, b.from(lo, 0), b.Stride, x.Cols, n)
	t.sweep(x.Data, stride, x.Cols)
	kernel.Transpose(b.from(lo, 0), b.Stride, x.Data, stride, n, x.Cols)
}

// sweep applies the triangle to the columns of x, a tile's height of rows at a
// time. A solve needs the other rows finished, and a product needs them
// untouched, so the two go in opposite directions.
func (t *triangular) sweep(x []float64, stride, cols int) {
	n, h := t.l.Rows, kernel.Height()
	row, col := t.l.strides(Op(t.upper))
	var diagonal kernel.Triangle
	diagonal.N, diagonal.TRow, diagonal.TCol, diagonal.Upper, diagonal.XRow = cols, row, col, t.upper, stride
	var rest kernel.Product
	rest.N, rest.Alpha, rest.Beta, rest.ARow, rest.ACol = cols, 1, 1, row, col
	rest.BRow, rest.BStrip, rest.CRow = stride, kernel.Width(), stride
	if t.solve {
		rest.Alpha = -1
	}
	i, step := 0, h
	if t.solve == t.upper {
		i, step = (n-1)&^(h-1), -h
	}
	for ; 0 <= i && i < n; i += step {
		m := min(h, n-i)
		diagonal.M, diagonal.T, diagonal.X = m, t.l.from(i, i), x[i*stride:]
		if !t.solve {
			diagonal.Multiply()
		}
		first, end := 0, i
		if t.upper {
			first, end = i+m, n
		}
		if first < end {
			rest.M, rest.K = m, end-first
			rest.A, rest.B, rest.C = t.l.Data[i*row+first*col:], x[first*stride:], diagonal.X
			rest.Run()
		}
		if t.solve {
			diagonal.Solve()
		}
	}
}
