package cases_test

import (
	"context"
	"fmt"
	"slices"
	"testing"

	"github.com/forall/forall/cases"
	"github.com/forall/forall/sip"
)

func ExampleRandomLinearSIPLOG() {
	p := cases.RandomLinearSIPLOG(5, 0, 1).Problem(0)
	res, err := sip.Solve(context.Background(), p, sip.Settings{})
	if err != nil {
		panic(err)
	}
	fmt.Println(res.Status, len(res.Active) > 0)
	// Output: optimal true
}

func TestSIPLOGDerivatives(t *testing.T) {
	for _, p := range []sip.Problem{cases.RandomLinearSIPLOG(4, 1, 1).Problem(1), cases.RandomNonconvexSIPLOG(4, 1, 1)} {
		x := make([]float64, p.N)
		for i := range x {
			x[i] = float64(i%3) - 0.7
		}
		if err := sip.CheckDerivatives(p, x); err != nil {
			t.Error(err)
		}
	}
}

func TestSIPLOGSeeds(t *testing.T) {
	draw := func(seed uint64) []float64 { return cases.RandomLinearSIPLOG(4, 1, seed).Cost.Data }
	if first := draw(1); !slices.Equal(first, draw(1)) || slices.Equal(first, draw(2)) {
		t.Error("the seed does not decide the instance")
	}
}
