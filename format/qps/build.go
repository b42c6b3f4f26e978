package qps

import (
	"fmt"
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/format"
	"github.com/forall/forall/internal/run"
	"github.com/forall/forall/internal/text"
)

const defaultDenseBytes = 512 << 20

// build turns the gathered entries into a problem.
func (p *parser) build() (*File, error) {
	objective, ok := p.rowIndex[p.objectiveName]
	if p.objectiveName == "" {
		objective = -1
	} else if !ok || p.rows[objective].kind != 'N' {
		return nil, &format.Error{File: p.name, Cause: fmt.Sprintf("OBJNAME names %s, which is not a row of type N", text.Quote(p.objectiveName))}
	}
	f := &File{Maximize: p.maximize}
	sign := 1.0
	if p.maximize {
		sign = -1
	}
	q := &f.Problem
	rowOf := make([]int, len(p.rows))
	for i, r := range p.rows {
		if rowOf[i] = -1; r.kind != 'N' {
			lo, hi := r.sides()
			rowOf[i] = len(f.RowNames)
			f.RowNames, q.RowLower, q.RowUpper = append(f.RowNames, r.name), append(q.RowLower, lo), append(q.RowUpper, hi)
		}
	}
	if err := p.buildBounds(f); err != nil {
		return nil, err
	}
	m, n := len(f.RowNames), len(p.columns)
	if err := p.checkMemory(m, n); err != nil {
		return nil, err
	}
	q.Linear, q.A = make([]float64, n), dense.New(m, n)
	for at, v := range p.linear {
		if at.row == objective {
			q.Linear[at.col] += sign * v
		} else if i := rowOf[at.row]; i >= 0 {
			q.A.Set(i, at.col, v)
		}
	}
	if objective >= 0 {
		q.Constant -= sign * p.rows[objective].rhs
	}
	if err := p.buildQuadratic(f, sign); err != nil {
		return nil, err
	}
	f.Warnings = p.warnings
	return f, nil
}

func (r row) sides() (lo, hi float64) {
	width := math.Inf(1)
	if r.hasSpan {
		width = math.Abs(r.span)
	}
	switch {
	case math.IsInf(r.rhs, 0):
		return math.Inf(-1), math.Inf(1)
	case r.kind == 'L':
		return r.rhs - width, r.rhs
	case r.kind == 'G':
		return r.rhs, r.rhs + width
	}
	return r.rhs + min(0, r.span), r.rhs + max(0, r.span)
}

func (p *parser) buildBounds(f *File) error {
	q := &f.Problem
	for _, c := range p.columns {
		if c.upper < 0 && !c.hasLower {
			c.lower = math.Inf(-1)
			p.warnAt(c.bounded.line, "column %s has a negative upper bound and no lower one, which is taken as -infinity", text.Quote(c.name))
		}
		if c.lower > c.upper || math.IsInf(c.lower, 1) || math.IsInf(c.upper, -1) {
			return p.errorAt(c.bounded, fmt.Sprintf("column %s can take no value: its lower bound is %v and its upper bound %v", text.Quote(c.name), c.lower, c.upper))
		}
		f.ColumnNames, q.Lower, q.Upper = append(f.ColumnNames, c.name), append(q.Lower, c.lower), append(q.Upper, c.upper)
	}
	return nil
}

func (p *parser) checkMemory(m, n int) error {
	need := 8 * float64(m) * float64(n)
	if len(p.quadratic) > 0 {
		need += 8 * float64(n) * float64(n)
	}
	limit := float64(min(max(p.limits.Bytes, defaultDenseBytes), math.MaxInt))
	if need <= limit {
		return nil
	}
	return &format.Error{File: p.name, Cause: fmt.Sprintf(
		"%d rows and %d columns need %s as dense matrices, above the limit of %s; raise the limit on bytes to allow it",
		m, n, run.Bytes(need), run.Bytes(limit))}
}

func (p *parser) buildQuadratic(f *File, sign float64) error {
	if len(p.quadratic) == 0 {
		return nil
	}
	q := dense.New(len(p.columns), len(p.columns))
	for _, e := range p.quadratic {
		mirror := e.value
		if p.seen["QMATRIX"] {
			mirror = 0
			if k, ok := p.quadraticAt[position{e.col, e.row}]; ok {
				mirror = p.quadratic[k].value
			}
		}
		if math.Abs(mirror-e.value) > 1e-12*math.Abs(e.value) {
			return p.errorAt(e.place, fmt.Sprintf("QMATRIX is not symmetric: the entry of columns %s and %s is %v, but its mirror is %v; QUADOBJ takes one triangle",
				text.Quote(p.columns[e.col].name), text.Quote(p.columns[e.row].name), e.value, mirror))
		}
		q.Set(e.row, e.col, sign*e.value)
		q.Set(e.col, e.row, sign*e.value)
	}
	f.Problem.Quadratic = q
	return nil
}

func (p *parser) errorAt(at place, cause string) error {
	line := *p.lines
	line.Number, line.Text = at.line, at.source
	return line.Errorf(at.offset, "%s", cause)
}
