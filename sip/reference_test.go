package sip_test

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"strconv"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/cases"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/eig"
	"github.com/forall/forall/index"
	"github.com/forall/forall/internal/testenv"
	"github.com/forall/forall/lmi"
	"github.com/forall/forall/sip"
)

type solution struct {
	Mu  float64
	X   [][]float64
	Tau []float64
}

func readLinear(t *testing.T, file string) (cases.LinearSIPLOG, []solution) {
	text, err := os.ReadFile(testenv.Data(t, "siplog", file))
	if err != nil {
		t.Fatal(err)
	}
	var data struct {
		A0        [][]float64
		A         [][][]float64
		Solutions []solution
	}
	if err := json.Unmarshal(text, &data); err != nil {
		t.Fatal(err)
	}
	c := cases.LinearSIPLOG{Cost: dense.FromRows(data.A0)}
	for _, a := range data.A {
		c.A = append(c.A, dense.FromRows(a))
	}
	return c, data.Solutions
}

func support(res *sip.Result) (indices []float64) {
	for _, a := range res.Active {
		indices = append(indices, a.T...)
	}
	return indices
}

// design bounds v(t)'Wv(t) on [-1, 1], where v(t) = (1, t, ..., t^d).
func design(d int, bound float64) sip.Problem {
	block := symmetric(d + 1)
	v := make([]float64, 2*d+1)
	return sip.Problem{N: len(block.Entries), ForAll: []sip.Constraint{{Set: index.Interval(-1, 1), Affine: func(a, t []float64) float64 {
		powers(v, t[0])
		for i, e := range block.Entries {
			if a[i] = 2 * v[e.Row+e.Col]; e.Row == e.Col {
				a[i] /= 2
			}
		}
		return bound
	}}}}
}

func dOptimal(d int) sip.Problem {
	p := design(d, float64(d+1))
	p.LogDet = []sip.LogDet{{Weight: 1, Block: symmetric(d + 1)}}
	return p
}

func eOptimal(d int) sip.Problem {
	p := design(d, 1)
	p.PSD = []lmi.Block{symmetric(d + 1)}
	cost := make([]float64, p.N)
	for i, e := range p.PSD[0].Entries {
		if e.Row == e.Col {
			cost[i] = -1
		}
	}
	p.Objective = linear(cost...)
	return p
}

// ellipse is the smallest ellipse |Sp + b| <= 1 round a curve with threefold symmetry.
func ellipse() sip.Problem {
	return sip.Problem{
		N: 5, Convex: true, LogDet: []sip.LogDet{{Weight: 1, Block: symmetric(2)}},
		ForAll: []sip.Constraint{{Set: index.Interval(0, 2*math.Pi), Value: func(x, t []float64) float64 {
			r := 1 + 0.2*math.Cos(3*t[0]-1)
			u, v := r*math.Cos(t[0]), r*math.Sin(t[0])
			u, v = 2*u+0.5*v+0.4, -0.3*u+v-0.7
			u, v = x[0]*u+x[1]*v+x[3], x[1]*u+x[2]*v+x[4]
			return u*u + v*v - 1
		}}},
	}
}

var directions = []lmi.Direction{lmi.NT, lmi.HKM, lmi.AHO}

func TestReferenceOptima(t *testing.T) {
	for _, row := range testenv.Table(t, "siplog", "optima.tsv") {
		value, err := strconv.ParseFloat(row["value"], 64)
		if err != nil {
			continue // see TestInfeasibleInstance
		}
		t.Run(row["case"]+"_mu"+row["mu"], func(t *testing.T) {
			var p sip.Problem
			var known *solution
			var d int
			if _, err := fmt.Sscanf(row["case"], "d_optimal_%d", &d); err == nil {
				p = dOptimal(d)
			} else if _, err := fmt.Sscanf(row["case"], "e_optimal_%d", &d); err == nil {
				p = eOptimal(d)
			} else if row["case"] == "ellipse" {
				p = ellipse()
			} else {
				c, solutions := readLinear(t, row["file"])
				for i, s := range solutions {
					if mu, _ := strconv.ParseFloat(row["mu"], 64); s.Mu == mu {
						p, known = c.Problem(mu), &solutions[i]
					}
				}
			}
			if testing.Short() && p.N > 15 {
				t.Skip("too large for -short")
			}
			res := optimum(t, p, -value, 1e-8)
			if worst := worstOnFineGrid(p, res.X); worst > 1e-8 {
				t.Errorf("the violation is %g", worst)
			}
			if math.Abs(res.DualObjective+value) > 1e-7*math.Abs(value) {
				t.Errorf("the dual objective is %.12g", res.DualObjective)
			}
			if d > 0 && len(res.Active) != d+1 {
				t.Errorf("the support is %v, want %d points", support(res), d+1)
			}
			if known != nil {
				var x []float64
				for i, row := range known.X {
					x = append(x, row[i:]...)
				}
				requireClose(t, "X", res.X, x, 1e-7)
				requireClose(t, "the support", support(res), known.Tau, 1e-7)
			}
		})
	}
}

