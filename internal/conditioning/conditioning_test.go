package conditioning

import (
	"math"
	"testing"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/testenv"
)

// Under |x0 + (1 + et) x1| <= 1 for t in [-1, 1], x can move by (-1, 1)/e, which a
// gradient (0, r) values at r/e. The third column depends on the first outright.
func TestGainAlongANarrowValley(t *testing.T) {
	const r = 1e-12
	s := New(dense.NewWorkspace(1))
	for _, rows := range []int{2, 40, 5000} {
		for _, e := range []float64{1, 1e-6, 1e-9} {
			var gain float64
			held, row, gradient := make([]bool, 3), make([]float64, 3), []float64{0, r, 0}
			look := func() {
				s.Begin(rows, held)
				for i := range rows {
					row[0], row[1], row[2] = 1, 1+e*(2*float64(i)/float64(rows-1)-1), -3
					s.Add(row, 1, 1)
				}
				gain = s.HiddenGain(gradient)
			}
			look()
			switch share := gain / (r / e); {
			case e == 1 && (gain != 0 || !s.Settled()):
				t.Errorf("%d rows of a good basis hide %g", rows, gain)
			case e < 1 && !(s.Ill() && share > 0.9 && share < 2*math.Sqrt(float64(rows))):
				t.Errorf("%d rows, e = %g: the gain is put at %g, want %g or somewhat more", rows, e, gain, r/e)
			}
			testenv.NoAllocations(t, look)
		}
	}
}

func TestHeldVariablesHideNothing(t *testing.T) {
	s := New(dense.NewWorkspace(1))
	for _, held := range [][]bool{{false, true, false}, {false, false, false}} {
		s.Begin(3, held)
		first := s.Extend(3, 1)
		for i, row := range [][]float64{{1, 1, 0}, {1, 1 + 1e-9, 0}, {0, 0, 1}} {
			for j, v := range row {
				s.AddEntry(first+i, j, v)
			}
		}
		if gain := s.HiddenGain([]float64{0, 1e-12, 0}); (gain == 0) != held[1] {
			t.Errorf("held %v: the gain is put at %g", held, gain)
		}
	}
}

func TestEmptyColumnsHideNothing(t *testing.T) {
	s := New(dense.NewWorkspace(1))
	for _, rows := range []int{1, 5} {
		s.Begin(rows, make([]bool, 3))
		if gain := s.HiddenGain([]float64{1, 0, 0}); gain != 0 || s.Ill() {
			t.Errorf("%d rows of zeros hide %g", rows, gain)
		}
	}
}
