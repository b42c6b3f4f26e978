package model

import (
	"context"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/compile"
	"github.com/forall/forall/lmi"
	"github.com/forall/forall/sdp"
)

// solveSDP takes finite nonlinear models.
func (j *job) solveSDP(ctx context.Context) error {
	convex := j.form.Convex()
	j.form = j.form.WithoutCones(true)
	f := j.form
	parts, err := j.finite()
	if err != nil {
		return err
	}
	p := sdp.Problem{
		N: f.N(), Objective: parts.objective, Equalities: parts.equalities, Inequalities: parts.inequalities,
		Lower: f.Lower, Upper: f.Upper, Start: j.start, Convex: convex,
	}
	var affine, nonlinear []int // positions in f.PSD
	for k, block := range f.PSD {
		if f.Affine(block.Matrix.Lower...) {
			var b lmi.Block
			b, err = f.Block(block.Matrix)
			p.PSD, affine = append(p.PSD, b), append(affine, k)
		} else {
			var b sdp.Block
			b, err = j.sdpBlock(block.Matrix)
			p.NonlinearPSD, nonlinear = append(p.NonlinearPSD, b), append(nonlinear, k)
		}
		if err != nil {
			return err
		}
	}

	res, err := sdp.Solve(ctx, p, sdp.Settings{Settings: j.settings})
	if err != nil {
		return j.explain(err, nil)
	}
	j.record(res.Summary, res.X, res.Bound, res.Ray)
	j.creditRows(f.Equalities, res.Equality)
	j.creditRows(f.Inequalities, res.Inequality)
	duals := make([]dense.Matrix, len(f.PSD))
	for i, k := range affine {
		duals[k] = res.PSD[i]
	}
	for i, k := range nonlinear {
		duals[k] = res.NonlinearPSD[i]
	}
	j.creditBlocks(duals)
	return nil
}

// sdpBlock returns the callbacks of a nonlinear matrix, with the sparsity of its derivatives.
func (j *job) sdpBlock(m compile.Symmetric) (sdp.Block, error) {
	entries, err := j.form.Sparse(m.Lower...)
	if err != nil {
		return sdp.Block{}, err
	}
	n, lower := j.form.N(), make([]float64, len(m.Lower))
	b := sdp.Block{Size: m.Order, Pattern: []sdp.Partial{}}
	entries.Eval(j.start, nil)
	k := 0
	for row := range m.Order {
		for col := range row + 1 {
			for _, v := range entries.Gradient(k).Index {
				b.Pattern = append(b.Pattern, sdp.Partial{Var: int(v), Row: row, Col: col})
			}
			k++
		}
	}
	b.Value = func(dst dense.Matrix, x []float64) {
		entries.Eval(x, nil)
		entries.Values(lower)
		for row, rest := 0, lower; row < m.Order; row++ {
			rest = rest[copy(dst.Row(row)[:row+1], rest):]
		}
		dst.MirrorLower()
	}
	b.Derivatives = func(dst, x []float64) {
		entries.Eval(x, nil)
		for k := range lower {
			dst = dst[copy(dst, entries.Gradient(k).Value):]
		}
	}
	b.Hessian = func(dst, x []float64, z dense.Matrix) {
		weights := lower[:0]
		for row := range m.Order {
			for _, v := range z.Row(row)[:row] {
				weights = append(weights, 2*v)
			}
			weights = append(weights, z.At(row, row))
		}
		entries.Eval(x, nil)
		entries.AddHessian(dst, n, weights)
	}
	return b, nil
}
