// Package compile turns a parsed model and its params into a [Problem]: scalar
// expressions in one graph, with loops, sums, lets and matrices written out.
//
// A Problem is the model as written. It has no auxiliary variables, and abs,
// min, max and norm are still in place. A decimal literal, pi, a CSV cell and a
// param each stand for a float64, the nearest one, and so does each part of an
// expression that has no variable and no forall index in it: see package expr.
// With Input.Exact, the graph also encloses the real numbers that those round.
package compile

import (
	"fmt"
	"sort"

	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/syntax"
)

// Problem is a compiled model.
type Problem struct {
	Graph     *expr.Graph
	Variables []Variable
	// Lower, Upper and Start have an entry for each scalar unknown. An absent
	// bound is infinite, and an absent start is NaN.
	Lower, Upper, Start []float64
	// Bounds holds the constants that Lower and Upper are the values of.
	Bounds      [][2]expr.ID
	Objective   Objective
	Constraints []Constraint
}

// N returns the number of scalar unknowns.
func (p *Problem) N() int { return len(p.Lower) }

// Variable is a declared variable.
type Variable struct {
	syntax.Name
	// Shape has 0, 1 or 2 lengths, and First the lowest subscript along each.
	Shape, First []int
	Symmetric    bool
	// Unknowns gives the place in x of each entry, row by row.
	Unknowns []int
}

// UnknownName returns the name of x[i] in the model, such as "X[2,1]".
func (p *Problem) UnknownName(i int) string {
	v := p.Variables[sort.Search(len(p.Variables), func(k int) bool { return p.Variables[k].Unknowns[0] > i })-1]
	entry := 0
	for v.Unknowns[entry] != i {
		entry++
	}
	switch len(v.Shape) {
	case 0:
		return v.Text
	case 1:
		return fmt.Sprintf("%s[%d]", v.Text, v.First[0]+entry)
	}
	return fmt.Sprintf("%s[%d,%d]", v.Text, v.First[0]+entry/v.Shape[1], v.First[1]+entry%v.Shape[1])
}

// Origin says where in the model something comes from.
type Origin struct {
	syntax.Pos
	Line int
	Text string
	// Instance names the pass of the loops and the entry, such as "i = 2".
	Instance string
}

// Errorf returns an error at the statement, and names the instance.
func (o Origin) Errorf(cause string, args ...any) error {
	err := o.Pos.Errorf(cause, args...)
	if o.Instance != "" {
		err.Cause += " (" + o.Instance + ")"
	}
	return err
}

// Objective is Value plus the LogDets, in the model's own sense. A model that
// has none minimises zero, and its Origin is the start of the text.
type Objective struct {
	Origin
	Maximize bool
	Value    expr.ID
	LogDets  []LogDet
}

// LogDet is Weight * logdet(Matrix).
type LogDet struct {
	syntax.Pos
	Weight float64
	Matrix Symmetric
	// Factor is the constant that Weight is the value of.
	Factor expr.ID
}

// Symmetric is a symmetric matrix. The model's two triangles were checked to
// agree up to rounding, and the lower one stands for both.
type Symmetric struct {
	Order int
	// Lower holds the entries (0,0), (1,0), (1,1), (2,0) and so on.
	Lower []expr.ID
}

// Kind is the form of a constraint.
type Kind int

// The forms of a constraint.
const (
	Inequality Kind = iota // Value <= 0
	Equality               // Value == 0
	PSD                    // Matrix is positive semidefinite
)

// Constraint is one scalar or matrix constraint.
type Constraint struct {
	Origin
	Kind Kind
	// Value is a-b for a <= b and a == b, and b-a for a >= b. It may be a
	// constant, and an infinite one.
	Value  expr.ID
	Matrix Symmetric
	// Domain is nil unless the constraint holds for all t. Only an Inequality has one.
	Domain *Domain
	// Seeds are indices that every search is to start from. Compile sets none;
	// they are for whoever finds a violation that a solver's grid missed.
	Seeds [][]float64
}

// Domain is an index set: the product of the Axes, where each of Where is at
// least zero. Index k is the graph's t[k]. Constraints may share a Domain.
type Domain struct {
	Names []string
	// Axes holds for each index a union of closed, finite intervals.
	Axes  [][]expr.Interval
	Where []expr.ID
	// Ends holds the expressions from which each interval of Axes came.
	Ends [][][2]expr.ID
}

// Hull returns the least box round the axes.
func (d *Domain) Hull() []expr.Interval {
	hull := make([]expr.Interval, len(d.Axes))
	for k, axis := range d.Axes {
		hull[k] = axis[0]
		for _, piece := range axis {
			hull[k] = expr.Interval{Lo: min(hull[k].Lo, piece.Lo), Hi: max(hull[k].Hi, piece.Hi)}
		}
	}
	return hull
}

// Boxes returns the product of the axes as a union of boxes.
func (d *Domain) Boxes() [][]expr.Interval {
	boxes := [][]expr.Interval{nil}
	for k, axis := range d.Axes {
		var longer [][]expr.Interval
		for _, box := range boxes {
			for _, piece := range axis {
				longer = append(longer, append(box[:k:k], piece))
			}
		}
		boxes = longer
	}
	return boxes
}

// Describe writes a value of the indices for a message, as in "s = 0, t = 0.5".
func (d *Domain) Describe(t []float64) string {
	text := ""
	for k, name := range d.Names {
		text += fmt.Sprintf(", %s = %.10g", name, t[k])
	}
	return text[2:]
}
