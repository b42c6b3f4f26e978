package compile

import (
	"fmt"
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/syntax"
)

// value is the result of an expression: the scalar id plus any logDets, or
// else a matrix. Values are never changed once they are made.
type value struct {
	id      expr.ID
	matrix  *matrix
	logDets []LogDet
}

// matrix is row-major. A vector is a matrix of one column.
type matrix struct {
	rows, cols int
	first      [2]int // the lowest subscripts
	cells      []expr.ID
}

func (c *compiler) newMatrix(rows, cols int, at syntax.Pos) *matrix {
	c.foresee(float64(rows)*float64(cols), at)
	c.spend(rows*cols, at)
	return &matrix{rows, cols, [2]int{1, 1}, make([]expr.ID, rows*cols)}
}

func (c *compiler) fromData(data dense.Matrix, at syntax.Pos) value {
	m := c.newMatrix(data.Rows, data.Cols, at)
	for k := range m.cells {
		m.cells[k] = c.g.Const(data.At(k/m.cols, k%m.cols))
	}
	return value{matrix: m}
}

func (m *matrix) at(i, j int) expr.ID { return m.cells[i*m.cols+j] }

func (m *matrix) isVector() bool { return m.rows == 1 || m.cols == 1 }

// matches reports whether the two pair off entry by entry, as a row does with a column.
func (m *matrix) matches(other *matrix) bool {
	return len(m.cells) == len(other.cells) && (m.rows == other.rows || m.isVector() && other.isVector())
}

// subscripts writes the place of cell k as a model would, or nothing if it is the only one.
func (m *matrix) subscripts(k int) string {
	switch {
	case len(m.cells) == 1:
		return ""
	case m.cols == 1:
		return fmt.Sprintf("[%d]", m.first[0]+k)
	case m.rows == 1:
		return fmt.Sprintf("[%d]", m.first[1]+k)
	}
	return fmt.Sprintf("[%d,%d]", m.first[0]+k/m.cols, m.first[1]+k%m.cols)
}

// isScalar reports whether v has one entry. A 1 by 1 matrix serves as a scalar.
func (v value) isScalar() bool { return v.matrix == nil || len(v.matrix.cells) == 1 }

// cell returns entry k, or the only entry of a scalar.
func (v value) cell(k int) expr.ID {
	switch {
	case v.matrix == nil:
		return v.id
	case len(v.matrix.cells) == 1:
		return v.matrix.cells[0]
	}
	return v.matrix.cells[k]
}

// asMatrix returns v's matrix, which for a scalar is 1 by 1.
func (v value) asMatrix() *matrix {
	if v.matrix == nil {
		return &matrix{1, 1, [2]int{1, 1}, []expr.ID{v.id}}
	}
	return v.matrix
}

// String describes the shape of v for a message.
func (v value) String() string {
	switch m := v.matrix; {
	case v.isScalar():
		return "a scalar"
	case m.cols == 1:
		return fmt.Sprintf("a vector of %d", m.rows)
	case m.rows == 1:
		return fmt.Sprintf("a row of %d", m.cols)
	default:
		return fmt.Sprintf("a %d by %d matrix", m.rows, m.cols)
	}
}

// single returns the one entry of v, the value of x.
func (c *compiler) single(v value, x syntax.Expr) expr.ID {
	if !v.isScalar() {
		x.Position().Fail("expected a scalar, found %s", v)
	}
	return v.cell(0)
}

func (c *compiler) scalar(x syntax.Expr, s *scope) expr.ID { return c.single(c.eval(x, s), x) }

// mustBeSquare returns v, the value of x, as a square matrix.
func (c *compiler) mustBeSquare(v value, x syntax.Expr, user string) *matrix {
	m := v.asMatrix()
	if m.rows != m.cols {
		x.Position().Fail("%s needs a square matrix, and this is %s", user, v)
	}
	return m
}

// known returns the number that id stands for. What names its role, for the error if it has none.
func (c *compiler) known(id expr.ID, x syntax.Expr, what string) float64 {
	n := c.g.Node(id)
	if n.Degree != expr.Free {
		x.Position().Fail("%s cannot depend on a variable", what)
	}
	if n.Op != expr.Const {
		x.Position().Fail("%s cannot depend on a forall index", what)
	}
	return n.Value
}

// numbers returns the entries of v, which must be constants.
func (c *compiler) numbers(v value, x syntax.Expr, what string) []float64 {
	cells := v.asMatrix().cells
	c.spend(len(cells), x.Position())
	list := make([]float64, len(cells))
	for k, id := range cells {
		list[k] = c.known(id, x, what)
	}
	return list
}

// whole returns the value of x, a whole number. It forgives rounding, as in 0.3/0.1.
func (c *compiler) whole(x syntax.Expr, s *scope, what string) float64 {
	v := c.known(c.scalar(x, s), x, what)
	if !(math.Abs(v-math.Round(v)) <= 1e-9) {
		x.Position().Fail("%s must be a whole number, not %g", what, v)
	}
	return math.Round(v)
}

// length returns the value of x, a size of at least 1.
func (c *compiler) length(x syntax.Expr, s *scope) int {
	n := c.whole(x, s, "a size")
	if n < 1 {
		x.Position().Fail("a size must be at least 1, not %g", n)
	}
	c.limitSize(n, "the size is %s", x.Position())
	return int(n)
}

// span returns the start and the length of a range. One that runs backwards is empty.
func (c *compiler) span(r *syntax.Range, s *scope) (first, length int) {
	from, to := c.whole(r.From, s, "the start of a range"), c.whole(r.To, s, "the end of a range")
	c.limitSize(to-from+1, "the range has %s values", r.Pos)
	if max(math.Abs(from), math.Abs(to)) > 1e9 { // so that it fits an int everywhere
		r.Fail("the ends of a range must lie between -1e9 and 1e9")
	}
	return int(from), max(int(to-from+1), 0)
}
