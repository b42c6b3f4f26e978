package fuzz

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/eig"
	"github.com/forall/forall/internal/testenv"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/lmi"
	"github.com/forall/forall/sdp"
)

// violation returns the most by which x breaks a constraint.
func (c *sdpCase) violation(x []float64) (most float64) {
	for j := range x {
		most = max(most, c.lower[j]-x[j], x[j]-c.upper[j])
	}
	for _, q := range c.equalities {
		most = max(most, math.Abs(c.value(q, x)))
	}
	for _, q := range c.inequalities {
		most = max(most, c.value(q, x))
	}
	for _, m := range c.matrices {
		value := dense.New(m.value.Rows, m.value.Rows)
		c.matrixValue(value, m, x)
		most = max(most, -sdpSmallest(value))
	}
	return most
}

func sdpSmallest(m dense.Matrix) float64 { return eig.New(m.Rows, dense.NewWorkspace(1)).Smallest(m) }

// weigh recomputes, from the case's own formulas, the multipliers' sum of the
// constraints and its gradient. The sum is NaN if a multiplier has the wrong sign.
func (c *sdpCase) weigh(p sdp.Point) (sum float64, gradient []float64) {
	x, gradient := p.X, slices.Clone(p.Bound)
	for j, b := range p.Bound {
		if b > 0 {
			sum += b * (x[j] - c.upper[j])
		} else if b < 0 {
			sum += b * (x[j] - c.lower[j])
		}
	}
	for i, q := range c.equalities {
		sum += p.Equality[i] * c.value(q, x)
		c.addGradient(gradient, p.Equality[i], q, x)
	}
	for i, q := range c.inequalities {
		if sum += p.Inequality[i] * c.value(q, x); p.Inequality[i] < 0 {
			sum = math.NaN()
		}
		c.addGradient(gradient, p.Inequality[i], q, x)
	}
	for _, m := range c.matrices {
		duals := &p.PSD
		if m.left != nil {
			duals = &p.NonlinearPSD
		}
		z, work := (*duals)[0], dense.New(m.value.Rows, m.value.Rows)
		*duals = (*duals)[1:]
		c.matrixValue(work, m, x)
		if sum -= dense.Dot(z, work); sdpSmallest(z) < -1e-14*vec.NormInf(z.Data) {
			sum = math.NaN()
		}
		for j := range gradient {
			c.matrixDerivative(work, m, x, j)
			gradient[j] -= dense.Dot(z, work)
		}
	}
	return sum, gradient
}

// judge returns whether the result solves the case, and an error if it makes a false claim.
func (c *sdpCase) judge(res *sdp.Result, unscaled *sdpCase) (solved bool, err error) {
	want := forall.Optimal
	switch c.kind {
	case sdpInfeasible:
		want = forall.Infeasible
	case sdpUnbounded:
		want = forall.Unbounded
	}
	if res.Status != want {
		if res.Status == forall.Optimal || res.Status == forall.Infeasible || res.Status == forall.Unbounded {
			return false, fmt.Errorf("status %v, want %v", res.Status, want)
		}
		return false, nil
	}
	sum, gradient := c.weigh(res.Point)
	x := slices.Clone(res.X)
	for j := range x {
		unit := c.solution[j] / unscaled.solution[j]
		x[j], gradient[j] = x[j]/unit, gradient[j]*unit
	}
	violation, size := unscaled.violation(x), 1+vec.NormInf(x)
	switch {
	case want == forall.Infeasible:
		if !(sum > 0 && vec.NormInf(gradient) <= 1e-5*sum) {
			return false, fmt.Errorf("the certificate has the value %g and the gradient %g", sum, gradient)
		}
	case !(violation <= 1e-7*size):
		return false, fmt.Errorf("%v with a violation of %g", want, violation)
	case want == forall.Unbounded:
		if !(vec.Dot(c.objective.slope, res.Ray) < 0) {
			return false, fmt.Errorf("the objective does not fall along the ray %g", res.Ray)
		}
	case c.kind == sdpNonconvex:
		c.addGradient(gradient, 1, c.objective, x)
		if !(vec.NormInf(gradient) <= 1e-5 && math.Abs(sum) <= 1e-6) {
			return false, fmt.Errorf("not a KKT point: gradient %g, complementarity %g", gradient, sum)
		}
	default:
		if got, best := unscaled.value(unscaled.objective, x), unscaled.objective.value; !(math.Abs(got-best) <= 1e-6) {
			return false, fmt.Errorf("objective %.10g, want %.10g", got, best)
		}
	}
	return true, nil
}

