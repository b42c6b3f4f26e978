package index

import (
	"errors"
	"fmt"
	"math"

	"github.com/forall/forall/internal/valid"
)

// Check returns an error that names the first fault in the set's description.
func (s Set) Check() error {
	dim := s.Dim()
	switch {
	case len(s.Boxes) == 0:
		return errors.New("the index set has no boxes")
	case dim < 1 || dim > 3:
		return fmt.Errorf("the index set has dimension %d; it must be 1, 2 or 3", dim)
	case s.Samples < 0:
		return fmt.Errorf("the index set's Samples is negative (%d)", s.Samples)
	}
	for i, box := range s.Boxes {
		if len(box) != dim {
			return fmt.Errorf("box %d of the index set has dimension %d, but box 0 has %d", i, len(box), dim)
		}
		for k, r := range box {
			switch {
			case !valid.IsFinite(r.Hi - r.Lo):
				return fmt.Errorf("the interval [%g, %g] is not finite (Boxes[%d][%d])", r.Lo, r.Hi, i, k)
			case r.Lo > r.Hi:
				return fmt.Errorf("the interval [%g, %g] is reversed (Boxes[%d][%d])", r.Lo, r.Hi, i, k)
			}
		}
	}
	for i, seed := range s.Seeds {
		if len(seed) != dim || !valid.AllFinite(seed) {
			return fmt.Errorf("the index set's Seeds[%d] is %g; it must be %d finite numbers", i, seed, dim)
		}
	}
	return nil
}

// ValueError reports an index at which a constraint has no usable value.
type ValueError struct {
	// Constraint is the constraint's position in its problem.
	Constraint int
	T          []float64
	// Value is NaN or infinite.
	Value float64
}

// Error names the constraint and the index.
func (e *ValueError) Error() string {
	what := "is infinite"
	if math.IsNaN(e.Value) {
		what = "is NaN"
	}
	if len(e.T) == 1 {
		return fmt.Sprintf("ForAll[%d] or its derivative %s at t = %g", e.Constraint, what, e.T[0])
	}
	return fmt.Sprintf("ForAll[%d] or its derivative %s at t = %g", e.Constraint, what, e.T)
}
