package compile

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/forall/forall/format"
	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/syntax"
)

// elementary holds the functions of one scalar, which act on a matrix entry by entry.
var elementary = map[string]func(g *expr.Graph, a expr.ID) expr.ID{
	"exp": unary(expr.Exp), "log": unary(expr.Log), "sqrt": unary(expr.Sqrt), "abs": unary(expr.Abs),
	"sin": unary(expr.Sin), "cos": unary(expr.Cos), "tan": unary(expr.Tan), "atan": unary(expr.Atan), "tanh": unary(expr.Tanh),
	"asin": asin,
	"acos": func(g *expr.Graph, a expr.ID) expr.ID { return g.Sub(g.Div(g.Pi(), g.Const(2)), asin(g, a)) },
	"sinh": func(g *expr.Graph, a expr.ID) expr.ID { return g.Mul(g.Unary(expr.Tanh, a), cosh(g, a)) },
	"cosh": cosh,
	"log10": func(g *expr.Graph, a expr.ID) expr.ID {
		return g.Div(g.Unary(expr.Log, a), g.Unary(expr.Log, g.Const(10)))
	},
}

func unary(op expr.Op) func(*expr.Graph, expr.ID) expr.ID {
	return func(g *expr.Graph, a expr.ID) expr.ID { return g.Unary(op, a) }
}

// asin is 2 atan(a / (1 + sqrt((1-a)(1+a)))), which is finite at both ends.
func asin(g *expr.Graph, a expr.ID) expr.ID {
	cos := g.Unary(expr.Sqrt, g.Mul(g.Sub(expr.One, a), g.Add(expr.One, a)))
	return g.Mul(g.Const(2), g.Unary(expr.Atan, g.Div(a, g.Add(expr.One, cos))))
}

func cosh(g *expr.Graph, a expr.ID) expr.ID {
	return g.Mul(g.Const(0.5), g.Add(g.Unary(expr.Exp, a), g.Unary(expr.Exp, g.Neg(a))))
}

// arities gives the least and the most arguments of each other built-in function.
var arities = map[string][2]int{
	"sum": {1, math.MaxInt}, "prod": {1, math.MaxInt}, "min": {1, math.MaxInt}, "max": {1, math.MaxInt}, "norm": {1, math.MaxInt},
	"vector": {1, 1}, "matrix": {1, 1}, "eye": {1, 1}, "zeros": {1, 2}, "ones": {1, 2}, "diag": {1, 1}, "csv": {1, 1},
	"trace": {1, 1}, "dot": {2, 2}, "logdet": {1, 1}, "len": {1, 1}, "rows": {1, 1}, "cols": {1, 1},
	"floor": {1, 1}, "ceil": {1, 1}, "mod": {2, 2}, "if": {3, 3},
}

func isBuiltin(name string) bool {
	_, ok := arities[name]
	return ok || elementary[name] != nil
}

func (c *compiler) call(x *syntax.Call, s *scope) value {
	c.spend(2, x.Pos)
	if let := c.checkCall(x, s); let != nil {
		return c.callLet(let, x, s)
	}
	if f := elementary[x.Func]; f != nil {
		return c.each(c.eval(x.Args[0], s), x.Pos, func(_ int, a expr.ID) expr.ID {
			c.spend(0, x.Pos) // the call has paid, but its nodes must still fit
			id := f(c.g, a)
			if v, _ := c.g.Constant(id); math.IsNaN(v) || math.IsInf(v, 0) {
				x.Fail("%s(%g) is not a finite number", x.Func, c.g.Node(a).Value)
			}
			return id
		})
	}
	switch x.Func {
	case "sum", "prod":
		return c.accumulate(x, s)
	case "min", "max", "norm":
		return c.extreme(x, s)
	case "vector", "matrix":
		return c.tabulate(x, s)
	}
	c.noLoop(x)
	return c.builtin(x, s)
}

// checkCall fails unless x calls a function with arguments that it takes. It
// returns the function if that is the model's own.
func (c *compiler) checkCall(x *syntax.Call, s *scope) *definition {
	if d := c.globals[x.Func]; d != nil && d.function != nil {
		c.noLoop(x)
		c.arity(x, len(d.function.Args), len(d.function.Args))
		return d
	}
	if elementary[x.Func] != nil {
		c.noLoop(x)
		c.arity(x, 1, 1)
		return nil
	}
	arity, ok := arities[x.Func]
	if !ok {
		c.notAFunction(x, s)
	}
	c.arity(x, arity[0], arity[1])
	return nil
}

func (c *compiler) notAFunction(x *syntax.Call, s *scope) {
	for s != nil && s.name != x.Func {
		s = s.outer
	}
	if _, constant := constants[x.Func]; s != nil || constant || c.globals[x.Func] != nil {
		x.Fail("%s is not a function: a subscript is written %[1]s[i], and a product %[1]s*(...)", x.Func)
	}
	c.unknown("function", syntax.Name{Pos: x.Pos, Text: x.Func},
		slices.Concat(c.globalNames(true), slices.Sorted(maps.Keys(elementary)), slices.Sorted(maps.Keys(arities))))
}

func (c *compiler) noLoop(x *syntax.Call) {
	if x.Loop != nil {
		x.Loop.Binders[0].Fail("%s takes no loop", x.Func)
	}
}

