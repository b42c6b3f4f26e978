package cbf

import (
	"math"

	"github.com/forall/forall/conic"
	"github.com/forall/forall/internal/text"
	"github.com/forall/forall/internal/valid"
	"github.com/forall/forall/lmi"
)

// indicesOf spells out the indices on a line of a data section: i is a row, j
// a scalar variable, I a matrix constraint, J a matrix variable, and k and l
// an entry of the matrix.
func indicesOf(keyword string) string {
	return map[string]string{
		"OBJACOORD": "j", "OBJFCOORD": "Jkl", "ACOORD": "ij", "FCOORD": "iJkl",
		"BCOORD": "i", "HCOORD": "Ijkl", "DCOORD": "Ikl",
	}[keyword]
}

// coefficient is one line of a data section. An index that it lacks is -1.
type coefficient struct {
	row, variable, constraint, matrix int
	k, l                              int
	value                             float64
}

// coordinates reads a data section into the Problem.
func (p *parser) coordinates(keyword string) error {
	p.layOut()
	n, err := p.integer("the number of entries", 0, math.MaxInt32)
	if err != nil {
		return err
	}
	indices, what := indicesOf(keyword), "an entry of "+keyword
	var places []text.Coordinate
	var lines []int
	for range n {
		fields, err := p.line(len(indices)+1, what)
		if err != nil {
			return err
		}
		c, place, err := p.coefficient(indices, fields)
		if err != nil {
			return err
		}
		p.add(c)
		places, lines = append(places, place), append(lines, p.lines.Number)
	}
	if pairs := text.Repeats(places); pairs != nil {
		return p.lines.ErrorAt(lines[pairs[0][1]], "this entry of %s was already given on line %d; list each entry once, and one triangle of a matrix",
			keyword, lines[pairs[0][0]])
	}
	return nil
}

func (p *parser) coefficient(indices string, fields []text.Field) (c coefficient, place text.Coordinate, err error) {
	c = coefficient{row: -1, variable: -1, constraint: -1, matrix: -1}
	for at, index := range indices {
		var target *int
		var what string
		var count int
		switch index {
		case 'i':
			target, what, count = &c.row, "the row", p.rows
		case 'j':
			target, what, count = &c.variable, "the variable", p.Scalars
		case 'I':
			target, what, count = &c.constraint, "the matrix constraint", len(p.constraintOrders)
		case 'J':
			target, what, count = &c.matrix, "the matrix variable", len(p.Matrices)
		case 'k':
			target, what, count = &c.k, "the matrix's row", p.order(c)
		case 'l':
			target, what, count = &c.l, "the matrix's column", p.order(c)
		}
		if *target, err = p.lines.Int(fields[at], what, 0, count-1); err != nil {
			return c, place, err
		}
		place[at] = int32(*target)
		if index == 'l' && c.l > c.k {
			c.k, c.l = c.l, c.k
			place[at-1], place[at] = place[at], place[at-1]
		}
	}
	last := fields[len(indices)]
	if c.value, err = p.lines.Float(last, "the value"); err != nil || c.matrix < 0 {
		return c, place, err
	}
	c.variable = p.layout.matrixVar(c.matrix, c.k, c.l)
	if c.k != c.l {
		c.value *= 2 // the entry stands twice in <F, X>
	}
	if !valid.IsFinite(c.value) {
		err = p.lines.Errorf(last.Offset, "the value is too large")
	}
	return c, place, err
}

// order returns the order of the matrix that c belongs to.
func (p *parser) order(c coefficient) int {
	if c.matrix >= 0 {
		return p.Matrices[c.matrix]
	}
	return p.constraintOrders[c.constraint]
}

func (p *parser) add(c coefficient) {
	problem := &p.Problem
	switch {
	case c.value == 0:
	case c.constraint >= 0:
		e := lmi.Entry{Var: c.variable, Row: c.k, Col: c.l, Value: c.value}
		if c.variable < 0 {
			e.Var = lmi.Constant
		}
		problem.PSD[c.constraint].Entries = append(problem.PSD[c.constraint].Entries, e)
	case c.row < 0:
		problem.Linear[c.variable] = c.value
	default:
		r := p.layout.rows[c.row]
		if r.sign == 0 {
			return
		}
		if c.variable < 0 {
			problem.Offset[r.index] = r.sign * c.value
		} else {
			problem.A = append(problem.A, conic.Entry{Row: r.index, Col: c.variable, Value: r.sign * c.value})
		}
	}
}
