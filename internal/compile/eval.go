package compile

import (
	"maps"
	"math"
	"slices"

	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/syntax"
	"github.com/forall/forall/internal/text"
)

// scope binds one local name. It hides any other of the same name.
type scope struct {
	name  string
	value value
	outer *scope
}

var constants = map[string]float64{"pi": math.Pi, "π": math.Pi, "inf": math.Inf(1), "∞": math.Inf(1)}

const logDetUse = "logdet of variables can only be a term of the objective, times a constant"

// eval returns the value of x, which may hold no logdet of variables.
func (c *compiler) eval(x syntax.Expr, s *scope) value {
	v := c.evalWithLogDets(x, s)
	if v.logDets != nil {
		x.Position().Fail(logDetUse)
	}
	return v
}

func (c *compiler) evalWithLogDets(x syntax.Expr, s *scope) value {
	switch x := x.(type) {
	case *syntax.Number:
		return value{id: c.g.Const(x.Value)}
	case *syntax.Name:
		return c.lookUp(x, s)
	case *syntax.Unary:
		c.spend(1, x.Pos)
		if x.Op == syntax.Prime {
			return c.transpose(c.eval(x.X, s), x.Pos)
		}
		return c.operate(syntax.Minus, value{id: expr.Zero}, c.evalWithLogDets(x.X, s), x.Pos)
	case *syntax.Chain:
		if syntax.Comparison(x) != nil {
			x.Links[0].Fail("a comparison is not a value; if(condition, a, b) chooses between two")
		}
		v := c.evalWithLogDets(x.First, s)
		for i := range x.Links {
			link := &x.Links[i]
			v = c.operate(link.Op, v, c.evalWithLogDets(link.X, s), link.Pos)
		}
		return v
	case *syntax.Call:
		return c.call(x, s)
	case *syntax.Subscript:
		return c.subscript(x, s)
	case *syntax.List:
		return c.list(x, s)
	case *syntax.String:
		x.Fail("a file name belongs in csv(...)")
	case *syntax.Range:
		x.Fail(`a range belongs after "in" or in a subscript`)
	}
	x.Position().Fail(`a set belongs after "in"; a vector is written [1, 2]`)
	return value{}
}

func (c *compiler) lookUp(name *syntax.Name, s *scope) value {
	for local := s; local != nil; local = local.outer {
		if local.name == name.Text {
			return local.value
		}
	}
	d := c.globals[name.Text]
	if d != nil && d.function == nil {
		return d.value
	}
	if v, ok := constants[name.Text]; ok && d == nil {
		if v == math.Pi {
			return value{id: c.g.Pi()}
		}
		return value{id: c.g.Const(v)}
	}
	if d != nil || isBuiltin(name.Text) {
		name.Fail("%s is a function: write %s(...)", name.Text, name.Text)
	}
	candidates := c.globalNames(false)
	for ; s != nil; s = s.outer {
		candidates = append(candidates, s.name)
	}
	c.unknown("name", *name, append(candidates, "pi", "inf"))
	return value{}
}

// globalNames lists the model's functions, or else its other names.
func (c *compiler) globalNames(functions bool) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(c.globals)), func(name string) bool {
		return (c.globals[name].function != nil) != functions
	})
}

// unknown fails at a name that means nothing yet, with the best hint there is.
func (c *compiler) unknown(kind string, name syntax.Name, candidates []string) {
	for _, statement := range c.Statements {
		var later syntax.Name
		switch s := statement.(type) {
		case *syntax.Param:
			later = s.Name
		case *syntax.Var:
			later = s.Name
		case *syntax.Let:
			later = s.Name
		}
		if later.Text == name.Text {
			name.Fail("%s is used before its definition on line %d", name.Text, later.Line())
		}
	}
	hint := map[string]string{"e": "exp(1)", "ln": "log", "tr": "trace", "det": "logdet", "arctan": "atan", "pow": "a^b", "I": "eye(n)"}[name.Text]
	if nearest := syntax.Nearest(name.Text, candidates); hint == "" {
		hint = nearest
	}
	if hint != "" {
		name.Fail("unknown %s %s; did you mean %q?", kind, text.Quote(name.Text), hint)
	}
	name.Fail("unknown %s %s", kind, text.Quote(name.Text))
}

// callKey identifies a call of a let with scalar arguments.
type callKey struct {
	function *syntax.Let
	args     [4]expr.ID
}

// callLet writes out the body of a function of the model's own.
func (c *compiler) callLet(d *definition, call *syntax.Call, s *scope) value {
	f := d.function
	// A recurrence such as Chebyshev's would take exponential time if its calls were not remembered.
	key, remember := callKey{function: f}, d.active > 0 && len(f.Args) <= 4 && len(c.memo) < 1<<17
	var locals *scope
	for i, arg := range call.Args {
		locals = &scope{f.Args[i].Text, c.eval(arg, s), locals}
		remember = remember && locals.value.isScalar()
		if remember {
			key.args[i] = locals.value.cell(0)
		}
	}
	if remember {
		if v, ok := c.memo[key]; ok {
			return v
		}
	}
	c.enter(call)
	d.active++
	v := c.evalWithLogDets(f.Body, locals)
	d.active--
	c.leave()
	if remember {
		c.memo[key] = v
	}
	return v
}
