package cases

import (
	"context"
	"fmt"
	"math"
	"os"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/eig"
	"github.com/forall/forall/format"
	"github.com/forall/forall/internal/nsdp"
	"github.com/forall/forall/internal/text"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/lmi"
	"github.com/forall/forall/sdp"
)

// ReadCSV reads a matrix from a file as spreadsheets save it. A title, a header
// row and row labels are left out.
func ReadCSV(path string) (dense.Matrix, error) {
	file, err := os.Open(path)
	if err != nil {
		return dense.Matrix{}, err
	}
	defer file.Close()
	content, err := text.Read(file, path, format.Limits{})
	if err != nil {
		return dense.Matrix{}, err
	}
	rows, err := text.CSV(content, path, format.Limits{})
	if err != nil {
		return dense.Matrix{}, err
	}
	return dense.FromRows(rows), nil
}

// Correlation is the answer of [NearestCorrelation]. Its Objective is the
// distance from the given matrix, in the Frobenius norm.
type Correlation struct {
	forall.Summary
	// Matrix has a diagonal of exact ones, and the fixed entries exactly.
	Matrix dense.Matrix
}

// NearestCorrelation finds the matrix nearest to the symmetric a that has a
// unit diagonal and no eigenvalue below floor, where 0 <= floor < 1. If fixed
// is not empty, it marks by nonzeros, in either triangle, the entries off the
// diagonal that must keep their values; they can make the problem Infeasible.
//
// Each free entry is an unknown, so an order of 100 needs 600 MB, and memory
// grows with the fourth power of the order.
func NearestCorrelation(ctx context.Context, a dense.Matrix, floor float64, fixed dense.Matrix, settings sdp.Settings) (*Correlation, error) {
	order := a.Rows
	if err := checkSymmetric("the matrix", a, order); err != nil {
		return nil, err
	}
	if fixed.Rows != 0 {
		if err := checkShape("the pattern of fixed entries", fixed, order, order); err != nil {
			return nil, err
		}
	}
	if !(floor >= 0 && floor < 1) {
		return nil, fmt.Errorf("the floor on the eigenvalues is %g; it must be at least 0 and below 1", floor)
	}
	c := &Correlation{Summary: forall.Summary{Status: forall.Optimal}, Matrix: dense.New(order, order)}
	c.Matrix.CopyFrom(a)
	for i := range order {
		c.Matrix.Set(i, i, 1)
	}
	// An interior method would move a matrix that needs no repair.
	if least := eig.New(order, dense.NewWorkspace(1)).Smallest(c.Matrix); !(least >= floor) {
		if err := c.repair(ctx, floor, fixed, settings); err != nil {
			return nil, err
		}
	}
	c.Matrix.MirrorLower()
	change := dense.New(order, order)
	change.CopyFrom(a)
	change.AddScaled(-1, c.Matrix)
	c.Objective = vec.Norm2(change.Data)
	return c, nil
}

// repair solves for the free entries of the lower triangle.
func (c *Correlation) repair(ctx context.Context, floor float64, fixed dense.Matrix, settings sdp.Settings) error {
	block := lmi.Block{Size: c.Matrix.Rows}
	var target []float64
	for i := range block.Size {
		block.Entries = append(block.Entries, lmi.Entry{Var: lmi.Constant, Row: i, Col: i, Value: 1 - floor})
		for j, v := range c.Matrix.Row(i)[:i] {
			e := lmi.Entry{Var: lmi.Constant, Row: i, Col: j, Value: v}
			if fixed.Rows == 0 || math.Abs(fixed.At(i, j))+math.Abs(fixed.At(j, i)) == 0 {
				e.Var, e.Value, target = len(target), 1, append(target, v)
			}
			block.Entries = append(block.Entries, e)
		}
	}
	if target == nil { // every entry is fixed, and the solver needs an unknown
		target = []float64{0}
	}
	weights := make([]float64, len(target))
	vec.Fill(weights, 2)
	res, err := sdp.Solve(ctx, sdp.Problem{N: len(target), Objective: nsdp.Distance(target, weights), PSD: []lmi.Block{block}}, settings)
	if err != nil {
		return err
	}
	c.Summary = res.Summary
	for _, e := range block.Entries {
		if e.Var != lmi.Constant {
			c.Matrix.Set(e.Row, e.Col, res.X[e.Var])
		}
	}
	return nil
}
