package main

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/forall/forall/internal/testenv"
)

// samples are small files of each format, with each way of ending.
var samples = []struct {
	name, content, status string
	objective             float64
}{
	{"fault21.dat-s", "\"a dense block between two diagonal ones\n* the other comment style\n2 = mDIM\n3 = nBLOCK\n(-1, 2, -1) = bLOCKsTRUCT\n{+1.0,+1.0e+00}\n" +
		"0 1 1 1 4\n1 1 1 1 1\n0 2 2 1 -2\n1 2 1 1 1\n2 2 2 2 1\n0 3 1 1 -10\n2 3 1 1 -1\n", "optimal", 5},
	{"none.dat-s", "1\n1\n2\n0\n0 1 1 2 -2\n0 1 2 2 -1\n1 1 1 1 1\n1 1 2 2 -1\n", "infeasible", 0},
	{"free.dat", "1\n1\n2\n-1\n{0 1} {1 0}\n{1 0} {0 1}\n", "unbounded", 0},
	{"max.cbf", "VER\n3\nOBJSENSE\nMAX\nPSDVAR\n1\n2\nCON\n1 1\nL= 1\nOBJFCOORD\n1\n0 1 0 1\nOBJBCOORD\n3\n" +
		"FCOORD\n2\n0 0 0 0 1\n0 0 1 1 1\nBCOORD\n1\n0 -1\n", "optimal", 4},
	{"small.qps", "NAME s\nROWS\n N cost\n G sum\nCOLUMNS\n a sum 1\n b sum 1\nRHS\n r sum 2\nBOUNDS\n UP u a 0.5\nQUADOBJ\n a a 2\n b b 2\nENDATA\n", "optimal", 2.5},
	{"none.mps", "NAME n\nROWS\n N cost\n L sum\nCOLUMNS\n a sum 1 cost 1\nRHS\n r sum -1\nENDATA\n", "infeasible", 0},
	{"free.mps", "NAME f\nROWS\n N cost\n G sum\nCOLUMNS\n a sum 1 cost -1\nRHS\n r sum 1\nENDATA\n", "unbounded", 0},
	{"fit.forall", chebyshev, "optimal", 0.25},
}

func gzipped(s string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	w.Write([]byte(s))
	w.Close()
	return out.String()
}

func TestEveryFormatSolvesAndChecks(t *testing.T) {
	inFolder(t, nil)
	for _, s := range samples {
		asSaved := "\ufeff" + strings.ReplaceAll(strings.TrimSpace(s.content), "\n", "\r\n")
		for name, content := range map[string]string{s.name: s.content, "W" + strings.ToUpper(s.name) + ".GZ": gzipped(asSaved)} {
			write(t, name, content)
			o := command("solve", name, "-json")
			r := o.record(t)
			if r.Status != s.status {
				t.Errorf("%s is %s, want %s", name, r.Status, s.status)
			}
			write(t, "r.json", o.out)
			command("check", name, "r.json").expect(t, 0, "passed")
			if s.status == "optimal" {
				near(t, name, r.Objective, s.objective, 1e-6)
				command("check", name, "r.json", "-prove", "-tol", "1e-6", "-json").expect(t, 0, `"proved":true`)
			}
		}
	}
}

func TestCheckFailsASpoiledResult(t *testing.T) {
	inFolder(t, nil)
	for _, s := range samples {
		write(t, s.name, s.content)
		r := command("solve", s.name, "-json").record(t)
		evidence := map[string]variables{"optimal": r.Variables, "infeasible": r.Multipliers, "unbounded": r.Ray}[s.status]
		for _, v := range evidence {
			for i := range v.values {
				v.values[i] *= -1.001
			}
		}
		spoiled, _ := json.Marshal(r)
		write(t, "r.json", string(spoiled))
		command("check", s.name, "r.json").expect(t, 1, "failed")
	}
}

func TestCheckRefusesADamagedResult(t *testing.T) {
	inFolder(t, map[string]string{"p.dat-s": samples[0].content})
	good := command("solve", "p.dat-s", "-json").out
	for damaged, want := range map[string]string{
		good[:len(good)/2]: "r.json:1:",
		strings.Replace(good, `"format":1`, `"format":2`, 1):         "has format 2",
		strings.Replace(good, `"x":[`, `"x":[1,`, 1):                 `"x" has 3 entries, want 2`,
		strings.Replace(good, `"Z2"`, `"Q"`, 1):                      `"Z2" is missing`,
		`{"format":1,"status":"optimal","variables":{"x":[null,1]}}`: `"x"[0] is NaN`,
		`{"format":1,"status":"optimal","variables":{"x":[[1],[]]}}`: "rows of different lengths",
		"{}": "missing",
	} {
		write(t, "r.json", damaged)
		command("check", "p.dat-s", "r.json").expect(t, 2, want)
	}
}

func TestPlotReplacesOnlyItsOwnFiles(t *testing.T) {
	const drawing = `<svg xmlns="http://www.w3.org/2000/svg"/>`
	inFolder(t, map[string]string{
		"fit.forall": chebyshev, "mine.svg": drawing,
		"disc.forall": "var r\nminimize r\nforall s in [-1, 1], t in [-1, 1] where s^2 + t^2 <= 1: s + t <= r\n",
	})
	command("solve", "fit.forall", "-plot", "mine.svg").expect(t, 2, "will not be replaced")
	command("solve", "-plot", "fit.forall", "fit.forall").expect(t, 2, "must end in .svg")
	command("solve", "fit.forall", "-plot", filepath.Join("absent", "p.svg")).expect(t, 2, "its folder")
	if kept, _ := os.ReadFile("mine.svg"); string(kept) != drawing {
		t.Errorf("the drawing became %q", kept)
	}
	for line, want := range map[string]string{
		"solve fit.forall":                         "forall t in [-1, 1]",
		"solve disc.forall":                        "data:image/png",
		"fir -taps 11 -band 0:0.2:1 -band 0.5:1:0": "gain (dB)",
	} {
		command(append(strings.Fields(line), "-plot", "p.svg")...).expect(t, 0)
		if svg, _ := os.ReadFile("p.svg"); !bytes.Contains(svg, []byte(want)) || !bytes.Contains(svg, []byte("Convergence")) {
			t.Errorf("%s: the plot lacks %q or the convergence", line, want)
		}
	}
}

