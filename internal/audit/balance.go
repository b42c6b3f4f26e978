package audit

import (
	"cmp"
	"math"
	"slices"

	"github.com/forall/forall/conic"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/lmi"
)

// Balanced returns the same problem with each constraint in units in which its
// largest coefficient is about 1, and the point with its multipliers, if it has
// any, in those units. The errors of a certificate are relative to the largest
// coefficients, so without this one row in large units would hide a fault in another.
func Balanced(p conic.Problem, at conic.Point) (conic.Problem, conic.Point) {
	units := rowUnits(p)
	p.A, p.Offset, p.PSD = slices.Clone(p.A), slices.Clone(p.Offset), slices.Clone(p.PSD)
	at.Y, at.PSD = slices.Clone(at.Y), slices.Clone(at.PSD)
	for k, e := range p.A {
		p.A[k].Value /= units[e.Row]
	}
	for i := range p.Offset {
		p.Offset[i] /= units[i]
	}
	for i := range at.Y {
		at.Y[i] *= units[i]
	}
	for k, b := range p.PSD {
		roots := blockRoots(b)
		p.PSD[k].Entries = slices.Clone(b.Entries)
		for i, e := range b.Entries {
			p.PSD[k].Entries[i].Value /= roots[e.Row] * roots[e.Col]
		}
		if at.PSD != nil {
			at.PSD[k] = congruent(at.PSD[k], roots, b.Diagonal)
		}
	}
	return p, at
}

// rowUnits returns the largest coefficient of each row, or of its cone if that
// ties its rows together. A row with no variable goes by its constant.
func rowUnits(p conic.Problem) []float64 {
	units := make([]float64, len(p.Offset))
	for _, e := range p.A {
		units[e.Row] = max(units[e.Row], math.Abs(e.Value))
	}
	from := 0
	for _, c := range p.Cones {
		together := c.Size
		if c.Kind == conic.Zero || c.Kind == conic.NonNegative {
			together = 1
		}
		for end := from + c.Size; from < end; from += together {
			unit := cmp.Or(largest(units[from:from+together]), largest(p.Offset[from:from+together]), 1)
			for i := range together {
				units[from+i] = unit
			}
		}
	}
	return units
}

// blockRoots returns the square root of the largest coefficient in each row of a
// block, or of the largest constant in a row that has no variable.
func blockRoots(b lmi.Block) []float64 {
	coefficients, constants := make([]float64, b.Size), make([]float64, b.Size)
	for _, e := range b.Entries {
		sizes := coefficients
		if e.Var == lmi.Constant {
			sizes = constants
		}
		sizes[e.Row], sizes[e.Col] = max(sizes[e.Row], math.Abs(e.Value)), max(sizes[e.Col], math.Abs(e.Value))
	}
	roots := make([]float64, b.Size)
	for i := range roots {
		roots[i] = math.Sqrt(cmp.Or(coefficients[i], constants[i], 1))
	}
	return roots
}

// congruent returns DZD for the diagonal matrix D of roots. A diagonal Z is one row.
func congruent(z dense.Matrix, roots []float64, diagonal bool) dense.Matrix {
	out := dense.New(z.Rows, z.Cols)
	for i := range z.Rows {
		for j, v := range z.Row(i) {
			left := roots[i]
			if diagonal {
				left = roots[j]
			}
			out.Set(i, j, left*v*roots[j])
		}
	}
	return out
}