// The optimal design has equal weights on the roots of (1 - t^2) P_4'(t).
func TestDOptimalDesign(t *testing.T) {
	for _, direction := range directions {
		res := solve(t, dOptimal(4), sip.Settings{Direction: direction})
		requireOptimum(t, res, -10.0549575728340222, 1e-9)
		root := math.Sqrt(3.0 / 7)
		requireClose(t, "the support", support(res), []float64{-1, -root, 0, root, 1}, 1e-8)
		for _, a := range res.Active {
			requireClose(t, "a weight", []float64{a.Multiplier}, []float64{0.2}, 1e-8)
		}
	}
}

func TestDirectionsFollowThePathToZero(t *testing.T) {
	for _, direction := range directions {
		requireOptimum(t, solve(t, eOptimal(4), sip.Settings{Direction: direction}), -129, 1e-8)
	}
}

// The certificate is a measure y with sum of y A(t) negative definite.
func TestInfeasibleInstance(t *testing.T) {
	c, _ := readLinear(t, "lsiplog_m3_infeasible.json")
	for _, mu := range []float64{1, 1e-5, 0} {
		for _, printed := range []bool{false, true} {
			res := solve(t, c.Problem(mu), sip.Settings{AsPrinted: printed})
			if t.Log(res.Iterations, res.Status); printed && res.Status > forall.Unbounded {
				continue
			}
			if res.Status != forall.Infeasible {
				t.Fatalf("mu = %g: %v (%s)", mu, res.Status, res.Reason)
			}
			sum := dense.New(3, 3)
			for _, a := range res.Active {
				for l, coefficient := range c.A {
					sum.AddScaled(-a.Multiplier*math.Pow(a.T[0], float64(l)), coefficient)
				}
			}
			if e := eig.New(3, dense.NewWorkspace(1)); !e.FactorizeValues(sum) || e.Values()[0] <= 0 {
				t.Errorf("mu = %g: the certificate has eigenvalues %v", mu, e.Values())
			}
		}
	}
}

// The rows of the paper's Tables 1 to 4. Those with m = 25 are long.
func TestTables(t *testing.T) {
	seeds := uint64(3)
	if testenv.Long() {
		seeds = 10
	} else if testing.Short() {
		seeds = 1
	}
	for table, mu := range []float64{1, 1e-5, 1, 1e-3} {
		for _, m := range []int{10, 25} {
			for _, direction := range directions[:2] {
				t.Run(fmt.Sprintf("%d/m%d/%v", table+1, m, direction), func(t *testing.T) {
					if m > 10 {
						testenv.NeedLong(t)
					}
					var iterations, subproblems, worst float64
					for seed := range seeds {
						var p sip.Problem
						if table < 2 {
							p = cases.RandomLinearSIPLOG(m, mu, seed).Problem(mu)
						} else {
							p = cases.RandomNonconvexSIPLOG(m, mu, seed)
						}
						res := solve(t, p, sip.Settings{Direction: direction})
						if res.Status != forall.Optimal || !(res.KKT < 1e-6) {
							t.Errorf("seed %d: %v with R = %g", seed, res.Status, res.KKT)
						}
						iterations += float64(res.Iterations) / float64(seeds)
						subproblems += float64(res.Subproblems) / float64(seeds)
						worst = max(worst, res.KKT)
					}
					t.Logf("%.1f iterations, %.1f QPs, R at most %.1e", iterations, subproblems, worst)
					if limit := float64(20 + 20*(table/2)); iterations > limit {
						t.Errorf("the mean is %g iterations, want at most %g", iterations, limit)
					}
				})
			}
		}
	}
}
