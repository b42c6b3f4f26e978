package bench

import (
	"fmt"
	"math"
	"os"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/format"
	"github.com/forall/forall/internal/compile"
	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/lower"
	"github.com/forall/forall/internal/syntax"
	"github.com/forall/forall/model"
)

// modelLowPass is a linear-phase filter with n cosine terms and about 60 dB of attenuation.
func modelLowPass(n int) string {
	return fmt.Sprintf(`param n = %d
var err, c[0..n-1]
let A(w) = sum(k in 0..n-1, c[k]*cos(k*pi*w))
minimize err
forall w in [0, 0.4]: abs(A(w) - 1) <= err
forall w in [0.4 + 3.2/n, 1]: abs(A(w)) <= err`, n)
}

// modelLyapunov has a symmetric variable of order n in dense matrix products.
func modelLyapunov(n int) string {
	return fmt.Sprintf(`param n = %d
param A = matrix(i in 1..n, j in 1..n, sin(i*i + 3*j)/n) - eye(n)
var P symmetric n
minimize trace(P)
psd -(A'*P + P*A) - eye(n)`, n)
}

// modelMoments has a symmetric variable of order n in a forall constraint.
func modelMoments(n int) string {
	return fmt.Sprintf(`param n = %d
var X symmetric n
let f(t) = vector(k in 0..n-1, cos(k*t))
maximize logdet(X)
forall t in [0, pi]: f(t)'*X*f(t) <= n`, n)
}

// BenchmarkModelSolve goes from text to answer.
func BenchmarkModelSolve(b *testing.B) {
	sources := [][2]string{
		{"lowpass/51", modelLowPass(51)}, {"lowpass/501", modelLowPass(501)},
		{"lyapunov/25", modelLyapunov(25)}, {"moments/25", modelMoments(25)},
	}
	for _, name := range []string{"minimax", "d_optimal", "e_optimal", "ellipse"} {
		source, err := os.ReadFile("../cases/" + name + ".forall")
		if err != nil {
			b.Fatal(err)
		}
		sources = append(sources, [2]string{name, string(source)})
	}
	for _, s := range sources {
		b.Run(s[0], func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				m, err := model.Parse(s[0], s[1], format.Limits{})
				if err != nil {
					b.Fatal(err)
				}
				res, err := m.Solve(b.Context(), model.Settings{})
				if err != nil || res.Status != forall.Optimal {
					b.Fatal(res, err)
				}
				b.ReportMetric(float64(res.Iterations), "iterations")
			}
		})
	}
}

func modelCompile(b *testing.B, text string) *compile.Problem {
	source := &syntax.Source{Name: b.Name(), Text: text}
	statements, err := syntax.Parse(source, format.Limits{})
	if err != nil {
		b.Fatal(err)
	}
	p, err := compile.Compile(compile.Input{Source: source, Statements: statements})
	if err != nil {
		b.Fatal(err)
	}
	return p
}

// BenchmarkModelCoefficients goes from text to the coefficients of a matrix inequality.
func BenchmarkModelCoefficients(b *testing.B) {
	for _, n := range []int{25, 94} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				form, err := lower.New(b.Context(), modelCompile(b, modelLyapunov(n)), forall.Settings{MaxMemory: 1 << 30})
				if err == nil {
					_, err = form.Blocks()
				}
				if err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

// BenchmarkModelEvaluate times a 501-term cosine sum at a new index.
func BenchmarkModelEvaluate(b *testing.B) {
	p := modelCompile(b, modelLowPass(501))
	root := p.Constraints[0].Value
	value, jet := p.Graph.Compile(root), lower.NewJet(p.Graph, []expr.ID{root}, 1)
	x, gradient, t, one := make([]float64, p.N()), make([]float64, p.N()), []float64{0}, []float64{1}
	for _, job := range []struct {
		name string
		run  func()
	}{
		{"value", func() { value.Eval(x, t) }},
		{"gradient", func() { value.Eval(x, t); value.AddGradient(gradient, one) }},
		{"jet", func() { jet.Eval(x, t) }},
	} {
		b.Run(job.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				t[0] = math.Mod(t[0]+0.0137, 1)
				job.run()
			}
		})
	}
}
