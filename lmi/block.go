package lmi

import (
	"errors"
	"fmt"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/psd"
	"github.com/forall/forall/internal/valid"
)

// Constant is the Var of an [Entry] that belongs to the constant term F0.
const Constant = -1

// Entry is one element of one coefficient matrix. Indices count from 0. An
// entry may lie in either triangle and stands for both positions, (Row, Col)
// and (Col, Row). Entries for the same position add.
type Entry struct {
	// Var is the variable that the entry multiplies, or [Constant].
	Var      int
	Row, Col int
	Value    float64
}

// Block is the symmetric affine matrix function F0 + x_1 F_1 + ... + x_n F_n.
// Its coefficients are given by Entries or by Dense, never both.
type Block struct {
	// Size is the order of the matrix.
	Size int
	// Diagonal promises that every coefficient is diagonal. Wherever a value
	// of such a block appears, it is stored as a 1 by Size matrix.
	Diagonal bool
	// Entries lists the nonzero elements in any order.
	Entries []Entry
	// Dense holds F0, F1, ..., Fn, each symmetric with both triangles filled.
	// An empty matrix stands for zero.
	Dense []dense.Matrix
}

// Check returns an error that names the first fault in a block of n variables:
// an index out of range, a value that is not finite, or an asymmetric matrix.
func (b Block) Check(n int) error {
	switch {
	case b.Size < 0:
		return fmt.Errorf("the size is negative (%d)", b.Size)
	case len(b.Dense) > 0 && len(b.Entries) > 0:
		return errors.New("both Entries and Dense are set")
	case len(b.Dense) > 0 && len(b.Dense) != n+1:
		return fmt.Errorf("there are %d matrices in Dense, want F0 and one for each of %d variables", len(b.Dense), n)
	}
	for i, e := range b.Entries {
		switch {
		case e.Var < Constant || e.Var >= n:
			return fmt.Errorf("entry Entries[%d] is for variable %d of %d", i, e.Var, n)
		case min(e.Row, e.Col) < 0 || max(e.Row, e.Col) >= b.Size:
			return fmt.Errorf("entry Entries[%d] is at [%d,%d], outside a block of size %d", i, e.Row, e.Col, b.Size)
		case b.Diagonal && e.Row != e.Col:
			return fmt.Errorf("entry Entries[%d] is at [%d,%d] in a diagonal block", i, e.Row, e.Col)
		case !valid.IsFinite(e.Value):
			return fmt.Errorf("entry Entries[%d] is %g", i, e.Value)
		}
	}
	for i, m := range b.Dense {
		if err := b.checkDense(m); err != nil {
			return fmt.Errorf("in Dense[%d]: %w", i, err)
		}
	}
	return nil
}

func (b Block) checkDense(m dense.Matrix) error {
	switch {
	case m.Rows == 0 && m.Cols == 0:
		return nil
	case m.Rows != b.rows() || m.Cols != b.Size:
		return fmt.Errorf("the matrix is %d by %d, want %d by %d", m.Rows, m.Cols, b.rows(), b.Size)
	case b.Diagonal:
		return valid.Matrix("F", m.Rows, m.Cols, m.Stride, m.Data)
	}
	return valid.Symmetric("F", m.Rows, m.Stride, m.Data)
}

// rows returns the number of rows in which a value of the block is stored.
func (b Block) rows() int {
	if b.Diagonal {
		return 1
	}
	return b.Size
}

// All visits the entries of a valid block, whichever way it was given. From
// Dense it takes the nonzeros of the lower triangles.
func (b Block) All(yield func(Entry) bool) {
	for _, e := range b.Entries {
		if !yield(e) {
			return
		}
	}
	for i, m := range b.Dense {
		for row := range m.Rows {
			for col, v := range m.Row(row) {
				e := Entry{Var: i - 1, Row: row, Col: col, Value: v}
				if b.Diagonal {
					e.Row = col
				} else if col > row {
					break
				}
				if v != 0 && !yield(e) {
					return
				}
			}
		}
	}
}

// capacity bounds the number of entries, whatever the values.
func (b Block) capacity() int {
	count := len(b.Entries)
	for _, m := range b.Dense {
		if b.Diagonal {
			count += m.Cols
		} else {
			count += psd.Triangle(m.Rows)
		}
	}
	return count
}
