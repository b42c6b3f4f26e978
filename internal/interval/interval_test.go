package interval_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/interval"
	"github.com/forall/forall/internal/provetest"
	"github.com/forall/forall/internal/testenv"
)

func TestEveryOperationEnclosesItsExactValue(t *testing.T) {
	draws := 600
	if testenv.Long() {
		draws = 20000
	} else if testing.Short() {
		draws = 60
	}
	for _, op := range provetest.Operations {
		r := rand.New(rand.NewPCG(1, uint64(op)))
		for range draws {
			if err := provetest.CheckOperation(op, provetest.RandomInterval(r), provetest.RandomInterval(r), r.Float64()); err != nil {
				t.Fatal(err)
			}
		}
	}
}

// The whole line would pass the test above.
func TestEnclosuresAreNarrow(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for _, op := range provetest.Operations {
		widest, limit := 0.0, 20.0
		for range 2000 {
			x, y := math.Ldexp(r.Float64(), r.IntN(24)-15), 0.3
			if op == expr.Sin || op == expr.Cos || op == expr.Tan {
				x *= 1e5
			}
			got := expr.Image(op, interval.Point(x), interval.Point(y))
			widest = max(widest, (got.Hi-got.Lo)/got.Mag()/0x1p-52)
		}
		if t.Logf("operation %d: %.1f", op, widest); widest > limit {
			t.Errorf("operation %d has a relative width of %.1f times 2^-52", op, widest)
		}
	}
}

func TestExactResultsStayExact(t *testing.T) {
	p := interval.Point
	for i, c := range []struct {
		got  interval.Interval
		want float64
	}{
		{p(1).Sub(p(-1).Square()), 0}, {p(6).Div(p(-3)), -2}, {p(2.25).Sqrt(), 1.5}, {p(0).Exp(), 1}, {p(1).Log(), 0},
		{p(0).Sin(), 0}, {p(0).Cos(), 1}, {p(0).Tan(), 0}, {p(0).Atan(), 0}, {p(0).Tanh(), 0}, {p(0).Pow(p(0)), 1},
		{p(-2).Pow(p(-3)), -0.125}, {p(0).Pow(p(1.5)), 0}, {p(1).Pow(p(0.3)), 1}, {p(0).Mul(interval.Entire()), 0},
	} {
		if c.got != p(c.want) {
			t.Errorf("case %d is %v, want %v", i, c.got, c.want)
		}
	}
}

// With v = 1 + 2^-27, v*v - (1 + 2^-26) is 2^-54: that if it is fused, and 0 if not.
func TestFault28FusedMultiplyAdd(t *testing.T) {
	v := interval.Point(1 + 0x1p-27)
	if got, want := v.Mul(v).Sub(interval.Point(1+0x1p-26)), (interval.Interval{Lo: 0, Hi: 0x1p-52}); got != want {
		t.Errorf("got %v, want %v on every platform", got, want)
	}
}

func TestPiIsEnclosed(t *testing.T) {
	pi := interval.Pi()
	if below, above := interval.Point(pi.Lo).Sin(), interval.Point(pi.Hi).Sin(); below.Lo <= 0 || above.Hi >= 0 {
		t.Errorf("the sine at the ends of %v is %v and %v", pi, below, above)
	}
	if pi.Scale(0.5).Tan().Bounded() {
		t.Error("the tangent at pi/2 is bounded")
	}
}
