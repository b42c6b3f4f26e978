package syntax

import (
	"strings"
	"unicode/utf8"

	"github.com/forall/forall/format"
	"github.com/forall/forall/internal/text"
)

// parser descends through this grammar, in which {} repeats and [] is optional.
//
//	comparison = sum {("<=" | ">=" | "==" | "!=" | "<" | ">") sum}
//	sum        = product {("+" | "-") product}
//	product    = factor {("*" | "/") factor}
//	factor     = ("+" | "-") factor | postfix ["^" factor]
//	postfix    = primary {"'" | "[" (item | ":") {"," ...} "]"}
//	primary    = number | string | name | name "(" [loop ","] items ")"
//	           | "(" comparison ")" | "[" items "]" | "{" items "}"
//	item       = comparison [".." sum]
//	loop       = name "in" item {"union" item} {"," ...} ["where" comparison {"and" ...}]
type parser struct {
	lexer
	limits         format.Limits
	depth, factors int
}

func newParser(source *Source, limits format.Limits) *parser {
	p := &parser{lexer: lexer{source: source, line: 1}, limits: limits.WithDefaults()}
	p.advance()
	return p
}

// ParseExpr reads a source that is one expression.
func ParseExpr(source *Source, limits format.Limits) (x Expr, err error) {
	err = Catch(func() {
		p := newParser(source, limits)
		x = p.sum()
		for p.accept(endOfLine) {
		}
		p.expect(endOfFile, "the end of the value")
	})
	return x, err
}

func (l *lexer) accept(kind Kind) bool {
	if l.token.kind != kind {
		return false
	}
	l.advance()
	return true
}

func (p *parser) acceptText(word string) bool {
	return p.token.text == word && p.accept(p.token.kind)
}

func (p *parser) expect(kind Kind, what string) {
	if !p.accept(kind) {
		p.unexpected(what)
	}
}

// unexpected fails at the current token, which is not what was due.
func (p *parser) unexpected(what string) {
	switch p.token.kind {
	case endOfLine:
		Pos{p.source, p.previous}.Fail("expected %s, found the end of the line", what)
	case endOfFile:
		Pos{p.source, p.previous}.Fail("expected %s, found the end of the text", what)
	}
	p.pos().Fail("expected %s, found %s", what, text.Quote(p.token.text))
}

// expectAfterValue is unexpected, where an operator could also have come next.
func (p *parser) expectAfterValue(what string) {
	if p.token.kind == identifier || p.token.kind == number || p.token.text == "(" {
		what = "an operator such as * or " + what
	}
	p.unexpected(what)
}

// close reads the bracket that matches the one at open.
func (p *parser) close(open Pos, bracket string) {
	if p.acceptText(bracket) {
		return
	}
	// An open bracket swallows line ends, so the parser trips only on the next statement.
	if p.token.kind == endOfFile || strings.Contains(p.source.Text[p.previous:p.token.offset], "\n") {
		open.Fail("this bracket is never closed, or a comma is missing at the end of line %d", Pos{p.source, p.previous}.Line())
	}
	p.expectAfterValue(`"` + bracket + `"`)
}

// chain reads operands joined by the operators from first to last.
func (p *parser) chain(first, last Kind, operand func() Expr) Expr {
	at := p.pos()
	x := operand()
	var links []Link
	for first <= p.token.kind && p.token.kind <= last {
		link := Link{Pos: p.pos(), Op: p.token.kind}
		p.advance()
		link.Start = p.token.offset
		link.X = operand()
		link.End = p.previous
		links = append(links, link)
	}
	if links == nil {
		return x
	}
	return &Chain{at, x, links}
}

func (p *parser) comparison() Expr { return p.chain(LessEqual, Greater, p.sum) }
func (p *parser) sum() Expr        { return p.chain(Plus, Minus, p.product) }
func (p *parser) product() Expr    { return p.chain(Star, Slash, p.factor) }

// Comparison returns x as a chain of comparisons, or nil if it is not one.
func Comparison(x Expr) *Chain {
	if c, ok := x.(*Chain); ok && c.Links[0].Op >= LessEqual {
		return c
	}
	return nil
}

// condition reads a comparison that has at least one link.
func (p *parser) condition() *Chain {
	c := Comparison(p.comparison())
	if p.token.kind == assign {
		p.pos().Fail(`equality is written "==", and a definition starts with let or param`)
	}
	if c == nil {
		p.expectAfterValue("a comparison (<=, >= or ==)")
	}
	return c
}

// nest counts one more level of nesting.
func (p *parser) nest() {
	p.depth++
	if p.depth > p.limits.Depth {
		p.pos().Fail("nesting is deeper than the limit of %d %s", p.limits.Depth, text.RaiseDepth)
	}
}

