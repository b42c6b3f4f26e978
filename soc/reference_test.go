package soc_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/cases"
	"github.com/forall/forall/index"
	"github.com/forall/forall/internal/testenv"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/soc"
)

type band struct{ lo, hi, gain, weight float64 }

func linearPhase() soc.Problem {
	p := minimax(16)
	for _, b := range []band{{0, 0.3, 1, 1}, {0.4, 1, 0, 2}} {
		p.ForAll = append(p.ForAll, fit(index.Interval(b.lo, b.hi), 16, 1, func(a [][]float64, rhs, t []float64) {
			for k := range a[0] {
				a[0][k] = b.weight * math.Cos(float64(k)*math.Pi*t[0])
			}
			rhs[0] = b.weight * b.gain
		}))
	}
	return p
}

// complexFit fits a function on an arc of the unit circle by a real polynomial.
func complexFit(lo, hi float64, n int, weight float64, target func(angle float64) complex128) soc.Constraint {
	return fit(index.Interval(lo, hi), n, 2, func(a [][]float64, b, t []float64) {
		z, power := cmplx.Rect(1, t[0]), complex(weight, 0)
		for k := range n {
			a[0][k], a[1][k], power = real(power), imag(power), power*z
		}
		b[0], b[1] = weight*real(target(t[0])), weight*imag(target(t[0]))
	})
}

func lowDelay() soc.Problem {
	return minimax(31,
		complexFit(0, 0.12*math.Pi, 31, 1, func(w float64) complex128 { return cmplx.Rect(1, 12*w) }),
		complexFit(0.24*math.Pi, math.Pi, 31, 10, func(float64) complex128 { return 0 }))
}

// circle has an optimal error of constant modulus, 1/(pole^degree (pole^2 - 1)).
func circle(pole float64, degree int) soc.Problem {
	return minimax(degree+1, complexFit(0, math.Pi, degree+1, 1, func(w float64) complex128 {
		return 1 / (cmplx.Rect(1, w) - complex(pole, 0))
	}))
}

func surface(disc bool) soc.Problem {
	set := index.Product(index.Range{Lo: -1, Hi: 1}, index.Range{Lo: -1, Hi: 1})
	if disc {
		set.Where = forall.Functions{Len: 1, Value: func(dst, t []float64) { dst[0] = 1 - t[0]*t[0] - t[1]*t[1] }}
	}
	return minimax(15, fit(set, 15, 3, func(a [][]float64, b, t []float64) {
		u, v, k := t[0], t[1], 0
		us, vs := [...]float64{0, 1, u, u * u, u * u * u, u * u * u * u}, [...]float64{0, 1, v, v * v, v * v * v, v * v * v * v}
		for i := range 5 {
			for j := range 5 - i {
				a[0][k], a[1][k], a[2][k] = us[i+1]*vs[j+1], float64(i)*us[i]*vs[j+1], float64(j)*us[i+1]*vs[j]
				k++
			}
		}
		f := math.Exp(-2*u*u - v*v + 0.5*u*v + 0.6*u - 0.4*v)
		b[0], b[1], b[2] = f, f*(-4*u+0.5*v+0.6), f*(-2*v+0.5*u-0.4)
	}))
}

// references holds optimal values that were bracketed by cutting planes, in 50-digit arithmetic.
var references = []struct {
	name    string
	problem soc.Problem
	value   float64
}{
	{"cheb_n4", cases.ChebyshevSISOCP(4), 6.20308430435},
	{"cheb_n6", cases.ChebyshevSISOCP(6), 1.704958090703},
	{"cheb_n8", cases.ChebyshevSISOCP(8), 0.1985267138082},
	{"cheb_n10", cases.ChebyshevSISOCP(10), 0.0076180661488},
	{"cheb_n12", cases.ChebyshevSISOCP(12), 0.000363394835932},
	{"fir_linear_phase", linearPhase(), 0.0370089415129},
	{"fir_low_delay", lowDelay(), 0.0439722655321},
	{"surface_box", surface(false), 0.479972758868},
	{"surface_disc", surface(true), 0.30059150239},
	{"circle_flat", circle(2, 3), 1.0 / 24},
}

var methodNames = []string{"Reduction", "QPBased", "Exchange", "ExchangeThenReduction"}

