package qproute

import (
	"context"
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/conic"
	"github.com/forall/forall/qp"
)

// A restatement is a quadratic program with one conic row for each equality and
// each other finite side. Package audit has its own, on purpose: it checks ours.
type restatement struct {
	conic.Problem
	multiplier []*float64 // where the multiplier of each conic row belongs
	sign       []float64  // and its sign there
}

func solveConic(ctx context.Context, p qp.Problem, settings forall.Settings) (*qp.Result, error) {
	n := len(p.Linear)
	at := qp.Point{Y: make([]float64, p.A.Rows), Bound: make([]float64, n)}
	r := restatement{Problem: conic.Problem{Linear: p.Linear, Constant: p.Constant}}
	for i := range p.Quadratic.Rows {
		r.Quadratic = appendRow(r.Quadratic, i, 0, 1, p.Quadratic.Row(i)[:i+1])
	}
	for i := range p.A.Rows {
		r.add(0, p.A.Row(i), side(p.RowLower, i, -1), side(p.RowUpper, i, 1), &at.Y[i], 1)
	}
	for j := range n {
		r.add(j, []float64{1}, side(p.Lower, j, -1), side(p.Upper, j, 1), &at.Bound[j], -1)
	}
	res, err := conic.Solve(ctx, r.Problem, conic.Settings{Settings: settings})
	if err != nil {
		return nil, err
	}
	at.X = res.X
	for k, y := range res.Y {
		*r.multiplier[k] += r.sign[k] * y
	}
	return &qp.Result{Summary: res.Summary, Point: at, Ray: res.Ray}, nil
}

// add states lo <= a'x <= hi, where a starts at the given column.
func (r *restatement) add(column int, a []float64, lo, hi float64, multiplier *float64, sign float64) {
	row := func(kind conic.Kind, direction, limit float64) {
		if math.IsInf(limit, 0) {
			return
		}
		r.A = appendRow(r.A, len(r.Offset), column, direction, a)
		r.Offset, r.Cones = append(r.Offset, -direction*limit), append(r.Cones, conic.Cone{Kind: kind, Size: 1})
		r.multiplier, r.sign = append(r.multiplier, multiplier), append(r.sign, sign*direction)
	}
	if lo == hi {
		row(conic.Zero, 1, lo)
		return
	}
	row(conic.NonNegative, 1, lo)
	row(conic.NonNegative, -1, hi)
}

func appendRow(entries []conic.Entry, row, column int, scale float64, a []float64) []conic.Entry {
	for j, v := range a {
		if v != 0 {
			entries = append(entries, conic.Entry{Row: row, Col: column + j, Value: scale * v})
		}
	}
	return entries
}

// side returns entry i of some limits, where nil stands for an infinity.
func side(limits []float64, i, sign int) float64 {
	if len(limits) == 0 {
		return math.Inf(sign)
	}
	return limits[i]
}
