package psd

import (
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/eig"
	"github.com/forall/forall/internal/grow"
	"github.com/forall/forall/internal/vec"
)

// Operator is a symmetric matrix known by its products.
type Operator interface {
	// Apply sets dst to the matrix times x.
	Apply(dst, x []float64)
}

// lanczosSteps caps the dimension of the Krylov space.
const lanczosSteps = 40

// Lanczos estimates least eigenvalues from a few products. The zero value is
// ready for use.
type Lanczos struct {
	basis, tridiagonal dense.Matrix
	overlap            []float64
	eig                *eig.Symmetric
}

// Smallest estimates the least eigenvalue of an operator of order n. It stops
// when its error is likely to be below tol times the larger of scale and the
// eigenvalue's magnitude, and then errs on the low side. An eigenvector nearly
// orthogonal to the fixed start can be missed, so callers must confirm the result.
func (l *Lanczos) Smallest(op Operator, n int, tol, scale float64) float64 {
	if l.eig == nil {
		l.eig, l.tridiagonal = eig.New(lanczosSteps, dense.NewWorkspace(1)), dense.New(lanczosSteps, lanczosSteps)
		l.overlap = make([]float64, lanczosSteps)
	}
	l.basis = grow.Matrix(l.basis, lanczosSteps+1, n)
	start, state := l.basis.Row(0), uint64(1)
	for i := range start {
		state = state*6364136223846793005 + 1442695040888963407
		start[i] = float64(int64(state)) * 0x1p-63
	}
	vec.Scale(start, 1/vec.Norm2(start))
	for k := 1; ; k++ {
		known, next, overlap := l.basis.View(0, 0, k, n), l.basis.Row(k), l.overlap[:k]
		op.Apply(next, known.Row(k-1))
		size, alpha := vec.Norm2(next), 0.0
		// Twice, because most of next cancels when the eigenvalues lie close together.
		for range 2 {
			dense.MulVec(overlap, 1, known, dense.Plain, next, 0)
			dense.MulVec(next, -1, known, dense.Transposed, overlap, 1)
			alpha += overlap[k-1]
		}
		l.tridiagonal.Set(k-1, k-1, alpha)
		beta := vec.Norm2(next)
		last := k == min(n, lanczosSteps) || !(beta > 1e-10*size)
		if last || k >= 6 && k%2 == 0 {
			least, miss := l.ritz(k, beta)
			if last || !(miss > tol*max(scale, -least)) {
				return least - miss
			}
		}
		l.tridiagonal.Set(k, k-1, beta)
		vec.Scale(next, 1/beta)
	}
}

// ritz returns the least Ritz value after k steps, and an estimate of its error.
func (l *Lanczos) ritz(k int, beta float64) (least, miss float64) {
	if !l.eig.Factorize(l.tridiagonal.View(0, 0, k, k)) {
		return math.NaN(), 0
	}
	values, vectors := l.eig.Values(), l.eig.Vectors()
	miss = beta * math.Abs(vectors.At(0, k-1))
	if k > 1 {
		if gap := values[1] - beta*math.Abs(vectors.At(1, k-1)) - values[0]; gap > miss {
			miss *= miss / gap
		}
	}
	return values[0], miss
}