// sdpTry solves a case, which is the one of its seed in some units, and fails on a false claim.
func sdpTry(t *testing.T, c *sdpCase, seed uint64, settings sdp.Settings) bool {
	t.Helper()
	res, err := sdp.Solve(context.Background(), c.problem(), settings)
	if err != nil {
		t.Fatalf("seed %d, kind %d: %v", seed, c.kind, err)
	}
	kind := c.kind
	if kind == sdpScaled {
		kind = sdpConvex
	}
	solved, err := c.judge(res, sdpGenerate(seed, kind))
	if err != nil {
		t.Errorf("seed %d, kind %d: %v", seed, c.kind, err)
	} else if !solved {
		t.Logf("seed %d, kind %d: %v after %d iterations: %s", seed, c.kind, res.Status, res.Iterations, res.Reason)
	}
	return solved
}

// sdpVariants are the settings that must all be right, the default first.
var sdpVariants = []sdp.Settings{{}, {Direction: lmi.NT}, {SDPIP: true}, {BFGS: true}}

func FuzzSDP(f *testing.F) {
	for kind := range uint8(sdpKinds) {
		f.Add(uint64(kind), kind, kind)
	}
	// Infeasible with a ray: far along it, the violation once hid among large terms.
	f.Add(uint64(12118), uint8(sdpInfeasible), uint8(0))
	f.Add(uint64(12358), uint8(sdpInfeasible), uint8(1))
	f.Fuzz(func(t *testing.T, seed uint64, kind, variant uint8) {
		sdpTry(t, sdpGenerate(seed, sdpKind(kind)%sdpKinds), seed, sdpVariants[int(variant)%len(sdpVariants)])
	})
}

func sdpCount(long, usual, short int) int {
	switch {
	case testenv.Long():
		return long
	case testing.Short():
		return short
	}
	return usual
}

func TestKnownAnswersSDP(t *testing.T) {
	for i, name := range []string{"default", "NT", "SDPIP", "BFGS"} {
		t.Run(name, func(t *testing.T) {
			count, solved := sdpCount(2000, 60, 6), 0
			for seed := range uint64(count) {
				if sdpTry(t, sdpGenerate(seed, sdpKind(seed)%sdpKinds), seed, sdpVariants[i]) {
					solved++
				}
			}
			t.Logf("%d of %d solved", solved, count)
			if 100*solved < 99*count {
				t.Error("that is below 99%")
			}
		})
	}
}

func TestInvarianceSDP(t *testing.T) {
	for seed := range uint64(sdpCount(300, 10, 1)) {
		kind := []sdpKind{sdpConvex, sdpDegenerate, sdpConvex, sdpInfeasible, sdpUnbounded}[seed%5]
		try := func(name string, change func(*sdpCase)) {
			c := sdpGenerate(seed, kind)
			if change(c); !sdpTry(t, c, seed, sdp.Settings{}) {
				t.Errorf("seed %d is not solved after this change: %s", seed, name)
			}
		}
		for _, factor := range []float64{1e-6, 1e-3, 1e3, 1e6} {
			try(fmt.Sprint("cost times ", factor), func(c *sdpCase) { c.objective.scale(factor) })
			try(fmt.Sprint("variable times ", factor), func(c *sdpCase) { c.scaleVariable(int(seed)%len(c.start), factor) })
			try(fmt.Sprint("row times ", factor), func(c *sdpCase) {
				if c.rows() > 0 {
					c.scaleRow(int(seed)%c.rows(), factor)
				}
			})
		}
		try("duplicated", func(c *sdpCase) { c.duplicate() })
		try("reordered", func(c *sdpCase) {
			slices.Reverse(c.equalities)
			slices.Reverse(c.inequalities)
			slices.Reverse(c.matrices)
		})
	}
}
