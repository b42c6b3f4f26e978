package model_test

import (
	"fmt"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/model"
)

// monomialFit fits 2^(n-1) s^n by a polynomial of lower degree in t = mid + half*s,
// at 30 Chebyshev points. The best error is T_n(s), whose squares sum to 15.
func monomialFit(n int, mid, half float64) string {
	return fmt.Sprintf(`param n = %d
		var c[0..n-1]
		let s(i) = cos(pi*(i - 0.5)/30)
		let p(s) = sum(k in 0..n-1, c[k]*(%v + %v*s)^k)
		minimize sum(i in 1..30, (2^(n-1)*s(i)^n - p(s(i)))^2)
		`, n, mid, half)
}

func TestLeastSquaresWhoseHessianLooksSingular(t *testing.T) {
	for _, source := range []string{monomialFit(5, 10.5, 0.5), monomialFit(4, 2010, 10), monomialFit(8, 1.5, 0.5)} {
		near(t, "the objective", solve(t, parse(t, source), forall.Optimal).Objective, 15, 1e-6)
	}

	// Adding d to the error at s = 1 costs d^2/K, with the Christoffel sum K = (2n - 1)/30.
	res := solve(t, parse(t, monomialFit(5, 10.5, 0.5)+"p(1) <= 12"), forall.Optimal)
	near(t, "the objective with a row", res.Objective, 15+9/0.3, 1e-6)
	near(t, "the row's multiplier", res.Constraints[0].Multiplier, 2*3/0.3, 1e-6)

	// The leading coefficient belongs to T_4 alone, so raising it from 0 to d costs 15 (d/128)^2.
	source := "var d >= 128\n" + monomialFit(5, 10.5, 0.5) + "c[4] == d"
	res = solve(t, parse(t, source), forall.Optimal)
	near(t, "the objective with a bound", res.Objective, 30, 1e-6)
	near(t, "the bound's multiplier", res.Variables[0].Multipliers[0], -30.0/128, 1e-6)
}

func TestLeastSquaresBeyondFloat64IsNotMisjudged(t *testing.T) {
	for _, source := range []string{monomialFit(6, 2010, 10), monomialFit(10, 323, 50), monomialFit(5, 100.5, 0.5)} {
		res, err := parse(t, source).Solve(t.Context(), model.Settings{})
		if err != nil {
			t.Fatal(err)
		}
		if res.Status == forall.Optimal {
			near(t, "the objective", res.Objective, 15, 1e-5)
		} else if res.Status != forall.Inaccurate {
			t.Errorf("%v at %g for\n%s", res.Status, res.Objective, source)
		}
	}
}

func TestADistanceFarFromTheOrigin(t *testing.T) {
	const distance = "var x, y\nminimize (x - 5e5)^2 + (y - 4e6)^2\n"
	for _, disc := range []string{"norm(x - 500002, y - 4e6) <= 1", "psd [[x - 500001, y - 4e6], [y - 4e6, 500003 - x]]"} {
		near(t, disc, solve(t, parse(t, distance+disc), forall.Optimal).Objective, 1, 1e-6)
	}
}
