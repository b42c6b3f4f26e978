package main

/*
#cgo LDFLAGS: -llapacke -lopenblas
#include <string.h>
#include <cblas.h>
#include <lapacke.h>

// The factorisations are column-major and use the _work routines, so that
// LAPACKE neither transposes, allocates nor scans for NaN.

static void product(int times, int n, double *c, double *a, double *b) {
	while (times--)
		cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, n, n, n, 1, a, n, b, n, 0, c, n);
}

static int cholesky(int times, char uplo, int n, double *l, double *a) {
	int info = 0;
	while (times--) {
		memcpy(l, a, sizeof(double)*n*n);
		info |= LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, uplo, n, l, n);
	}
	return info;
}

static int eigen(int times, char driver, int n, double *values, double *v, double *a,
		double *work, int lwork, int *iwork, int liwork) {
	int info = 0, found;
	while (times--) {
		memcpy(v, a, sizeof(double)*n*n);
		if (driver == 'd')
			info |= LAPACKE_dsyevd_work(LAPACK_COL_MAJOR, 'V', 'L', n, v, n, values, work, lwork, iwork, liwork);
		else if (driver == 'r')
			info |= LAPACKE_dsyevr_work(LAPACK_COL_MAJOR, 'V', 'A', 'L', n, v, n, 0, 0, 0, 0, 0, &found,
				values, work, n, iwork, work+n*n, lwork-n*n, iwork+2*n, liwork-2*n);
		else
			info |= LAPACKE_dsyev_work(LAPACK_COL_MAJOR, 'V', 'L', n, v, n, values, work, lwork);
	}
	return info;
}
*/
import "C"

import "github.com/forall/forall/dense"

func openBLASKernel() string { return C.GoString(C.openblas_get_corename()) }

func doubles(x []float64) *C.double { return (*C.double)(&x[0]) }

// openBLAS has the contenders for each job. Where the library has several
// routines for one, all take part and the fastest counts.
var openBLAS = library{
	name: "OpenBLAS",
	product: func(a, b dense.Matrix) []entry {
		c := dense.New(a.Rows, a.Rows)
		return []entry{{c.Data, batched(func(times int) {
			C.product(C.int(times), C.int(a.Rows), doubles(c.Data), doubles(a.Data), doubles(b.Data))
		})}}
	},
	cholesky: func(a dense.Matrix) (entries []entry) {
		for _, uplo := range []C.char{'L', 'U'} {
			l := dense.New(a.Rows, a.Rows)
			entries = append(entries, entry{lastPivot(l), batched(func(times int) {
				must(C.cholesky(C.int(times), uplo, C.int(a.Rows), doubles(l.Data), doubles(a.Data)) == 0)
			})})
		}
		return entries
	},
	eigen: func(a dense.Matrix) (entries []entry) {
		n := a.Rows
		drivers := []C.char{'d', 'r'}
		if n <= 100 { // beyond that, the QR iteration is many times slower
			drivers = append(drivers, 'q')
		}
		for _, driver := range drivers {
			values, v := make([]float64, n), dense.New(n, n)
			work, iwork := make([]float64, 3*n*n+128*n), make([]C.int, 12*n+3)
			entries = append(entries, entry{values, batched(func(times int) {
				must(C.eigen(C.int(times), driver, C.int(n), doubles(values), doubles(v.Data), doubles(a.Data),
					doubles(work), C.int(len(work)), &iwork[0], C.int(len(iwork))) == 0)
			})})
		}
		return entries
	},
}
