package chol

import (
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
)

const (
	// growth is (1 + sqrt 17)/8, which minimises the bound on the growth of entries.
	growth = 0.6403882032022076
	// indefinitePanel is the number of rows eliminated between updates of the rest.
	indefinitePanel = 48
	// A pivot below noise times the terms that were summed into it has no correct digit.
	noise = 0x1p-51
)

// Indefinite is the factorisation P A P' = L' D L of a symmetric matrix, by
// rook pivoting (bounded Bunch-Kaufman), which keeps the entries of L small.
// Rows are eliminated from the last to the first, as they are contiguous.
type Indefinite struct {
	ws   *dense.Workspace
	maxN int
	l    dense.Matrix
	// D has d on its diagonal, and e[k] joins rows k-1 and k in a block of order 2.
	d, e []float64
	// Step k, from the last down, exchanged rows and columns k and swap[k].
	swap []int

	// Row i of w is row base+i of D L, for the panel in progress.
	w         dense.Matrix
	base, top int // the rows from top on are eliminated and applied
	mass      []float64
	store     []float64

	positive, negative, zero int
	ok                       bool
}

// NewIndefinite returns a factorisation for orders up to maxN.
func NewIndefinite(maxN int, ws *dense.Workspace) *Indefinite {
	return &Indefinite{
		ws: ws, maxN: maxN,
		d: make([]float64, maxN), e: make([]float64, maxN), mass: make([]float64, maxN),
		swap:  make([]int, maxN),
		store: make([]float64, maxN*(maxN+min(maxN, indefinitePanel))),
	}
}

// Factorize computes the factors of a, and leaves a as it is. It returns false
// if a is singular or not finite, or if the workspace was stopped.
func (f *Indefinite) Factorize(a dense.Matrix) bool {
	n := checkOrder(&a, f.maxN)
	f.l = dense.Wrap(n, n, f.store)
	f.w = dense.Wrap(min(n, indefinitePanel), n, f.store[n*n:])
	f.l.CopyLower(a)
	for i := range n {
		f.mass[i] = math.Abs(a.At(i, i))
	}
	f.ok, f.positive, f.negative, f.zero = false, 0, 0, 0
	for f.top = n; f.top > 0; {
		f.base = max(0, f.top-indefinitePanel)
		left := f.top // the order of what is not yet eliminated
		// The panel keeps a spare row, for a block of order 2.
		for left > f.base+1 || f.base == 0 && left > 0 {
			size := f.choosePivot(left - 1)
			if size == 0 {
				f.zero += left
				return false
			}
			f.eliminate(left-1, size)
			left -= size
		}
		if left > 0 && f.ws.Stopped() {
			f.zero += left
			return false
		}
		done := f.top - left
		f.ws.MulLower(f.l.View(0, 0, left, left), -1, f.l.View(left, 0, done, left), dense.Transposed,
			f.w.View(left-f.base, 0, done, left), dense.Plain, 1)
		f.top = left
	}
	f.ok = f.zero == 0
	return f.ok
}

// Inertia returns the numbers of positive, negative and zero eigenvalues of A,
// even after Factorize has returned false. A pivot that is all rounding error
// counts as zero, as does a row that was not reached. A singular matrix can
// still pass for a regular one whose eigenvalue is of the size of the rounding.
func (f *Indefinite) Inertia() (positive, negative, zero int) {
	return f.positive, f.negative, f.zero
}

// currentRow writes row r of the matrix that remains, of order len(dst), with
// the panel's eliminations applied. It returns the largest entry off the diagonal.
func (f *Indefinite) currentRow(dst []float64, r int) (largest float64, at int) {
	left := len(dst)
	copy(dst, f.l.Row(r)[:r+1])
	for i := r + 1; i < left; i++ {
		dst[i] = f.l.At(i, r)
	}
	var column [indefinitePanel]float64
	done := f.top - left
	for i := range done {
		column[i] = f.l.At(left+i, r)
	}
	dense.MulVec(dst, -1, f.w.View(left-f.base, 0, done, left), dense.Transposed, column[:done], 1)

	diagonal := dst[r]
	dst[r] = 0
	largest = vec.NormInf(dst)
	for at < left-1 && math.Abs(dst[at]) != largest {
		at++
	}
	dst[r] = diagonal
	return largest + 0*diagonal, at // NaN if the diagonal is not finite
}

