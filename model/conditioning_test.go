package model_test

import (
	"context"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/testenv"
	"github.com/forall/forall/model"
)

// fitForms state one kind of problem, the fit of f by p, for each solver in turn.
var fitForms = []struct{ name, text string }{
	{"qp", "minimize err\nfor i in 0..60: abs(f(i/60) - p(i/60)) <= err"},
	{"qp, curved", "minimize err + err^2\nfor i in 0..60: abs(f(i/60) - p(i/60)) <= err"},
	{"qp, least squares", "minimize err^2 + sum(i in 0..60, (f(i/60) - p(i/60))^2)"},
	{"conic", "minimize err\nfor i in 0..60: norm(f(i/60) - p(i/60), err/10) <= err"},
	{"conic, psd", "minimize err\nfor i in 0..40: psd [[err, f(i/40) - p(i/40)], [f(i/40) - p(i/40), err]]"},
	{"sdp", "minimize err + err^3\nfor i in 0..60: abs(f(i/60) - p(i/60)) <= err"},
	{"sdp, psd", "minimize err + err^3\nfor i in 0..40: psd [[err, f(i/40) - p(i/40)], [f(i/40) - p(i/40), err]]"},
	{"sdp, smooth", "minimize err + sum(i in 0..40, sqrt(1 + (f(i/40) - p(i/40))^2)) - 41"},
	{"sip", "minimize err\nforall s in [0, 1]: abs(f(s) - p(s)) <= err"},
	{"soc", "minimize err\np(0.5) == f(0.5)\nforall s in [0, 1]: norm(f(s) - p(s), s*err/10) <= err"},
}

// A fit in powers of a shifted or stretched t has the same optimum as one in
// Chebyshev polynomials. A solver may fail to reach it, but must not claim another.
func TestIllConditionedBasisGivesNoWrongStatus(t *testing.T) {
	functions, degrees := []string{"sin(20*s)"}, []int{8}
	bases := []string{"10 + s"}
	if testenv.Long() {
		functions, degrees = append(functions, "sqrt(s + 0.01)", "1/(1 + 25*s^2)"), []int{4, 5, 7, 8, 10, 12, 14, 20}
		bases = append(bases, "s", "1 + s", "100*s")
	}
	for _, form := range fitForms {
		t.Run(form.name, func(t *testing.T) {
			t.Parallel()
			for _, f := range functions {
				for _, degree := range degrees {
					fit := func(term, limit string) *model.Result {
						m := parse(t, fmt.Sprintf("var err in [0, %s]\nvar c[0..%d]\nlet f(s) = %s\nlet p(s) = sum(k in 0..%[2]d, c[k]*%[4]s)\n%s",
							limit, degree, f, term, form.text))
						res, err := m.Solve(context.Background(), model.Settings{})
						if err != nil {
							t.Fatal(err)
						}
						return res
					}
					want := fit("cos(2*k*atan(sqrt((1 - s + 1e-30)/(s + 1e-30))))", "inf")
					if want.Status != forall.Optimal {
						t.Fatalf("%s, degree %d: %v in the good basis", f, degree, want.Status)
					}
					for _, basis := range bases {
						for _, limit := range []string{"inf", fmt.Sprint(1.1*want.Objective + 1e-6)} {
							got := fit("("+basis+")^k", limit)
							if got.Status == forall.Infeasible || got.Status == forall.Unbounded ||
								got.Status == forall.Optimal && math.Abs(got.Objective-want.Objective) > 1e-7+1e-4*want.Objective {
								t.Errorf("%s in %d powers of %s, err <= %s: %v at %g, want %g", f, degree, basis, limit, got.Status, got.Objective, want.Objective)
							}
						}
					}
				}
			}
		})
	}
}

// A redundant term is no ill-conditioning, and spoils neither a solution nor a contradiction.
func TestDependenceAloneSpoilsNoStatus(t *testing.T) {
	const head = "var err in [0, %g]\nvar c[0..4]\nvar twin\nlet f(s) = sqrt(s + 0.01)\n" +
		"let p(s) = sum(k in 0..4, c[k]*s^k) + twin*(0.3*s - 0.7*s^2)\n%s"
	for _, form := range fitForms {
		t.Run(form.name, func(t *testing.T) {
			solve(t, parse(t, fmt.Sprintf(head, 1.0, form.text)), forall.Optimal)
			if !strings.Contains(form.text, "sum(") { // then err bounds the error
				solve(t, parse(t, fmt.Sprintf(head, 1e-3, form.text)), forall.Infeasible)
			}
		})
	}
}
