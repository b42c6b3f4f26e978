package prove

import (
	"fmt"

	"github.com/forall/forall/internal/expr"
)

// Explain puts the obstacle into words, given the place as in " at t = 0.5".
func (o Outcome) Explain(place string) string {
	switch o.Obstacle {
	case None:
		return ""
	case Rounding:
		return fmt.Sprintf("rounding errors leave the violation at up to %.3g%s", o.Upper, place)
	case BudgetSpent:
		return fmt.Sprintf("the budget was spent with the violation bounded by %.3g%s", o.Upper, place)
	case Violated:
		return fmt.Sprintf("violated by %.3g%s", o.Lower, place)
	}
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