func (c *compiler) arity(x *syntax.Call, least, most int) {
	if n := len(x.Args); n < least || n > most {
		want := fmt.Sprintf("%d or %d arguments", least, most)
		if most == 1 {
			want = "1 argument"
		} else if least == most {
			want = fmt.Sprintf("%d arguments", least)
		}
		x.Fail("%s takes %s, not %d", x.Func, want, n)
	}
}

// builtin evaluates the functions that take no loop.
func (c *compiler) builtin(x *syntax.Call, s *scope) value {
	arg := x.Args[0]
	var operands [2]expr.ID
	number := func(i int) float64 {
		operands[i] = c.scalar(x.Args[i], s)
		return c.known(operands[i], x.Args[i], "an argument of "+x.Func)
	}
	result := 0.0
	switch x.Func {
	case "eye":
		return value{matrix: c.identity(c.length(arg, s), x.Pos)}
	case "zeros", "ones":
		return c.filled(x, s)
	case "diag":
		return c.diagonal(c.eval(arg, s), x.Pos)
	case "csv":
		return c.table(arg)
	case "trace":
		return c.trace(arg, s)
	case "dot":
		return c.dot(c.eval(arg, s), c.eval(x.Args[1], s), x.Pos)
	case "logdet":
		return c.logDet(x, s)
	case "if":
		condition := syntax.Comparison(arg)
		if condition == nil {
			arg.Position().Fail("expected a condition, such as i == j")
		}
		if c.holds(condition, s) {
			return c.evalWithLogDets(x.Args[1], s)
		}
		return c.evalWithLogDets(x.Args[2], s)
	case "len":
		v := c.eval(arg, s)
		if !v.asMatrix().isVector() {
			x.Fail("len takes a vector; for %s use rows or cols", v)
		}
		result = float64(len(v.asMatrix().cells))
	case "rows":
		result = float64(c.eval(arg, s).asMatrix().rows)
	case "cols":
		result = float64(c.eval(arg, s).asMatrix().cols)
	case "floor":
		result = math.Floor(number(0))
	case "ceil":
		result = math.Ceil(number(0))
	case "mod":
		a, b := number(0), number(1)
		id := c.g.Sub(operands[0], c.g.Mul(operands[1], c.g.Const(math.Floor(a/b))))
		if result = c.g.Node(id).Value; math.IsNaN(result) || math.IsInf(result, 0) {
			x.Fail("mod(%g, %g) is not a finite number", a, b)
		}
		return value{id: id}
	}
	return value{id: c.g.Const(result)}
}

// filled evaluates zeros and ones: a vector for one size, a matrix for two.
func (c *compiler) filled(x *syntax.Call, s *scope) value {
	shape := [2]int{1, 1}
	for k, arg := range x.Args {
		shape[k] = c.length(arg, s)
	}
	m := c.newMatrix(shape[0], shape[1], x.Pos)
	if x.Func == "ones" {
		for k := range m.cells {
			m.cells[k] = expr.One
		}
	}
	return value{matrix: m}
}

// diagonal returns the diagonal matrix of a vector, or the diagonal of a matrix.
func (c *compiler) diagonal(v value, at syntax.Pos) value {
	from := v.asMatrix()
	if from.isVector() {
		m := c.newMatrix(len(from.cells), len(from.cells), at)
		for i, id := range from.cells {
			m.cells[i*m.cols+i] = id
		}
		return value{matrix: m}
	}
	m := c.newMatrix(min(from.rows, from.cols), 1, at)
	for i := range m.cells {
		m.cells[i] = from.at(i, i)
	}
	return value{matrix: m}
}

func (c *compiler) table(arg syntax.Expr) value {
	name, ok := arg.(*syntax.String)
	if !ok {
		arg.Position().Fail(`csv takes a file name in double quotes, as in csv("a.csv")`)
	}
	if v, ok := c.tables[name]; ok {
		return v
	}
	data, err := c.CSV(name)
	var inside *format.Error
	if errors.As(err, &inside) {
		syntax.FailWith(inside)
	} else if err != nil {
		name.Fail("%v", err)
	}
	c.tables[name] = c.fromData(data, name.Pos)
	return c.tables[name]
}

// trace returns the trace of x. Of a product it forms only the diagonal.
func (c *compiler) trace(x syntax.Expr, s *scope) value {
	var v value
	if chain, ok := x.(*syntax.Chain); ok && chain.Links[len(chain.Links)-1].Op == syntax.Star {
		last := chain.Links[len(chain.Links)-1]
		rest := chain.First
		if len(chain.Links) > 1 {
			rest = &syntax.Chain{Pos: chain.Pos, First: chain.First, Links: chain.Links[:len(chain.Links)-1]}
		}
		a, b := c.eval(rest, s), c.eval(last.X, s)
		if p, q := a.asMatrix(), b.asMatrix(); p.rows == q.cols && p.cols == q.rows {
			return c.dot(a, c.transpose(b, last.Pos), last.Pos)
		}
		v = c.operate(syntax.Star, a, b, last.Pos)
	} else {
		v = c.eval(x, s)
	}
	m, sum := c.mustBeSquare(v, x, "trace"), expr.Zero
	for i := range m.rows {
		sum = c.apply(expr.Add, sum, m.at(i, i), x.Position())
	}
	return value{id: sum}
}
