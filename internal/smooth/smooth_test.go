package smooth

import (
	"math"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/forall/forall"
	"github.com/forall/forall/internal/testenv"
)

// sample is x0^2 exp(x1).
func sample() forall.Function {
	return forall.Function{
		Value: func(x []float64) float64 { return x[0] * x[0] * math.Exp(x[1]) },
		Gradient: func(dst, x []float64) {
			e := math.Exp(x[1])
			dst[0], dst[1] = 2*x[0]*e, x[0]*x[0]*e
		},
		Hessian: func(dst, x []float64) {
			e := math.Exp(x[1])
			dst[0], dst[1], dst[2], dst[3] = 2*e, 2*x[0]*e, 2*x[0]*e, x[0]*x[0]*e
		},
	}
}

func mustScalar(t *testing.T, f forall.Function, n int) *Scalar {
	t.Helper()
	s, err := NewScalar("f", f, n)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestMissingDerivativesAreDifferenced(t *testing.T) {
	s := mustScalar(t, forall.Function{Value: sample().Value}, 2)
	x, gradient, hessian := []float64{3, 0}, make([]float64, 2), make([]float64, 4)
	testenv.NoAllocations(t, func() { s.Gradient(gradient, x); s.Hessian(hessian, x) })
	if diff := cmp.Diff([]float64{6, 9}, gradient, cmpopts.EquateApprox(1e-9, 0)); diff != "" {
		t.Error(diff)
	}
	if diff := cmp.Diff([]float64{2, 6, 6, 9}, hessian, cmpopts.EquateApprox(1e-5, 0)); diff != "" {
		t.Error(diff)
	}
}

func TestDifferenceAtTheEdgeOfTheDomain(t *testing.T) {
	for _, side := range []float64{1, -1} {
		s := mustScalar(t, forall.Function{Value: func(x []float64) float64 { return math.Exp(x[0]) + 0*math.Sqrt(side*x[0]) }}, 1)
		g := []float64{0}
		if !s.Gradient(g, []float64{0}) || math.Abs(g[0]-1) > 1e-9 {
			t.Errorf("side %v: derivative %v, want 1", side, g[0])
		}
	}
}

func TestCheck(t *testing.T) {
	x := []float64{1.5, -0.3}
	if err := mustScalar(t, sample(), 2).Check(x); err != nil {
		t.Error(err)
	}
	for want, spoil := range map[string]func(*forall.Function){
		"in x[1]": func(f *forall.Function) {
			f.Gradient = func(dst, x []float64) { sample().Gradient(dst, x); dst[1] *= 1.001 }
		},
		"Hessian[0,1]": func(f *forall.Function) {
			f.Hessian = func(dst, x []float64) { sample().Hessian(dst, x); dst[1] = 0 }
		},
		"marked Linear":  func(f *forall.Function) { f.Linear = true },
		"f.Value is NaN": func(f *forall.Function) { f.Value = func([]float64) float64 { return math.NaN() } },
	} {
		f := sample()
		spoil(&f)
		if err := mustScalar(t, f, 2).Check(x); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error is %v, want %q", err, want)
		}
	}
}

func TestBFGS(t *testing.T) {
	b := NewBFGS(2)
	b.Update([]float64{1, 0}, []float64{2, 1})
	if h := b.Hessian; math.Abs(h[0]-2) > 1e-15 || math.Abs(h[2]-1) > 1e-15 {
		t.Errorf("%v breaks the secant equation", h)
	}
	b.Update([]float64{0, 1}, []float64{0, -5})
	if h := b.Hessian; h[0] <= 0 || h[0]*h[3] <= h[1]*h[2] {
		t.Errorf("%v is not positive definite after negative curvature", h)
	}
}
