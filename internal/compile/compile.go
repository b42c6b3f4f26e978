package compile

import (
	"errors"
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
	// MaxMemory, unless it is zero, is what a solve of the model may take.
	MaxMemory int64
	// Stop, if there is one, is asked now and then whether to give up.
	Stop func() bool
}

// ErrStopped is the error of a compilation that Input.Stop ended.
var ErrStopped = errors.New("stopped before the model was written out")

// Param is a value from outside: Expr, or Data if that is nil.
type Param struct {
	Expr syntax.Expr
	Data dense.Matrix
}

type compiler struct {
	Input
	*Problem
	g          *expr.Graph
	globals    map[string]*definition
	frames     []frame
	nextPoll   int64 // the steps at which to ask Stop
	followTies bool
	ties       [longestTie + 1]ties // by the length of a row
	stopped    bool
	steps      int64   // the work done so far
	passes     float64 // the product of the lengths of the loops in progress
	memo       map[callKey]value
	tables     map[*syntax.String]value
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
		Input: in, Problem: &Problem{Graph: g}, g: g, passes: 1, nextPoll: stepsPerPoll,
		globals: map[string]*definition{}, memo: map[callKey]value{}, tables: map[*syntax.String]value{},
	}
	c.Objective.Pos = top
	c.followTies = in.MaxMemory > 0 && !hasPSD(in.Statements)
	err := syntax.Catch(func() {
		for _, statement := range in.Statements {
			c.statement(statement)
		}
		c.checkNames()
		if c.N() == 0 {
			top.Fail("the model has no variable: declare one with var")
		}
	})
	if c.stopped {
		return nil, ErrStopped
	}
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
