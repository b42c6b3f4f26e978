package cases

import (
	"context"
	"fmt"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/nsdp"
	"github.com/forall/forall/internal/run"
	"github.com/forall/forall/internal/valid"
	"github.com/forall/forall/sdp"
)

// Eigenvalue is the answer of [MinEigenvalue]. Its Objective is the eigenvalue.
type Eigenvalue struct {
	forall.Summary
	// Q holds the two parameters.
	Q [2]float64
	// Projector is vv' for the unit eigenvector v, or a mean of several if the eigenvalue is repeated.
	Projector dense.Matrix
}

// MinEigenvalue finds a local minimum, over q in [-1, 1]^2, of the least
// eigenvalue of q1 q2 m1 + q1 m2 + q2 m3. The matrices are symmetric and of one
// order. Each corner of the square may be such a minimum.
func MinEigenvalue(ctx context.Context, m1, m2, m3 dense.Matrix, settings sdp.Settings) (*Eigenvalue, error) {
	for i, m := range []dense.Matrix{m1, m2, m3} {
		if err := checkSymmetric(fmt.Sprint("m", i+1), m, m1.Rows); err != nil {
			return nil, err
		}
	}
	if err := fitsUnknowns(settings, triangle(m1.Rows)); err != nil {
		return nil, err
	}
	res, err := sdp.Solve(ctx, nsdp.MinEigenvalue(m1, m2, m3), settings)
	if err != nil {
		return nil, err
	}
	e := &Eigenvalue{Summary: res.Summary, Q: [2]float64(res.X[len(res.X)-2:]), Projector: dense.New(m1.Rows, m1.Rows)}
	nsdp.Unpack(e.Projector, res.X)
	return e, nil
}

// checkShape requires m to be finite, not empty, and rows by cols.
func checkShape(name string, m dense.Matrix, rows, cols int) error {
	switch {
	case m.Rows == 0 || m.Cols == 0:
		return fmt.Errorf("%s is empty", name)
	case m.Rows != rows || m.Cols != cols:
		return fmt.Errorf("%s is %d by %d, want %d by %d", name, m.Rows, m.Cols, rows, cols)
	}
	return valid.Matrix(name, m.Rows, m.Cols, m.Stride, m.Data)
}

func checkSymmetric(name string, m dense.Matrix, order int) error {
	if err := checkShape(name, m, order, order); err != nil {
		return err
	}
	return valid.Symmetric(name, order, m.Stride, m.Data)
}

// triangle returns the number of unknowns in a symmetric matrix.
func triangle(order int) float64 { return float64(order) * float64(order+1) / 2 }

// fitsUnknowns refuses a problem that sdp would refuse, before its data are built.
func fitsUnknowns(settings sdp.Settings, n float64) error { return run.Fits(settings.Settings, 3*n*n) }
