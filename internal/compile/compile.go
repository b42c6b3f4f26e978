package compile

import (
	"fmt"
	"math"
	"slices"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/format"
	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/syntax"
)

// Input is a parsed model with all that it needs from outside.
type Input struct {
	Source     *syntax.Source
	Statements []syntax.Statement
	// Params replaces the values that the model gives to params.
	Params map[string]Param
	// CSV reads the table that a model names.
	CSV    func(name *syntax.String) (dense.Matrix, error)
	Limits format.Limits
	// Exact asks for an exact graph, for a proof.
	Exact bool
}

// Param is a value from outside: Expr, or Data if that is nil.
type Param struct {
	Expr syntax.Expr
	Data dense.Matrix
}

type compiler struct {
	Input
	*Problem
	g       *expr.Graph
	globals map[string]*definition
	calls   int     // the depth of lets in progress
	steps   int64   // the work done so far
	passes  float64 // the product of the lengths of the loops in progress
	memo    map[callKey]value
	tables  map[*syntax.String]value
}

// definition is what a name means throughout the model.
type definition struct {
	syntax.Pos
	value    value
	function *syntax.Let
	active   int // calls in progress
}

// Compile writes the model out.
func Compile(in Input) (*Problem, error) {
	in.Limits = in.Limits.WithDefaults()
	g := expr.NewGraph()
	if in.Exact {
		g = expr.NewExactGraph()
	}
	top := syntax.Pos{Source: in.Source}
	c := &compiler{
		Input: in, Problem: &Problem{Graph: g}, g: g, passes: 1,
		globals: map[string]*definition{}, memo: map[callKey]value{}, tables: map[*syntax.String]value{},
	}
	c.Objective.Pos = top
	err := syntax.Catch(func() {
		for _, statement := range in.Statements {
			c.statement(statement)
		}
		if c.N() == 0 {
			top.Fail("the model has no variable: declare one with var")
		}
	})
	if err != nil {
		return nil, err
	}
	return c.Problem, nil
}

func (c *compiler) statement(statement syntax.Statement) {
	switch s := statement.(type) {
	case *syntax.Param:
		c.define(s.Name, definition{value: c.param(s)})
	case *syntax.Var:
		c.define(s.Name, definition{value: c.variable(s)})
	case *syntax.Let:
		c.let(s)
	case *syntax.Objective:
		if c.Objective.Line != 0 {
			s.Fail("the model already has an objective, on line %d", c.Objective.Line)
		}
		v := c.evalWithLogDets(s.X, nil)
		c.Objective = Objective{Origin{Pos: s.Pos, Line: s.Line, Text: s.Text}, s.Maximize, c.single(v, s.X), v.logDets}
		if k, ok := c.g.Constant(c.Objective.Value); ok && math.IsInf(k, 0) {
			s.X.Position().Fail("the objective is infinite")
		}
	case *syntax.Constraint:
		c.constraints(s, s.Loops, pass{})
	}
}

func (c *compiler) define(name syntax.Name, d definition) {
	if old := c.globals[name.Text]; old != nil {
		name.Fail("%s is already defined, on line %d", name.Text, old.Line())
	}
	d.Pos = name.Pos
	c.globals[name.Text] = &d
}

func (c *compiler) let(s *syntax.Let) {
	if s.Args == nil {
		c.define(s.Name, definition{value: c.evalWithLogDets(s.Body, nil)})
		return
	}
	for i, arg := range s.Args {
		if slices.ContainsFunc(s.Args[:i], func(other syntax.Name) bool { return other.Text == arg.Text }) {
			arg.Fail("%s has two arguments called %s", s.Text, arg.Text)
		}
	}
	c.define(s.Name, definition{function: s})
}

func (c *compiler) param(s *syntax.Param) value {
	x := s.Value
	if given, ok := c.Params[s.Text]; ok {
		if given.Expr == nil {
			return c.fromData(given.Data, s.Pos)
		}
		x = given.Expr
	}
	if x == nil {
		s.Fail("param %s has no value: write one here, or set it from outside", s.Text)
	}
	v := c.eval(x, nil)
	c.numbers(v, x, "a param")
	return v
}

