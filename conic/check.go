package conic

import (
	"errors"
	"fmt"
	"math"

	"github.com/forall/forall/chol"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/grow"
	"github.com/forall/forall/internal/sparse"
	"github.com/forall/forall/internal/valid"
)

// check returns an error that names the first fault in p.
func (p *Problem) check() error {
	n, rows := len(p.Linear), len(p.Offset)
	if !valid.IsFinite(p.Constant) {
		return fmt.Errorf("the Constant is %g", p.Constant)
	}
	if err := errors.Join(
		valid.Vector("Linear", p.Linear, n), valid.Vector("Offset", p.Offset, rows),
		checkEntries("Quadratic", p.Quadratic, n, n), checkEntries("A", p.A, rows, n),
	); err != nil {
		return err
	}
	left := rows
	for k, c := range p.Cones {
		switch {
		case c.Kind < Zero || c.Kind > Rotated:
			return fmt.Errorf("cone Cones[%d] is of the unknown kind %d", k, c.Kind)
		case c.Size < 0 || c.Kind == Rotated && c.Size == 1:
			return fmt.Errorf("cone Cones[%d] cannot have size %d", k, c.Size)
		case c.Size > left:
			return fmt.Errorf("cone Cones[%d] goes past the %d rows of Offset", k, rows)
		}
		left -= c.Size
	}
	if left > 0 {
		return fmt.Errorf("the Cones cover %d of the %d rows of Offset", rows-left, rows)
	}
	for k, b := range p.PSD {
		if err := b.Check(n); err != nil {
			return fmt.Errorf("PSD[%d]: %w", k, err)
		}
	}
	return nil
}

func checkEntries(name string, entries []Entry, rows, cols int) error {
	for i, e := range entries {
		if e.Row < 0 || e.Row >= rows || e.Col < 0 || e.Col >= cols {
			return fmt.Errorf("%s[%d] is at [%d,%d], outside a %d by %d matrix", name, i, e.Row, e.Col, rows, cols)
		}
		if !valid.IsFinite(e.Value) {
			return fmt.Errorf("%s[%d], at [%d,%d], is %g", name, i, e.Row, e.Col, e.Value)
		}
	}
	return nil
}

// checkStart returns an error unless each part of a start is empty or fits p.
func (p *Problem) checkStart(start *Point) error {
	if err := errors.Join(
		valid.Optional("start.X", start.X, len(p.Linear)), valid.Optional("start.Y", start.Y, len(p.Offset)),
	); err != nil || len(start.PSD) == 0 {
		return err
	}
	if len(start.PSD) != len(p.PSD) {
		return fmt.Errorf("start.PSD has %d matrices, want %d", len(start.PSD), len(p.PSD))
	}
	for k, z := range start.PSD {
		if rows := dualRows(p.PSD[k]); z.Rows != rows || z.Cols != p.PSD[k].Size {
			return fmt.Errorf("start.PSD[%d] is %d by %d, want %d by %d", k, z.Rows, z.Cols, rows, p.PSD[k].Size)
		}
		if err := valid.Matrix("Z", z.Rows, z.Cols, z.Stride, z.Data); err != nil {
			return fmt.Errorf("start.PSD[%d]: %w", k, err)
		}
	}
	return nil
}

// convexity tests Q for being positive semidefinite, one independent part at a time.
type convexity struct {
	parts    sparse.Sets
	m        dense.Matrix
	cholesky *chol.Cholesky
	capacity int
}

// divide finds the parts of q and returns the order of the largest.
func (c *convexity) divide(q *sparse.Matrix) int {
	c.parts.Reset(q.Rows())
	for j := range q.Rows() {
		cols, _ := q.Row(j)
		for _, i := range cols {
			c.parts.Join(int(i), j)
		}
	}
	c.parts.Number()
	largest := 0
	for k := range c.parts.Count() {
		largest = max(largest, len(c.parts.Members(k)))
	}
	return largest
}

// check refuses a q that is indefinite by more than rounding in its entries
// could explain. The parts are those of the last divide.
func (c *convexity) check(q *sparse.Matrix, largest int, ws *dense.Workspace) error {
	if c.cholesky == nil || c.capacity < largest {
		c.cholesky, c.capacity = chol.New(largest, ws), largest
	}
	for k := range c.parts.Count() {
		members := c.parts.Members(k)
		if q.Len(int(members[0])) == 0 {
			continue
		}
		c.m = grow.Matrix(c.m, len(members), len(members))
		c.m.Zero()
		size := 0.0
		for place, j := range members {
			cols, values := q.Row(int(j))
			for at, i := range cols {
				c.m.Set(place, int(c.parts.Place[i]), values[at])
				size = max(size, math.Abs(values[at]))
			}
		}
		for i := range members {
			c.m.Row(i)[i] += 1e-11*c.m.At(i, i) + 1e-15*float64(len(members))*size
		}
		if !c.cholesky.FactorizeInPlace(c.m) && c.cholesky.FailedPivot() >= 0 {
			return fmt.Errorf("the Quadratic matrix is not positive semidefinite: the cost curves downwards in variables 0 to %d",
				members[c.cholesky.FailedPivot()])
		}
	}
	return nil
}
