package prove

import (
	"fmt"
	"math"
	"strconv"

	"github.com/forall/forall/internal/expr"
)

// Caveat puts Grazed into words.
const Caveat = "rounding hides whether the operand of a root is below zero; if so, it counts as 0"

// NothingToProve is the reason that goes with NoPoint.
const NothingToProve = "there is no optimal point, and a proof covers only a point"

// Explain puts the obstacle into words, given the place as in " at t = 0.5".
func (o Outcome) Explain(place string) string {
	switch o.Obstacle {
	case None:
		return ""
	case Rounding:
		return fmt.Sprintf("rounding errors leave the violation at up to %s%s", FormatUp(o.Upper, 3), place)
	case BudgetSpent:
		return o.explainBudget() + place
	case Violated:
		return fmt.Sprintf("violated by %.3g%s", o.Lower, place)
	}
	return o.explainDoubt(place)
}

func (o Outcome) explainBudget() string {
	event := "the budget was spent"
	if o.OutOfMemory {
		event = "the memory limit was reached"
	}
	if math.IsInf(o.Upper, 1) {
		return event + " with no bound on the violation"
	}
	return event + " with the violation bounded by " + FormatUp(o.Upper, 3)
}

func (o Outcome) explainDoubt(place string) string {
	kind, subject, fault := "domain error", "the base of a power", "outside its domain"
	switch {
	case o.Op == expr.Tan:
		kind, subject, fault = "pole", "the cosine under tan", "zero"
	case o.Obstacle == Pole:
		kind, subject, fault = "pole", "a divisor", "zero"
	case o.Op == expr.Log:
		subject, fault = "the operand of log", "zero or negative"
	case o.Op == expr.Sqrt:
		subject, fault = "the operand of sqrt", "negative"
	}
	if o.Certain {
		return fmt.Sprintf("%s%s: %s is %s", kind, place, subject, fault)
	}
	return fmt.Sprintf("%s%s: %s may be %s", kind, place, subject, fault)
}

// FormatUp writes an upper bound to so many digits, rounded up so that it stays one.
func FormatUp(bound float64, digits int) string {
	step := math.Abs(bound) * math.Pow10(-digits) // at most a unit of the last digit, and over a tenth
	for k := range 12 {
		s := strconv.FormatFloat(bound+float64(k)*step, 'g', digits, 64)
		if written, err := strconv.ParseFloat(s, 64); err == nil && written >= bound {
			return s
		}
	}
	return strconv.FormatFloat(bound, 'g', -1, 64)
}