func (c *compiler) variable(s *syntax.Var) value {
	v := Variable{Name: s.Name, Symmetric: s.Symmetric != nil}
	dims := s.Dims
	switch {
	case v.Symmetric && dims != nil:
		s.Fail("a symmetric matrix is declared by its order alone: var %s symmetric 3", s.Text)
	case v.Symmetric:
		dims = []syntax.Expr{s.Symmetric, s.Symmetric}
	case len(dims) > 2:
		dims[2].Position().Fail("a variable has at most two subscripts")
	}
	shape, first := [2]int{1, 1}, [2]int{1, 1}
	for k, dim := range dims {
		if r, ok := dim.(*syntax.Range); ok {
			first[k], shape[k] = c.span(r, nil)
		} else {
			shape[k] = c.length(dim, nil)
		}
		if shape[k] == 0 {
			dim.Position().Fail("the range is empty, so %s would have no entries", s.Text)
		}
	}
	v.Shape, v.First = shape[:len(dims)], first[:len(dims)]
	count := float64(shape[0]) * float64(shape[1])
	if v.Symmetric {
		count = (count + float64(shape[0])) / 2
	}
	if total := float64(c.N()) + count; total > float64(c.Limits.Size) {
		s.Fail("the model would have %.0f unknowns; the limit is %d", total, c.Limits.Size)
	}

	m := c.newMatrix(shape[0], shape[1], s.Pos)
	m.first = first
	lower, upper := c.entries(s.Lower, m, math.Inf(-1)), c.entries(s.Upper, m, math.Inf(1))
	start := c.entries(s.Start, m, math.NaN())
	number := func(id expr.ID) float64 { return c.g.Node(id).Value }
	v.Unknowns = make([]int, len(m.cells))
	for k := range m.cells {
		lo, hi, x := number(lower(k)), number(upper(k)), number(start(k))
		switch i, j := k/m.cols, k%m.cols; {
		case lo > hi || lo > math.MaxFloat64 || hi < -math.MaxFloat64:
			s.Fail("%s%s has the bounds [%g, %g], between which there is no number", s.Text, m.subscripts(k), lo, hi)
		case math.IsInf(x, 0):
			s.Start.Position().Fail("a start must be finite")
		case v.Symmetric && j < i:
			mirror := j*m.cols + i
			if lo != number(lower(mirror)) || hi != number(upper(mirror)) || math.Abs(x-number(start(mirror))) > 1e-10*math.Abs(x) {
				s.Fail("%s is symmetric, but its bounds or start differ at %s and %s", s.Text, m.subscripts(mirror), m.subscripts(k))
			}
			v.Unknowns[k] = v.Unknowns[mirror]
		default:
			v.Unknowns[k] = c.N()
			c.Lower, c.Upper, c.Start = append(c.Lower, lo), append(c.Upper, hi), append(c.Start, x)
			c.Bounds = append(c.Bounds, [2]expr.ID{lower(k), upper(k)})
		}
		m.cells[k] = c.g.Var(v.Unknowns[k])
	}
	c.Variables = append(c.Variables, v)
	if dims == nil {
		return value{id: m.cells[0]}
	}
	return value{matrix: m}
}

// entries evaluates a bound or a start, which is one number or one for each entry of m.
func (c *compiler) entries(x syntax.Expr, m *matrix, absent float64) func(k int) expr.ID {
	if x == nil {
		return value{id: c.g.Const(absent)}.cell
	}
	v := c.eval(x, nil)
	if len(c.numbers(v, x, "a bound or a start")) > 1 && !v.matrix.matches(m) {
		x.Position().Fail("this is %s, but the variable is %s", v, value{matrix: m})
	}
	return v.cell
}

// stepsPerNode is how much work, in evaluations, a model may take for each node
// that it may have. Work that leaves no node behind must end too.
const stepsPerNode = 4

// spend accounts for work that is about to be done.
func (c *compiler) spend(steps int, at syntax.Pos) {
	if c.steps += int64(steps); c.steps > stepsPerNode*int64(c.Limits.Nodes) || c.g.Len() > c.Limits.Nodes {
		at.Fail("written out, the model has more operations than the limit of %d", c.Limits.Nodes)
	}
}

// foresee refuses work of a known size that cannot fit, before any of it is done.
func (c *compiler) foresee(operations float64, at syntax.Pos) {
	if operations > float64(c.Limits.Nodes) {
		at.Fail("written out, this has about %s operations; the limit is %d", count(operations), c.Limits.Nodes)
	}
}

// count writes a number of things in full, unless it is absurd.
func count(n float64) string {
	if n >= 1e15 {
		return fmt.Sprintf("%.3g", n)
	}
	return fmt.Sprintf("%.0f", n)
}
