package main

import (
	"context"
	"encoding/json"
	"math"
	"os"
	"strings"
	"testing"
)

// outcome is what a command line gave.
type outcome struct {
	out, err string
	exit     int
}

func commandIn(ctx context.Context, args ...string) outcome {
	var out, err strings.Builder
	exit := console{out: &out, err: &err}.run(ctx, args)
	return outcome{out.String(), err.String(), exit}
}

func command(args ...string) outcome { return commandIn(context.Background(), args...) }

func (o outcome) expect(t *testing.T, exit int, phrases ...string) outcome {
	t.Helper()
	if o.exit != exit {
		t.Errorf("exit status %d, want %d, after\n%s%s", o.exit, exit, o.out, o.err)
	}
	for _, phrase := range phrases {
		if !strings.Contains(o.out+o.err, phrase) {
			t.Errorf("no %q in\n%s%s", phrase, o.out, o.err)
		}
	}
	return o
}

func (o outcome) record(t *testing.T) record {
	t.Helper()
	var r record
	if err := json.Unmarshal([]byte(o.out), &r); err != nil {
		t.Fatalf("%v in %q, with %s", err, o.out, o.err)
	}
	return r
}

// inFolder moves the test to a new folder that holds the given files.
func inFolder(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, content := range files {
		write(t, name, content)
	}
}

func write(t *testing.T, name, content string) {
	t.Helper()
	if err := os.WriteFile(name, []byte(content), 0o644); err != nil {
		t.Fatal(err)
	}
}

func near(t *testing.T, what string, got number, want, tol float64) {
	t.Helper()
	if !(math.Abs(float64(got)-want) <= tol) {
		t.Errorf("%s is %.12g, want %.12g", what, got, want)
	}
}

// chebyshev has the value 2^(1-n).
const chebyshev = `param n = 3
var c[0..n-1]
var err
minimize err
forall t in [-1, 1]: abs(t^n - sum(k in 0..n-1, c[k]*t^k)) <= err
`

func TestSolveForAPerson(t *testing.T) {
	inFolder(t, map[string]string{"fit.forall": chebyshev})
	o := command("solve", "fit.forall").expect(t, 0, "status     optimal", "objective  0.25\n", "active at t = -1, -0.5, 0.5, 1", "was sampled at")
	if o.err != "" {
		t.Errorf("standard error has %q", o.err)
	}
	if o := command("solve", "-v", "fit.forall"); !strings.Contains(o.err, "iter") || strings.Contains(o.out, " mu ") {
		t.Errorf("-v printed %+v", o)
	}
}

func TestJSONHasTheDocumentedShape(t *testing.T) {
	inFolder(t, map[string]string{"m.FORALL": "var α\nvar v[1..1]\nvar X symmetric 2\nminimize α + v[1] + trace(X) + 1 # \"<&\nα >= 2\nv[1] >= 1\npsd X - eye(2)\n"})
	var got struct {
		Format, Iterations            int
		Status, Solver                string
		Objective, Seconds, Violation *float64
		Variables                     struct {
			Alpha float64 `json:"α"`
			V     []float64
			X     [][]float64
		}
	}
	if err := json.Unmarshal([]byte(command("solve", "m.FORALL", "-json").expect(t, 0).out), &got); err != nil {
		t.Fatal(err)
	}
	if got.Format != 1 || got.Status != "optimal" || got.Solver != "conic" || got.Iterations == 0 || got.Seconds == nil || got.Violation == nil {
		t.Errorf("got %+v", got)
	}
	near(t, "the objective", number(*got.Objective), 6, 1e-6)
	near(t, "the variables' sum", number(got.Variables.Alpha+got.Variables.V[0]+got.Variables.X[1][1]), 4, 1e-6)
}

func TestFlagsStandAnywhereAndSetIsSaved(t *testing.T) {
	inFolder(t, map[string]string{"fit.forall": chebyshev})
	o := command("solve", "-tol", "1e-9", "fit.forall", "--set", "n=6", "-json", "-time=30", "-workers", "1").expect(t, 0)
	near(t, "the objective", o.record(t).Objective, 1.0/32, 1e-9)
	write(t, "r.json", o.out)
	command("check", "fit.forall", "r.json").expect(t, 0, "passed")
	command("check", "fit.forall", "r.json", "-set", "n=5").expect(t, 2, "r.json")
}

func TestOtherStatusesExitWithOne(t *testing.T) {
	inFolder(t, map[string]string{
		"fit.forall":  chebyshev,
		"none.forall": "var x\nminimize x\nx <= 0\nforall t in [0, 1]: x >= t\n",
		"free.forall": "var x\nminimize x\nx <= 0\n",
	})
	command("solve", "none.forall").expect(t, 1, "infeasible", "line 3: x <= 0", "line 4")
	command("solve", "free.forall", "-json").expect(t, 1, `"status":"unbounded"`, `"objective":null`)
	command("solve", "fit.forall", "-iterations", "1").expect(t, 1, "iteration_limit", "err = ")
	cancelled, cancel := context.WithCancel(context.Background())
	cancel()
	commandIn(cancelled, "solve", "fit.forall").expect(t, 1, "cancelled")
}