// TestPublicFiles takes other people's files through solve and check.
func TestPublicFiles(t *testing.T) {
	if testing.Short() {
		t.Skip("solves some sixty files")
	}
	saved := filepath.Join(t.TempDir(), "r.json")
	solve := func(t *testing.T, set, name, status, value string) {
		path := testenv.Data(t, set, name)
		if info, err := os.Stat(path); err == nil && info.Size() > 20_000 {
			testenv.NeedLong(t)
		}
		o := command("solve", path, "-json")
		r := o.record(t)
		if r.Status != status {
			t.Fatalf("status %s (%s), want %s", r.Status, r.Reason, status)
		}
		if want, err := strconv.ParseFloat(value, 64); err == nil {
			near(t, "the objective", r.Objective, want, 1e-6*max(1, math.Abs(want)))
		}
		write(t, saved, o.out)
		command("check", path, saved).expect(t, 0)
	}
	for _, row := range testenv.Table(t, "sdpa_wild", "optima.tsv") {
		if row["optimum"] != "none" {
			t.Run(row["name"], func(t *testing.T) { solve(t, "sdpa_wild", row["name"], "optimal", row["optimum"]) })
		}
	}
	for _, row := range testenv.Table(t, "cbf", "optima.tsv") {
		t.Run(row["name"], func(t *testing.T) {
			solve(t, "cbf", row["name"], strings.TrimPrefix(row["status"], "primal "), row["primal_value"])
		})
	}
	for name, status := range map[string]string{"infp1.dat-s": "infeasible", "infd1.dat-s": "unbounded"} {
		t.Run(name, func(t *testing.T) { solve(t, "sdplib", name, status, "") })
	}
}

// Each problem has an optimum, or for the last no feasible point, whatever its result claims.
func TestCheckFailsAFalseCertificate(t *testing.T) {
	const (
		floor      = "1\n1\n-2\n1\n0 1 1 1 10\n1 1 1 1 0.1\n1 1 2 2 1e12\n" // x/10 >= 10 and 1e12 x >= 0
		infeasible = `{"format":1,"status":"infeasible","multipliers":`
		unbounded  = `{"format":1,"status":"unbounded","variables":`
	)
	inFolder(t, nil)
	for _, c := range []struct{ name, problem, result, want string }{
		{"units.dat-s", floor, infeasible + `{"Z1":[1,0]}}`, "certificate_equations"},
		{"huge.dat-s", floor, infeasible + `{"Z1":[1e308,0]}}`, "certificate_equations"},
		{"tiny.dat-s", floor, infeasible + `{"Z1":[5e-323,0]}}`, "certificate_equations"},
		{"full.dat-s", strings.Replace(floor, "-2", "2", 1), infeasible + `{"Z1":[[1,0],[0,0]]}}`, "certificate_equations"},
		{
			"units.mps", "NAME u\nROWS\n N c\n G r\nCOLUMNS\n x c -1 r 1e12\nBOUNDS\n UP b x 1\nENDATA\n",
			unbounded + `{"x":[0]},"ray":{"x":[1]}}`, "ray_cone",
		},
		{
			"steep.qps", "NAME s\nROWS\n N c\nCOLUMNS\n x c -1\n y c 0\nQUADOBJ\n x x 1\n y y 1e12\nENDATA\n",
			unbounded + `{"x":[0,0]},"ray":{"x":[1,0]}}`, "ray_curvature",
		},
		{"empty.dat-s", "1\n1\n-2\n-1\n0 1 1 1 1\n1 1 2 2 1\n", unbounded + `{"x":[0]},"ray":{"x":[1]}}`, "primal_cone"},
	} {
		write(t, c.name, c.problem)
		write(t, "r.json", c.result)
		command("check", c.name, "r.json").expect(t, 1, "failed: "+c.want)
	}
	write(t, "wide.dat-s", "1\n1\n1000000\n-1\n1 1 1 1 1\n")
	command("check", "wide.dat-s", "r.json").expect(t, 2, "-memory")
}

func TestCheckNamesTheSavedParams(t *testing.T) {
	inFolder(t, map[string]string{"m.forall": "param floor = 5\nvar x\nminimize x\nx >= floor\n"})
	write(t, "r.json", command("solve", "m.forall", "-set", "floor=1", "-json").out)
	command("check", "m.forall", "r.json").expect(t, 0, "floor = 1")
	command("check", "m.forall", "r.json", "-set", "floor=5").expect(t, 1, "failed")
}

func TestTimeRunsOutBeforeASolverStarts(t *testing.T) {
	inFolder(t, map[string]string{"m.forall": "var x\nminimize sum(i in 1..1e5, (x - i)^2)\n"})
	command("solve", "m.forall", "-time", "1ns", "-plot", "p.svg").expect(t, 1, "time_limit: the time limit was reached before")
	if r := command("solve", "m.forall", "-time", "1ns", "-json").record(t); r.Status != "time_limit" {
		t.Errorf("the status is %s", r.Status)
	}
}
