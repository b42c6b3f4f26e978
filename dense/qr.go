package dense

import (
	"math"

	"github.com/forall/forall/internal/vec"
)

// qrPanel is the number of reflections that are applied as one block.
const qrPanel = 32

// QR is the Householder factorisation A P = Q R of an m by n matrix, where Q is
// orthogonal of order m, R is upper triangular, and P permutes the columns.
// Q is the product of the reflections I - tau[k] v v', for k from 0 up.
type QR struct {
	ws               *Workspace
	maxRows, maxCols int
	// Row k of f is column k of R, followed by reflection k after its leading 1.
	f       Matrix
	store   []float64
	tau     []float64
	columns []int
	rank    int
	ok      bool
	work    []float64
}

// NewQR returns a factorisation for matrices of up to maxRows by maxCols.
func NewQR(maxRows, maxCols int, ws *Workspace) *QR {
	panel := min(qrPanel, maxRows, maxCols)
	return &QR{
		ws: ws, maxRows: maxRows, maxCols: maxCols,
		store:   make([]float64, maxRows*maxCols),
		tau:     make([]float64, min(maxRows, maxCols)),
		columns: make([]int, maxCols),
		work:    make([]float64, max(2*maxCols, maxRows, panel*(panel+maxRows+max(maxRows, maxCols)))),
	}
}

// load copies a, and reports whether it is finite.
func (q *QR) load(a Matrix) bool {
	if a.Rows > q.maxRows || a.Cols > q.maxCols {
		panic("dense: matrix exceeds the capacity of the QR")
	}
	q.f = Wrap(a.Cols, a.Rows, q.store)
	q.f.CopyTransposed(a)
	q.tau, q.columns = q.tau[:min(a.Rows, a.Cols)], q.columns[:a.Cols]
	for j := range q.columns {
		q.columns[j] = j
	}
	q.ok, q.rank = false, 0
	return q.finite()
}

func (q *QR) finite() bool { return vec.NormInf(q.f.Data) <= math.MaxFloat64 }

// Factorize computes A = Q R, with P = I. It returns false if a or R is not
// finite, or if the workspace was stopped; the other methods then panic.
func (q *QR) Factorize(a Matrix) bool {
	if !q.load(a) {
		return false
	}
	m, n := a.Rows, a.Cols
	for k := 0; k < len(q.tau); k += qrPanel {
		if k > 0 && q.ws.Stopped() {
			return false
		}
		end := min(k+qrPanel, len(q.tau))
		for j := k; j < end; j++ {
			q.eliminate(j, end)
		}
		q.reflectRows(q.f.View(end, k, n-end, m-k), k, end, Transposed)
	}
	for q.rank < len(q.tau) && q.f.At(q.rank, q.rank) != 0 {
		q.rank++
	}
	q.ok = q.finite()
	return q.ok
}

// FactorizePivoted is [QR.Factorize] that takes at each step the column with
// the largest remaining norm, so that the diagonal of R falls in magnitude.
// The rank is the number of diagonal entries above tol times the first.
func (q *QR) FactorizePivoted(a Matrix, tol float64) bool {
	if !q.load(a) {
		return false
	}
	n := a.Cols
	norm, computed := q.work[:n], q.work[n:2*n]
	for j := range n {
		norm[j] = vec.Norm2(q.f.Row(j))
	}
	copy(computed, norm)
	for k := range q.tau {
		if k%qrPanel == qrPanel-1 && q.ws.Stopped() {
			return false
		}
		p := k
		for j := k + 1; j < n; j++ {
			if norm[j] > norm[p] {
				p = j
			}
		}
		rowK, rowP := q.f.Row(k), q.f.Row(p)
		for i := range rowK {
			rowK[i], rowP[i] = rowP[i], rowK[i]
		}
		q.columns[k], q.columns[p] = q.columns[p], q.columns[k]
		norm[p], computed[p] = norm[k], computed[k]
		q.eliminate(k, n)
		if q.rank == k && math.Abs(rowK[k]) > tol*math.Abs(q.f.Data[0]) {
			q.rank++
		}
		for j := k + 1; j < n; j++ {
			if norm[j] == 0 {
				continue
			}
			t := q.f.At(j, k) / norm[j]
			norm[j] *= math.Sqrt(max(0, 1-t*t))
			// By now the subtractions have cancelled half of the digits.
			if norm[j] <= 1e-4*computed[j] {
				norm[j] = vec.Norm2(q.f.Row(j)[k+1:])
				computed[j] = norm[j]
			}
		}
	}
	q.ok = q.finite()
	return q.ok
}

