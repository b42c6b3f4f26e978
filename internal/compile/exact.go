package compile

import (
	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/interval"
	"github.com/forall/forall/internal/prove"
)

// Two kinds of constant are computed outside the graph, for speed. In an exact
// graph they get their enclosures here.

// encloseProduct revises the cells of m, the rounded product of the constant
// matrices a and b. Nonzeros lists the columns that matter in each row of b.
func (c *compiler) encloseProduct(m, a, b *matrix, nonzeros [][]int32) {
	if !c.g.Exact() {
		return
	}
	row := make([]expr.Enclosure, m.cols)
	for i := range m.rows {
		clear(row)
		for k, id := range a.cells[i*a.cols:][:a.cols] {
			if id == expr.Zero {
				continue
			}
			factor := c.g.Enclosure(id)
			for _, j := range nonzeros[k] {
				row[j] = expr.Enclose(expr.Add, row[j], expr.Enclose(expr.Mul, factor, c.g.Enclosure(b.at(k, int(j)))))
			}
		}
		for j, e := range row {
			m.cells[i*m.cols+j] = c.g.Rounded(c.g.Node(m.at(i, j)).Value, e)
		}
	}
}

// encloseLogDet returns the constant logdet(m), which was computed as v.
func (c *compiler) encloseLogDet(v float64, m Symmetric) expr.ID {
	if !c.g.Exact() {
		return c.g.Const(v)
	}
	return c.g.Rounded(v, m.LogDet(c.g, nil, prove.Goal{}))
}

// Enclose returns the matrix that starts a list of entries, and the entry whose definition is most in doubt.
func (s Symmetric) Enclose(entries []expr.Enclosure) (m prove.Symmetric, doubt expr.Enclosure) {
	m = prove.Symmetric{Order: s.Order, Lower: make([]interval.Interval, len(s.Lower))}
	for k, e := range entries[:len(s.Lower)] {
		if m.Lower[k] = e.Interval; e.Doubt > doubt.Doubt {
			doubt = e
		}
	}
	return m, doubt
}

// LogDet encloses the logarithm of the determinant at x. If the matrix is not
// shown to be positive definite, the doubt falls on that logarithm.
func (s Symmetric) LogDet(g *expr.Graph, x []float64, goal prove.Goal) expr.Enclosure {
	m, e := s.Enclose(g.Enclosures(s.Lower, x, nil))
	var definite bool
	if e.Interval, definite = prove.LogDet(m, goal); !definite && e.Doubt <= expr.Grazing {
		e.Doubt, e.Op = expr.Doubtful, expr.Log
	}
	return e
}