func TestReferenceValues(t *testing.T) {
	for method, name := range methodNames {
		for _, r := range references {
			if testing.Short() && (method > 0 || r.problem.N > 10) {
				continue
			}
			t.Run(name+"/"+r.name, func(t *testing.T) {
				optimum(t, r.problem, soc.Settings{Method: soc.Method(method)}, r.value, 1e-8*r.value)
			})
		}
	}
}

func TestExperiment1(t *testing.T) {
	for _, table := range []struct {
		coefficients, iterations int
		value                    float64
		rows                     string // s, |d| and KKT, as published
	}{
		{5, 8, 1.704958090703, "1.0 1.73e+01 1.47e+02; 0.5 1.47e+01 7.06e-01; "},
		{7, 12, 0.1985267138082, "1.0 2.23e+01 5.03e+02; 0.5 1.46e+01 7.06e-01; "},
	} {
		p := cases.ChebyshevSISOCP(table.coefficients)
		// A run cut off at iteration k returns x^k, so row k takes two of them.
		var step float64
		upTo := func(k int) *soc.Result {
			return solve(t, p, soc.Settings{AsPrinted: true, Settings: forall.Settings{MaxIterations: k, Progress: func(at forall.Progress) { step = at.Step }}})
		}
		rows := ""
		for k := 1; k <= 2; k++ {
			at, next := upTo(k), upTo(k+1)
			vec.Axpy(next.X, -1, at.X)
			rows += fmt.Sprintf("%.1f %.2e %.2e; ", step, vec.Norm2(next.X)/step, at.KKT)
		}
		if printed := upTo(200); rows != table.rows || len(upTo(1).Active) != 1 || math.Abs(printed.Objective-table.value) > 1e-6 {
			t.Errorf("as printed: rows %s value %g, want %s %g", rows, printed.Objective, table.rows, table.value)
		}
		if res := optimum(t, p, soc.Settings{}, table.value, 1e-10); res.KKT > 1e-10 || res.Iterations > table.iterations {
			t.Errorf("KKT is %g after %d iterations, want 1e-10 in %d", res.KKT, res.Iterations, table.iterations)
		}
	}
}

func TestExperiment2AsPrinted(t *testing.T) {
	p, want := cases.ChebyshevSISOCP(5), 1.704958090703
	rough := solve(t, p, soc.Settings{Method: soc.Exchange, AsPrinted: true})
	fine := solve(t, p, soc.Settings{Method: soc.ExchangeThenReduction, AsPrinted: true})
	if rough.Status != forall.Inaccurate || math.Abs(rough.Objective-want) > 1e-4 {
		t.Errorf("the exchange method alone: %v, %g", rough.Status, rough.Objective)
	}
	if more := fine.Iterations - rough.Iterations; more > 4 || math.Abs(fine.Objective-want) > 1e-9 {
		t.Errorf("Algorithm 1 took %d more iterations to reach %.12g", more, fine.Objective)
	}
}

func TestExperiment3(t *testing.T) {
	each, total, count := 2, 0, 0
	if testenv.Long() {
		each = 50
	} else if testing.Short() {
		each = 1
	}
	for _, sizes := range [][]int{{10}, {30}, {50}, {20, 30}, {20, 15, 15}} {
		for seed := range uint64(each) {
			p := cases.RandomQuadraticSISOCP(sizes, seed)
			res := solve(t, p, soc.Settings{})
			if res.Status != forall.Optimal {
				t.Fatalf("cones %d, seed %d: %v", sizes, seed, res.Status)
			}
			verify(t, p, res)
			total, count = total+res.Iterations, count+1
			for _, other := range []soc.Settings{{Method: soc.QPBased}, {AsPrinted: true}, {Method: soc.QPBased, AsPrinted: true}} {
				got := solve(t, p, other)
				if got.Status != forall.Optimal && !other.AsPrinted || math.Abs(got.Objective/res.Objective-1) > 1e-7 {
					t.Errorf("cones %d, seed %d, %+v: %v, %.12g, want %.12g", sizes, seed, other, got.Status, got.Objective, res.Objective)
				}
			}
		}
	}
	mean := float64(total) / float64(count)
	if t.Logf("mean %.2f iterations", mean); mean >= 5.3 {
		t.Error("the mean is not below the paper's 5.3")
	}
}