func TestBadInputExitsWithTwo(t *testing.T) {
	inFolder(t, map[string]string{"fit.forall": chebyshev, "typo.forall": "var err\nminimize eer\n", "notes.txt": "", "p.dat-s": "1\n1\n1\nx\n"})
	for line, want := range map[string]string{
		"":                                       "Usage",
		"fit.forall":                             "the command comes first",
		"solve":                                  "FILE is missing",
		"solve fit.forall typo.forall":           "unexpected argument",
		"solve fit.forall -tolerance 1":          "not defined: -tolerance",
		"solve fit.forall -tol 0":                "between 0 and 1",
		"solve fit.forall -time soon":            "want a duration",
		"solve fit.forall -memory lots":          "want an amount",
		"solve fit.forall -memory 1kB":           "of workspace",
		"solve fit.forall -limit bytes=10":       "longer than the limit",
		"solve fit.forall -set m=2":              "fit.forall",
		"solve absent.forall":                    "absent.forall: ",
		"solve notes.txt":                        "must end in",
		"solve typo.forall -json":                "typo.forall:2:10: ",
		"solve p.dat-s":                          "p.dat-s:4:1: ",
		"solve p.dat-s -set n=1":                 "only to .forall",
		"check fit.forall":                       "RESULT is missing",
		"check fit.forall typo.forall":           "typo.forall:1:1: ",
		"fir -taps 11":                           "at least one -band",
		"fir -taps 11 -band 0:1":                 "LO:HI:GAIN",
		"fir -taps 11 -band 0.5:0.2:1":           "revers",
		"fir -taps 10 -band 0:.2:0 -band .4:1:1": "even",
	} {
		if o := command(strings.Fields(line)...).expect(t, 2, want); o.out != "" {
			t.Errorf("%s: standard output has %q", line, o.out)
		}
	}
}

func TestHelpAndVersion(t *testing.T) {
	command("-help").expect(t, 0, "Examples:")
	command("help", "fir").expect(t, 0, "Examples:", "-delay D")
	command("solve", "-h").expect(t, 0, "-set NAME=VALUE")
	command("-version").expect(t, 0, "kernel ")
}

func TestProveFindsASpike(t *testing.T) {
	inFolder(t, map[string]string{
		"spike.forall": "var x\nminimize x\nforall t in [0, 1]: x >= exp(-((t-0.3137)/1e-6)^2)\n",
		"pole.forall":  "var x\nminimize x\nforall t in [0, 1]: x >= 1e-30/(t - 0.3137)^2\n",
		"root.forall":  "var x\nminimize x\nforall t in [0, pi]: x >= sqrt(sin(t))\n",
		"ray.mps":      "NAME ray\nROWS\n N cost\nCOLUMNS\n x cost -1\nENDATA\n",
		"none.mps":     "NAME none\nROWS\n N cost\n L row\nCOLUMNS\n x cost 1 row 1\nRHS\n rhs row -1\nENDATA\n",
		"none.dat-s":   "1\n1\n-2\n1\n0 1 1 1 1\n1 1 1 1 1\n1 1 2 2 -1\n",
		"ray.forall":   "var x\nminimize x\nx <= 1\n",
		"low.json":     `{"format": 1, "status": "optimal", "objective": 0, "variables": {"x": 0}}`,
	})
	command("solve", "root.forall", "-prove").expect(t, 0, "caveat     line 3: rounding hides")
	for _, name := range []string{"ray.forall", "ray.mps", "none.mps", "none.dat-s"} {
		command("solve", name, "-prove").expect(t, 1, "not proved: there is no optimal point")
		command("solve", name, "-prove", "-json").expect(t, 1, `"proved":false`, `"obstacle":"no_point"`)
	}
	r := command("solve", "spike.forall", "-prove", "-json").expect(t, 0, `"proved":true`).record(t)
	near(t, "the objective", r.Objective, 1, 1e-8)
	command("solve", "spike.forall", "-prove", "-margin", "1e-6").expect(t, 0, "proved: every constraint holds")
	command("check", "spike.forall", "low.json", "-prove").expect(t, 1, "failed", "not proved")
	command("solve", "pole.forall", "-prove").expect(t, 1, "not proved")
}

func TestFilter(t *testing.T) {
	// The best of three taps is 1/2 + cos(pi f)/(1 + sqrt(1/2)), with this error.
	want := 1/(1+math.Sqrt(0.5)) - 0.5
	args := strings.Fields("fir -taps 3 -rate 8000 -band 0:1000:1 -band 3000:4000:0")
	r := command(append(args, "-json", "-prove")...).expect(t, 0, `"proved":true`, `"taps":[`).record(t)
	near(t, "the error", r.Objective, want, 1e-8)
	near(t, "the attenuation", r.Filter.Bands[1].AttenuationDB, -20*math.Log10(want), 1e-6)
	command(append(args, "-prove")...).expect(t, 0, "proved: the weighted error is at most 0.0857864")
	command(args...).expect(t, 0, "attenuation 21.33 dB", "ripple 1.494 dB", "3 taps")
}
