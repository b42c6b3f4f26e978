package compile

import "github.com/forall/forall/internal/syntax"

// checkNames looks up every name of the model. Writing it out misses those in a
// function that is never called, a branch that is not taken, or an empty loop.
func (c *compiler) checkNames() {
	for _, statement := range c.Statements {
		switch st := statement.(type) {
		case *syntax.Let:
			var s *scope
			for _, arg := range st.Args {
				s = &scope{name: arg.Text, outer: s}
			}
			c.resolve(s, st.Body)
		case *syntax.Objective:
			c.resolve(nil, st.X)
		case *syntax.Constraint:
			var s *scope
			for _, loop := range st.Loops {
				s = c.resolveLoop(s, loop)
			}
			if st.Compare != nil {
				c.resolve(s, st.Compare)
			}
			c.resolve(s, st.Matrix)
		}
	}
}

// resolve fails at a name in xs that means nothing, or a call with the wrong
// number of arguments. It evaluates nothing.
func (c *compiler) resolve(s *scope, xs ...syntax.Expr) {
	for _, x := range xs {
		switch x := x.(type) {
		case *syntax.Name:
			c.lookUp(x, s)
		case *syntax.Unary:
			c.resolve(s, x.X)
		case *syntax.Chain:
			c.resolve(s, x.First)
			for _, link := range x.Links {
				c.resolve(s, link.X)
			}
		case *syntax.Call:
			c.checkCall(x, s)
			c.resolve(c.resolveLoop(s, x.Loop), x.Args...)
		case *syntax.Subscript:
			c.resolve(s, x.X)
			c.resolve(s, x.Subs...)
		case *syntax.List:
			c.resolve(s, x.Items...)
		case *syntax.Set:
			c.resolve(s, x.Items...)
		case *syntax.Range:
			c.resolve(s, x.From, x.To)
		}
	}
}

// resolveLoop resolves the head of a loop, which may be nil, and returns the scope of its body.
func (c *compiler) resolveLoop(s *scope, loop *syntax.Loop) *scope {
	if loop == nil {
		return s
	}
	for _, b := range loop.Binders {
		c.resolve(s, b.Parts...)
		s = &scope{name: b.Text, outer: s}
	}
	for _, condition := range loop.Where {
		c.resolve(s, condition)
	}
	return s
}
