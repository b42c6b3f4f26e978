// Package qps reads linear and quadratic programs in the MPS and QPS formats:
//
//	minimise or maximise  x'Qx/2 + c'x + c0
//	subject to            RowLower <= Ax <= RowUpper,  Lower <= x <= Upper.
//
// It takes free and fixed columns, and the sections NAME, OBJSENSE, OBJNAME,
// ROWS, COLUMNS, RHS, RANGES, BOUNDS, and QUADOBJ or QSECTION (one triangle of
// Q) or QMATRIX (both). An RHS entry on the objective row is -c0. Variables are
// nonnegative unless BOUNDS says otherwise, and a side of 1e20 or more is
// infinite. Integer and semicontinuous variables, special ordered sets and
// quadratic constraints are refused by name.
package qps

import (
	"io"

	"github.com/forall/forall/format"
	"github.com/forall/forall/internal/text"
	"github.com/forall/forall/qp"
)

// File is the content of an MPS or QPS file.
type File struct {
	// Problem is a minimisation. If Maximize is set, its objective is the
	// negative of the file's.
	Problem  qp.Problem
	Maximize bool
	// RowNames and ColumnNames name the rows of Problem.A and the variables.
	RowNames, ColumnNames []string
	// Warnings name the places where something was ignored, or where other
	// readers would differ.
	Warnings []string
}

// Read reads a file, which may be gzipped; name stands for it in messages. A
// fault in its content is a [*format.Error]. The problem's matrices are dense,
// and may take up 512 MiB, or limits.Bytes if that is more.
func Read(r io.Reader, name string, limits format.Limits) (*File, error) {
	limits = limits.WithDefaults()
	content, err := text.Read(r, name, limits)
	if err != nil {
		return nil, err
	}
	p := newParser(name, content, limits, false)
	if err := p.parse(); err != nil {
		// Names with blanks need fixed columns. If that reading fails too, the
		// one that got further knows better what the file meant.
		free := p
		p = newParser(name, content, limits, true)
		if fixedErr := p.parse(); fixedErr != nil {
			if p.lines.Number > free.lines.Number {
				return nil, fixedErr
			}
			return nil, err
		}
	}
	return p.build()
}
