package syntax

import (
	"slices"
	"strings"

	"github.com/forall/forall/format"
)

var keywords = []string{"param", "var", "let", "minimize", "maximize", "minimise", "maximise", "psd", "for", "forall", "∀"}

func isKeyword(word string) bool { return slices.Contains(keywords, word) }

// Parse reads a model.
func Parse(source *Source, limits format.Limits) (statements []Statement, err error) {
	err = Catch(func() {
		p := newParser(source, limits)
		for p.token.kind != endOfFile {
			if p.accept(endOfLine) {
				continue
			}
			p.depth = 0
			statements = p.statement(statements)
			if p.token.kind != endOfLine && p.token.kind != endOfFile {
				p.expectAfterValue("the end of the line")
			}
		}
	})
	return statements, err
}

// statement appends what one line declares or demands.
func (p *parser) statement(list []Statement) []Statement {
	at, line := p.pos(), p.line
	switch word := p.token.text; word {
	case "param":
		p.advance()
		param := &Param{Name: p.name()}
		if p.accept(assign) {
			param.Value = p.sum()
		} else if p.token.kind < endOfLine {
			p.unexpected(`"="`)
		}
		return append(list, param)
	case "var":
		p.advance()
		return p.variables(list)
	case "let":
		p.advance()
		return append(list, p.let())
	case "minimize", "minimise", "maximize", "maximise":
		p.advance()
		x := p.sum()
		return append(list, &Objective{at, line, oneLine(p.source.Text[at.Offset:p.previous]), strings.HasPrefix(word, "max"), x})
	}
	p.checkFirstWord()
	return append(list, p.constraint())
}

// checkFirstWord fails at a line that starts with two words, the first of them
// no keyword: that is a misspelt keyword more often than a missing operator.
func (p *parser) checkFirstWord() {
	word := p.token.text
	if ahead := p.lexer; isKeyword(word) || !ahead.accept(identifier) || ahead.token.kind != identifier {
		return
	}
	meant := map[string]string{"min": "minimize", "max": "maximize", "variable": "var", "parameter": "param", "const": "param"}[word]
	if meant == "" && len(word) > 2 {
		meant = Nearest(word, keywords)
	}
	switch {
	case meant != "":
		p.pos().Fail("unknown keyword %q; did you mean %q?", word, meant)
	case strings.EqualFold(word, "subject"):
		p.pos().Fail(`constraints need no "subject to": write each on a line of its own`)
	}
}

// variables reads "x, y[1..n] in [0, 1] start 0". What follows the names holds for each of them.
func (p *parser) variables(list []Statement) []Statement {
	var declared []*Var
	for more := true; more; more = p.accept(comma) {
		v := &Var{Name: p.name()}
		if open := p.pos(); p.acceptText("[") {
			v.Dims = p.items(open, "]", p.item)
		}
		declared = append(declared, v)
	}
	var common Var
	once := func(part *Expr, what string) {
		if *part != nil {
			p.pos().Fail("the variable already has %s", what)
		}
		*part = p.sum()
	}
	for p.token.kind < endOfLine {
		switch {
		case p.acceptText("symmetric"):
			once(&common.Symmetric, "an order")
		case p.acceptText("start"):
			once(&common.Start, "a start")
		case p.accept(GreaterEqual):
			once(&common.Lower, "a lower bound")
		case p.accept(LessEqual):
			once(&common.Upper, "an upper bound")
		case p.accept(wordIn):
			open := p.pos()
			if !p.acceptText("[") {
				p.unexpected("bounds such as [0, inf]")
			}
			once(&common.Lower, "a lower bound")
			p.expect(comma, `"," and an upper bound`)
			once(&common.Upper, "an upper bound")
			p.close(open, "]")
		case p.token.text == "integer", p.token.text == "binary":
			p.pos().Fail("%s variables are not supported", p.token.text)
		default:
			p.unexpected(`"in", "start", "symmetric" or the end of the line`)
		}
	}
	for _, v := range declared {
		v.Symmetric, v.Lower, v.Upper, v.Start = common.Symmetric, common.Lower, common.Upper, common.Start
		list = append(list, v)
	}
	return list
}

func (p *parser) let() *Let {
	let := &Let{Name: p.name()}
	if open := p.pos(); p.acceptText("(") {
		for more := true; more; more = p.accept(comma) {
			p.nest()
			let.Args = append(let.Args, p.name())
		}
		p.close(open, ")")
		p.depth = 0
	}
	p.expect(assign, `"="`)
	let.Body = p.sum()
	return let
}

func (p *parser) constraint() *Constraint {
	c := &Constraint{Pos: p.pos(), Line: p.line}
	for word := p.token.text; word == "for" || word == "forall" || word == "∀"; word = p.token.text {
		p.advance()
		forAll := word != "for"
		if !forAll && p.token.text == "all" && !p.atBinder() { // "for all t", but not "for all in ..."
			p.advance()
			forAll = true
		}
		loop := p.loop(true)
		loop.ForAll = forAll
		c.Loops = append(c.Loops, loop)
		p.expect(colon, `":"`)
	}
	text, body := p.source.Text, p.token.offset
	if p.acceptText("psd") {
		c.Matrix = p.sum()
		if LessEqual <= p.token.kind && p.token.kind <= Greater {
			p.pos().Fail("psd takes one matrix: write psd A - B")
		}
		c.Texts = []string{oneLine(text[c.Offset:p.previous])}
		return c
	}
	c.Compare = p.condition()
	if c.Compare.Offset != body {
		body = c.Compare.Offset // the comparison stands in brackets
		c.Texts = slices.Repeat([]string{oneLine(text[c.Offset:p.previous])}, len(c.Compare.Links))
	}
	head := text[c.Offset:body]
	for _, link := range c.Compare.Links {
		p.nest()
		if link.Op > Equal {
			link.Fail("a constraint compares with <=, >= or ==")
		}
		if len(c.Texts) < len(c.Compare.Links) {
			c.Texts = append(c.Texts, oneLine(head+text[body:link.End]))
		}
		body = link.Start
	}
	return c
}
