package main

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/forall/forall/dense"
)

// gonum has the contenders for each job. They call its BLAS and LAPACK
// directly, as package mat adds copies and condition estimates.
var gonum = library{
	name: "gonum",
	product: func(a, b dense.Matrix) []entry {
		n := a.Rows
		c := dense.New(n, n)
		return []entry{{c.Data, repeated(func() {
			blas64.Implementation().Dgemm(blas.NoTrans, blas.NoTrans, n, n, n, 1, a.Data, n, b.Data, n, 0, c.Data, n)
		})}}
	},
	cholesky: func(a dense.Matrix) (entries []entry) {
		for _, uplo := range []blas.Uplo{blas.Lower, blas.Upper} {
			l := dense.New(a.Rows, a.Rows)
			entries = append(entries, entry{lastPivot(l), repeated(func() {
				copy(l.Data, a.Data)
				_, ok := lapack64.Potrf(blas64.Symmetric{Uplo: uplo, N: l.Rows, Stride: l.Stride, Data: l.Data})
				must(ok)
			})})
		}
		return entries
	},
	eigen: func(a dense.Matrix) []entry {
		n := a.Rows
		v := blas64.Symmetric{Uplo: blas.Upper, N: n, Stride: n, Data: make([]float64, n*n)}
		values, work := make([]float64, n), make([]float64, 128*n)
		return []entry{{values, repeated(func() {
			copy(v.Data, a.Data)
			must(lapack64.Syev(lapack.EVCompute, v, values, work, len(work)))
		})}}
	},
}
