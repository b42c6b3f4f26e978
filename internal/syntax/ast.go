// Package syntax reads the text of a model into a tree. It knows the grammar
// and nothing of what names or shapes mean.
package syntax

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/forall/forall/format"
)

// Source is a named text.
type Source struct {
	Name, Text string
}

// Pos is a place in a source.
type Pos struct {
	Source *Source
	Offset int
}

// Position returns p. It makes an [Expr] of each node that embeds a Pos.
func (p Pos) Position() Pos { return p }

// Line returns the number of p's line, from 1.
func (p Pos) Line() int { return 1 + strings.Count(p.Source.Text[:p.Offset], "\n") }

// Errorf returns an error at p.
func (p Pos) Errorf(cause string, args ...any) *format.Error {
	text := p.Source.Text
	start := strings.LastIndexByte(text[:p.Offset], '\n') + 1
	line, _, _ := strings.Cut(text[start:], "\n")
	return &format.Error{
		File: p.Source.Name, Line: p.Line(), Col: 1 + utf8.RuneCountInString(text[start:p.Offset]),
		Cause: fmt.Sprintf(cause, args...), Source: line,
	}
}

// Fail abandons the work in hand with an error at p. The caller must be running
// under [Catch].
func (p Pos) Fail(cause string, args ...any) { FailWith(p.Errorf(cause, args...)) }

// FailWith is like [Pos.Fail], for an error that has its place already.
func FailWith(err *format.Error) { panic(failure{err}) }

type failure struct{ err *format.Error }

// Catch runs f, and returns the error with which it failed, if any. It spares
// the recursive walks of a model a check after every call.
func Catch(f func()) (err error) {
	defer func() {
		switch r := recover().(type) {
		case nil:
		case failure:
			err = r.err
		default:
			panic(r)
		}
	}()
	f()
	return nil
}

// Expr is an expression: a pointer to one of the types from Number to Set.
type Expr interface{ Position() Pos }

// Number is a decimal literal.
type Number struct {
	Pos
	Value float64
}

// String is a quoted file name.
type String struct {
	Pos
	Value string
}

// Name is an identifier.
type Name struct {
	Pos
	Text string
}

// Unary is -X, or X' if Op is Prime.
type Unary struct {
	Pos
	Op Kind
	X  Expr
}

// Chain is operands joined by operators of one precedence and read from the
// left, such as a - b + c or a <= b <= c. It is flat so that a long sum does
// not nest. A power is a chain of one link.
type Chain struct {
	Pos
	First Expr
	Links []Link
}

// Link is an operator and the operand after it, which spans Start to End.
type Link struct {
	Pos
	Op         Kind
	X          Expr
	Start, End int
}

// Call is Func(Args), or Func(Loop, Args) as in sum(k in 1..3, k^2).
type Call struct {
	Pos
	Func string
	Loop *Loop
	Args []Expr
}

// Subscript is X[Subs]. A nil entry of Subs is a colon, the whole dimension.
type Subscript struct {
	Pos
	X    Expr
	Subs []Expr
}

// List is [Items].
type List struct {
	Pos
	Items []Expr
}

// Range is From..To.
type Range struct {
	Pos
	From, To Expr
}

// Set is {Items}.
type Set struct {
	Pos
	Items []Expr
}

// Loop is the head of a for, a forall or a sum: i in 1..n, t in [0, 1] where ...
type Loop struct {
	Binders []Binder
	Where   []*Chain
	// ForAll says that the keyword was forall, under which a binder may run
	// through intervals.
	ForAll bool
}

// Binder is a name and the union of the parts that it runs through.
type Binder struct {
	Name
	Parts []Expr
}

// Statement is a pointer to one of the types from Param to Constraint.
type Statement interface{ Position() Pos }

// Param is "param Name = Value". Value is nil if it has to be set from outside.
type Param struct {
	Name
	Value Expr
}

// Var declares a variable. Each part may be absent.
type Var struct {
	Name
	Dims                []Expr
	Symmetric           Expr
	Lower, Upper, Start Expr
}

// Let is "let Name(Args) = Body", or without Args a named value.
type Let struct {
	Name
	Args []Name
	Body Expr
}

// Objective is "minimize X" or "maximize X".
type Objective struct {
	Pos
	Line     int
	Text     string
	Maximize bool
	X        Expr
}

// Constraint is a chain of comparisons, or "psd Matrix", under any loops.
type Constraint struct {
	Pos
	Line    int
	Loops   []*Loop
	Compare *Chain
	Matrix  Expr
	// Texts holds the statement on one line, once for each link of Compare with
	// the other links left out.
	Texts []string
}
