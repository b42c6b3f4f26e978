// Package cbf reads continuous problems in the Conic Benchmark Format,
// versions 1 to 4:
//
//	minimise or maximise  sum_J <F_J, X_J> + a'x + b
//	subject to            sum_J <F_iJ, X_J> + (Ax + b)_i in the rows' cones,
//	                      sum_j x_j H_Ij + D_I positive semidefinite,
//	                      x in its cones,  X_J positive semidefinite.
//
// It takes the cones F, L+, L-, L=, Q and QR. Integer variables and the
// exponential and power cones are refused by name.
package cbf

import (
	"io"
	"strings"

	"github.com/forall/forall/conic"
	"github.com/forall/forall/format"
	"github.com/forall/forall/internal/text"
)

// File is what a CBF file holds.
type File struct {
	// Problem is a minimisation. Its variables are the file's scalars, then
	// the lower triangle of each matrix variable, row by row. Its rows are the
	// file's rows and then the scalars, leaving out those in a free cone and
	// negating those in L-. Its PSD blocks are the file's matrix constraints,
	// then the matrix variables.
	Problem conic.Problem
	// Maximize is true if the file maximises; Problem's cost is then negated.
	Maximize bool
	// Scalars is the number of scalar variables.
	Scalars int
	// Matrices holds the order of each matrix variable.
	Matrices []int
}

// Read reads a problem, which may be gzipped. An error in the file is a
// [*format.Error] that gives name as its place.
func Read(r io.Reader, name string, limits format.Limits) (*File, error) {
	content, err := text.Read(r, name, limits)
	if err != nil {
		return nil, err
	}
	p := parser{lines: text.NewLines(name, content), limits: limits.WithDefaults(), seen: make(map[string]int)}
	for fields := p.next(); fields != nil; fields = p.next() {
		if err := p.section(fields); err != nil {
			return nil, err
		}
	}
	if p.seen["OBJSENSE"] == 0 {
		return nil, p.lines.Truncated("its OBJSENSE section")
	}
	if p.seen["VAR"] == 0 && p.seen["PSDVAR"] == 0 {
		return nil, p.lines.Truncated("any VAR or PSDVAR section")
	}
	return p.finish(), nil
}

type parser struct {
	File
	lines  *text.Lines
	limits format.Limits
	// seen holds the line of each keyword met so far.
	seen map[string]int

	rows               int
	rowCones, varCones []cone
	constraintOrders   []int
	// layout is fixed by the first section of data.
	layout *layout
}

// next returns the fields of the next line that has any, or nil at the end.
func (p *parser) next() []text.Field {
	for p.lines.Next() {
		fields := p.lines.Fields("")
		for i, f := range fields {
			if f.Text[0] == '#' {
				fields = fields[:i]
				break
			}
		}
		if len(fields) > 0 {
			return fields
		}
	}
	return nil
}

// line returns the next line, which must have n fields.
func (p *parser) line(n int, what string) ([]text.Field, error) {
	fields := p.next()
	if fields == nil {
		return nil, p.lines.Truncated(what)
	}
	if len(fields) != n {
		return nil, p.lines.Errorf(fields[0].Offset, "expected %s, which has %d fields, but this line has %d", what, n, len(fields))
	}
	return fields, nil
}

// section reads the section that a keyword line opens.
func (p *parser) section(fields []text.Field) (err error) {
	keyword, at := strings.ToUpper(fields[0].Text), fields[0].Offset
	switch {
	case keyword != "VER" && p.seen["VER"] == 0:
		return p.lines.Errorf(at, "a CBF file starts with VER, not %s", text.Quote(fields[0].Text))
	case len(fields) > 1:
		return p.lines.Errorf(at, "expected a keyword on a line of its own: is the count of the section above too small?")
	case p.seen[keyword] > 0:
		return p.lines.Errorf(at, "%s already stands on line %d", keyword, p.seen[keyword])
	case p.layout != nil && (keyword == "VAR" || keyword == "CON" || keyword == "PSDVAR" || keyword == "PSDCON"):
		return p.lines.Errorf(at, "%s must come before the coefficients", keyword)
	}
	p.seen[keyword] = p.lines.Number
	switch keyword {
	case "VER":
		_, err = p.integer("the version", 1, 4)
	case "OBJSENSE":
		err = p.sense()
	case "VAR":
		p.Scalars, p.varCones, err = p.cones("variables")
	case "CON":
		p.rows, p.rowCones, err = p.cones("rows")
	case "PSDVAR":
		p.Matrices, err = p.orders(true)
	case "PSDCON":
		p.constraintOrders, err = p.orders(false)
	case "INT":
		line := p.lines.Number
		var n int
		if n, err = p.integer("the number of integer variables", 0, p.limits.Size); n > 0 {
			err = p.lines.ErrorAt(line, "INT: integer variables are not supported; delete this section to solve the continuous relaxation")
		}
	case "POWCONES", "POW*CONES":
		err = p.lines.Errorf(at, "%s: power cones are not supported", keyword)
	case "CHANGE":
		err = p.lines.Errorf(at, "CHANGE: a sequence of problems is not supported; keep one problem to a file")
	case "OBJBCOORD":
		var f []text.Field
		if f, err = p.line(1, "the objective's constant"); err == nil {
			p.Problem.Constant, err = p.lines.Float(f[0], "the objective's constant")
		}
	case "OBJACOORD", "OBJFCOORD", "ACOORD", "FCOORD", "BCOORD", "HCOORD", "DCOORD":
		err = p.coordinates(keyword)
	default:
		err = p.lines.Errorf(at, "unknown keyword %s", text.Quote(fields[0].Text))
	}
	return err
}

func (p *parser) integer(what string, lo, hi int) (int, error) {
	f, err := p.line(1, what)
	if err != nil {
		return 0, err
	}
	return p.lines.Int(f[0], what, lo, hi)
}

func (p *parser) sense() error {
	f, err := p.line(1, "MIN or MAX")
	if err != nil {
		return err
	}
	p.Maximize = strings.EqualFold(f[0].Text, "MAX")
	if !p.Maximize && !strings.EqualFold(f[0].Text, "MIN") {
		return p.lines.Errorf(f[0].Offset, "expected MIN or MAX, not %s", text.Quote(f[0].Text))
	}
	return nil
}