func (p *parser) factor() Expr {
	defer func(depth int) { p.depth = depth }(p.depth)
	p.nest()
	at := p.pos()
	p.factors++
	if p.factors > p.limits.Nodes {
		at.Fail("the model has more operations than the limit of %d %s", p.limits.Nodes, text.RaiseNodes)
	}
	if p.accept(Plus) {
		return p.factor()
	}
	if p.accept(Minus) {
		return &Unary{at, Minus, p.factor()}
	}
	x := p.postfix()
	if op := p.pos(); p.accept(Caret) {
		return &Chain{at, x, []Link{{Pos: op, Op: Caret, X: p.factor()}}}
	}
	return x
}

func (p *parser) postfix() Expr {
	x := p.primary()
	for ; ; p.nest() {
		at, t := p.pos(), p.token
		switch {
		case p.accept(Prime):
			x = &Unary{x.Position(), Prime, x}
		case p.accept(superscript):
			x = &Chain{x.Position(), x, []Link{{Pos: at, Op: Caret, X: &Number{at, t.value}}}}
		case p.acceptText("["):
			x = &Subscript{x.Position(), x, p.items(at, "]", func() Expr {
				if p.accept(colon) {
					return nil
				}
				return p.item()
			})}
		default:
			return x
		}
	}
}

func (p *parser) primary() Expr {
	at, t := p.pos(), p.token
	switch {
	case p.accept(number):
		return &Number{at, t.value}
	case p.accept(quoted):
		return &String{at, strings.Trim(t.text, `"“”`)}
	case t.kind == identifier && !isKeyword(t.text):
		name := p.name()
		open := p.pos()
		if !p.acceptText("(") {
			return &name
		}
		call := &Call{Pos: at, Func: name.Text}
		if p.atBinder() {
			call.Loop = p.loop(false)
			p.expect(comma, `"," and an expression`)
		}
		call.Args = p.items(open, ")", p.item)
		return call
	case p.acceptText("("):
		x := p.comparison()
		p.close(at, ")")
		return x
	case p.acceptText("["):
		list := &List{at, p.items(at, "]", p.item)}
		p.checkCommas(list)
		return list
	case p.acceptText("{"):
		return &Set{at, p.items(at, "}", p.item)}
	}
	p.unexpected("a value")
	return nil
}

// checkCommas fails at [1 -2], which is two entries in other languages, and
// here would silently be their sum.
func (p *parser) checkCommas(list *List) {
	sum, ok := list.Items[0].(*Chain)
	if !ok || len(list.Items) > 1 {
		return
	}
	source := p.source.Text
	for _, link := range sum.Links {
		before, _ := utf8.DecodeLastRuneInString(source[:link.Offset])
		_, size := utf8.DecodeRuneInString(source[link.Offset:])
		if link.Op > Minus || !text.IsSpace(before) || link.Start > link.Offset+size {
			return
		}
	}
	sum.Links[0].Fail("entries need commas between them, as in [1, -2]; a difference is written [1 - 2]")
}

// items reads one or more items between commas, and the closing bracket.
func (p *parser) items(open Pos, bracket string, item func() Expr) []Expr {
	list := []Expr{item()}
	for p.accept(comma) && p.token.text != bracket {
		list = append(list, item())
	}
	p.close(open, bracket)
	return list
}

func (p *parser) item() Expr {
	at := p.pos()
	x := p.comparison()
	if p.accept(dots) {
		return &Range{at, x, p.sum()}
	}
	return x
}

func (p *parser) name() Name {
	at, word := p.pos(), p.token.text
	if _, reserved := words[word]; reserved || isKeyword(word) {
		at.Fail("%q is a keyword and cannot be a name", word)
	}
	p.expect(identifier, "a name")
	return Name{at, Normalize(word)}
}

// Normalize gives one spelling to names that look alike: the micro sign is mu.
func Normalize(name string) string { return strings.ReplaceAll(name, "\u00b5", "\u03bc") }

// atBinder reports whether the next tokens are a name and "in".
func (l lexer) atBinder() bool {
	return l.accept(identifier) && l.token.kind == wordIn
}

// loop reads binders and conditions. In the head of a statement, where no body
// can follow a comma, commas may also join conditions.
func (p *parser) loop(statement bool) *Loop {
	loop := &Loop{}
	for {
		p.nest()
		b := Binder{Name: p.name()}
		p.expect(wordIn, `"in"`)
		for more := true; more; more = p.accept(wordUnion) {
			b.Parts = append(b.Parts, p.item())
		}
		loop.Binders = append(loop.Binders, b)
		if ahead := p.lexer; !ahead.accept(comma) || !statement && !ahead.atBinder() {
			break
		}
		p.advance()
	}
	for more := p.accept(wordWhere); more; more = p.accept(wordAnd) || statement && p.accept(comma) {
		loop.Where = append(loop.Where, p.condition())
	}
	return loop
}
