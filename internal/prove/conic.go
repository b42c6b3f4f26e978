package prove

import (
	"fmt"
	"math"

	"github.com/forall/forall/conic"
	"github.com/forall/forall/internal/interval"
	"github.com/forall/forall/lmi"
)

// Verdict is what was established about a whole problem at one point.
type Verdict struct {
	// Proved reports that Bound is at most the tolerance.
	Proved bool
	// Bound is at least zero, and at least the violation of each row, cone and block.
	Bound float64
	// Objective encloses the objective.
	Objective interval.Interval
	// Obstacle is the gravest that was met, and Reason says where.
	Obstacle Obstacle
	Reason   string
}

// Conic bounds the violation of a valid problem at x, which has an entry for
// each variable. That of a second-order cone is |s[1:]| - s[0], that of a rotated
// one is the same after turning it into one, and that of a block is minus its
// least eigenvalue. Reason counts from 1, as files do.
func Conic(p conic.Problem, x []float64, goal Goal) Verdict {
	v := Verdict{Objective: objective(p, x)}
	note := func(o Outcome, what string, i int) {
		if o.Obstacle > v.Obstacle || o.Obstacle == v.Obstacle && o.Obstacle != None && o.Upper > v.Bound {
			v.Obstacle, v.Reason = o.Obstacle, o.Explain(fmt.Sprintf(" in %s %d", what, i+1))
		}
		v.Bound = max(v.Bound, o.Upper)
	}
	for i, value := range x {
		if !(math.Abs(value) <= math.MaxFloat64) {
			v.Bound, v.Obstacle, v.Reason = math.Inf(1), DomainError, fmt.Sprintf("variable %d is %g", i+1, value)
			return v
		}
	}

	s := make([]interval.Interval, len(p.Offset))
	for i, offset := range p.Offset {
		s[i] = interval.Point(offset)
	}
	for _, e := range p.A {
		s[e.Row] = s[e.Row].Add(interval.Point(e.Value).Scale(x[e.Col]))
	}
	start := 0
	for k, cone := range p.Cones {
		rows := s[start:][:cone.Size]
		switch {
		case cone.Kind == conic.Zero, cone.Kind == conic.NonNegative:
			for i, row := range rows {
				if row = row.Neg(); cone.Kind == conic.Zero {
					row = row.Abs()
				}
				note(Judge(defined(row), goal.Tol), "row", start+i)
			}
		case cone.Size > 0:
			note(Judge(defined(outsideCone(rows, cone.Kind)), goal.Tol), "cone", k)
		}
		start += cone.Size
	}
	for k, block := range p.PSD {
		note(blockOutcome(block, x, goal), "block", k)
	}
	v.Proved = v.Obstacle == None
	return v
}

func objective(p conic.Problem, x []float64) interval.Interval {
	sum := interval.Point(p.Constant)
	for i, c := range p.Linear {
		sum = sum.Add(interval.Point(c).Scale(x[i]))
	}
	for _, e := range p.Quadratic {
		term := interval.Point(e.Value).Scale(x[e.Row]).Scale(x[e.Col])
		if e.Row == e.Col {
			term = term.Scale(0.5)
		}
		sum = sum.Add(term)
	}
	return sum
}

// outsideCone encloses the violation of a cone. A rotated one is turned first:
// 2 s0 s1 is the difference of the squares of (s0 + s1)/sqrt 2 and (s0 - s1)/sqrt 2.
func outsideCone(s []interval.Interval, kind conic.Kind) interval.Interval {
	head, rest := s[0], s[1:]
	var square interval.Interval
	if kind == conic.Rotated {
		head = s[0].Add(s[1]).Mul(interval.Point(0.5).Sqrt())
		square, rest = s[0].Sub(s[1]).Square().Scale(0.5), s[2:]
	}
	for _, part := range rest {
		square = square.Add(part.Square())
	}
	return square.Sqrt().Sub(head)
}

func blockOutcome(block lmi.Block, x []float64, goal Goal) Outcome {
	count := block.Size
	if !block.Diagonal {
		if !goal.holdsMatrix(block.Size) {
			return outOfMemory()
		}
		count = count * (count + 1) / 2
	}
	entries := make([]interval.Interval, count)
	for e := range block.All {
		term := interval.Point(e.Value)
		if e.Var != lmi.Constant {
			term = term.Scale(x[e.Var])
		}
		at := max(e.Row, e.Col)
		if !block.Diagonal {
			at = at*(at+1)/2 + min(e.Row, e.Col)
		}
		entries[at] = entries[at].Add(term)
	}
	if !block.Diagonal {
		return PSD(Symmetric{block.Size, entries}, goal)
	}
	least := interval.Point(math.Inf(1))
	for _, entry := range entries {
		least = least.Min(entry)
	}
	return Judge(defined(least.Neg()), goal.Tol)
}