// eliminate finds reflection k and applies it to the columns before end.
func (q *QR) eliminate(k, end int) {
	v := q.f.Row(k)[k:]
	q.tau[k], v[0] = vec.Reflector(v, 0)
	for j := k + 1; j < end; j++ {
		q.reflect(q.f.Row(j), k)
	}
}

// reflect applies reflection k to x.
func (q *QR) reflect(x []float64, k int) {
	v := q.f.Row(k)[k+1:]
	t := q.tau[k] * (x[k] + vec.Dot(v, x[k+1:]))
	x[k] -= t
	vec.Axpy(x[k+1:], -t, v)
}

// reflectRows applies op(H) to each row of x, where H is the product of the
// reflections from k to end-1, and x starts at their coordinate k. With the
// vectors as the rows of V, H = I - V' inverse(T') V, where the lower
// triangular T is V V' with 1/tau on its diagonal.
func (q *QR) reflectRows(x Matrix, k, end int, op Op) {
	if x.Rows == 0 {
		return
	}
	b := end - k
	t := Wrap(b, b, q.work)
	v := Wrap(b, x.Cols, q.work[b*b:])
	w := Wrap(b, x.Rows, q.work[b*(b+x.Cols):])
	v.Zero()
	for i := range b {
		if q.tau[k+i] != 0 {
			copy(v.Row(i)[i:], q.f.Row(k + i)[k+i:])
			v.Set(i, i, 1)
		}
	}
	q.ws.RankK(t, 1, v, Plain, 0)
	for i := range b {
		t.Set(i, i, 1/max(q.tau[k+i], 1)) // tau is 0, or from 1 to 2
	}
	q.ws.Mul(w, 1, v, Plain, x, Transposed, 0)
	q.ws.SolveTriangular(w, Left, t, !op)
	q.ws.Mul(x, -1, w, Transposed, v, Plain, 1)
}

func (q *QR) mustBeFactorized() {
	if !q.ok {
		panic("dense: QR used without a successful Factorize")
	}
}

// Rank returns the number of leading columns of A P that were found
// independent. Without pivoting, only an exact zero in R ends them.
func (q *QR) Rank() int {
	q.mustBeFactorized()
	return q.rank
}

// Columns returns the order of the columns: column k of A P is column
// Columns()[k] of A. The slice is valid until the next factorisation.
func (q *QR) Columns() []int {
	q.mustBeFactorized()
	return q.columns
}

// R writes the first dst.Rows rows of R into dst, which has n columns.
func (q *QR) R(dst Matrix) {
	q.mustBeFactorized()
	dst.CopyTransposed(q.f.View(0, 0, q.f.Rows, dst.Rows))
	for i := range dst.Rows {
		clear(dst.Row(i)[:min(i, dst.Cols)])
	}
}

// QT writes the first dst.Rows rows of Q' into dst, which has m columns. The
// first Rank() rows span the columns of A, and the rest the null space of A'.
func (q *QR) QT(dst Matrix) {
	q.mustBeFactorized()
	m := q.f.Cols
	if dst.Cols != m || dst.Rows > m {
		panic(errShape)
	}
	dst.SetIdentity()
	for end := min(len(q.tau), dst.Rows); end > 0; end -= qrPanel {
		k := max(0, end-qrPanel)
		q.reflectRows(dst.View(k, k, dst.Rows-k, m-k), k, end, Plain)
	}
}

// MulQVec sets x = op(Q) x.
func (q *QR) MulQVec(x []float64, op Op) {
	q.mustBeFactorized()
	if len(x) != q.f.Cols {
		panic(errShape)
	}
	for k := range q.tau {
		if op == Plain {
			k = len(q.tau) - 1 - k
		}
		q.reflect(x, k)
	}
}

// SolveVec solves op(A) x = b with the Rank() independent columns of A. For
// Plain, x minimises |A x - b| and is zero at the other columns. For
// Transposed, x is the shortest vector that meets those columns' equations.
func (q *QR) SolveVec(x []float64, op Op, b []float64) {
	q.mustBeFactorized()
	if cols, rows := q.f.shape(op); len(x) != cols || len(b) != rows {
		panic(errShape)
	}
	rt := q.f.View(0, 0, q.rank, q.rank) // R'
	if op == Transposed {
		clear(x)
		for k, j := range q.columns[:q.rank] {
			x[k] = b[j]
		}
		SolveTriangularVec(x[:q.rank], rt, Plain)
		q.MulQVec(x, Plain)
		return
	}
	y := q.work[:len(b)]
	copy(y, b)
	q.MulQVec(y, Transposed)
	SolveTriangularVec(y[:q.rank], rt, Transposed)
	clear(x)
	for k, j := range q.columns[:q.rank] {
		x[j] = y[k]
	}
}