// choosePivot moves a pivot to row k, or to rows k-1 and k, and leaves those
// rows in w. It returns the pivot's order, or 0 on meeting a number that is not finite.
func (f *Indefinite) choosePivot(k int) int {
	row := f.w.Row(k - f.base)[:k+1]
	largest, r := f.currentRow(row, k)
	if !(largest <= math.MaxFloat64) {
		return 0
	}
	f.swap[k] = k
	if math.Abs(row[k]) >= growth*largest {
		return 1
	}
	// Walk to an entry that is the largest of both its row and its column.
	// The entries met grow strictly, so no row comes twice.
	other := f.w.Row(k - 1 - f.base)[:k+1]
	for p, steps := k, 0; ; steps++ {
		next, at := f.currentRow(other, r)
		switch {
		case !(next <= math.MaxFloat64):
			return 0
		case math.Abs(other[r]) >= growth*next:
			copy(row, other)
			f.exchange(k, r)
			return 1
		case at == p || next <= largest || steps == k:
			f.exchange(k, p)
			if r == k {
				r = p
			}
			f.exchange(k-1, r)
			return 2
		}
		copy(row, other)
		p, r, largest = r, at, next
	}
}

// exchange swaps rows and columns p <= k, in the factors and in what remains.
func (f *Indefinite) exchange(k, p int) {
	f.swap[k] = p
	if p == k {
		return
	}
	a, s := f.l.Data, f.l.Stride
	for j := range p {
		a[k*s+j], a[p*s+j] = a[p*s+j], a[k*s+j]
	}
	for j := p + 1; j < k; j++ {
		a[k*s+j], a[j*s+p] = a[j*s+p], a[k*s+j]
	}
	a[k*s+k], a[p*s+p] = a[p*s+p], a[k*s+k]
	for i := k + 1; i < f.l.Rows; i++ {
		a[i*s+k], a[i*s+p] = a[i*s+p], a[i*s+k]
	}
	for i := max(k-1, f.base); i < f.top; i++ {
		w := f.w.Row(i - f.base)
		w[k], w[p] = w[p], w[k]
	}
	f.mass[k], f.mass[p] = f.mass[p], f.mass[k]
}

// eliminate turns the pivot that ends at row k into its rows of L and D.
func (f *Indefinite) eliminate(k, size int) {
	l, w := f.l.Row(k)[:k+1], f.w.Row(k - f.base)[:k+1]
	f.d[k], f.e[k], l[k] = w[k], 0, 1
	if size == 1 {
		d := w[k]
		switch {
		case math.Abs(d) <= noise*f.mass[k]:
			// The rest of the row is no larger, so it is dropped.
			f.zero++
			clear(l[:k])
			return
		case d > 0:
			f.positive++
		default:
			f.negative++
		}
		for j, v := range w[:k] {
			l[j] = v / d
			f.mass[j] += math.Abs(l[j] * v)
		}
		return
	}
	l0, w0 := f.l.Row(k - 1)[:k], f.w.Row(k - 1 - f.base)[:k+1]
	// The two rows hold the joining entry with different rounding; the larger is not zero.
	e := w[k-1]
	if math.Abs(w0[k]) > math.Abs(e) {
		e = w0[k]
	}
	f.d[k-1], f.e[k-1], f.e[k] = w0[k-1], 0, e
	l0[k-1], l[k-1] = 1, 0
	if math.Abs(e) <= noise*math.Sqrt(f.mass[k-1])*math.Sqrt(f.mass[k]) {
		f.zero += 2
		clear(l0[:k-1])
		clear(l[:k-1])
		return
	}
	// The diagonal is smaller than e, so the determinant is negative.
	f.positive++
	f.negative++
	block := f.block(k)
	for j := range k - 1 {
		l0[j], l[j] = block.solve(w0[j], w[j])
		f.mass[j] += math.Abs(l0[j]*w0[j]) + math.Abs(l[j]*w[j])
	}
}

// pair is a block e [a 1; 1 c] of D, a form in which nothing overflows.
type pair struct{ e, a, c float64 }

func (f *Indefinite) block(k int) pair { return pair{f.e[k], f.d[k-1] / f.e[k], f.d[k] / f.e[k]} }

func (p pair) solve(x, y float64) (float64, float64) {
	det := (p.a*p.c - 1) * p.e
	return (p.c*x - y) / det, (p.a*y - x) / det
}

// SolveVec sets x = inverse(A) x.
func (f *Indefinite) SolveVec(x []float64) {
	if !f.ok {
		panic(errFailed)
	}
	n := f.l.Rows
	if len(x) != n {
		panic(errShape)
	}
	for k := n - 1; k >= 0; k-- {
		x[k], x[f.swap[k]] = x[f.swap[k]], x[k]
	}
	dense.SolveTriangularVec(x, f.l, dense.Transposed)
	for k := n - 1; k >= 0; k-- {
		if f.e[k] == 0 {
			x[k] /= f.d[k]
			continue
		}
		x[k-1], x[k] = f.block(k).solve(x[k-1], x[k])
		k--
	}
	dense.SolveTriangularVec(x, f.l, dense.Plain)
	for k := range n {
		x[k], x[f.swap[k]] = x[f.swap[k]], x[k]
	}
}
