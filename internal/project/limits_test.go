package project

import (
	"fmt"
	"runtime"
	"strings"
	"testing"
)

// TestLimitsUnderAMemoryCap gives the command small files that ask for huge
// amounts. With its data capped at 1 GB, it must refuse each one in words.
func TestLimitsUnderAMemoryCap(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("needs Linux's ulimit -d")
	}
	dir := t.TempDir()
	shell(t, dir, `cd "$SOURCE" && go install ./cmd/forall`)
	// The last of these is 300 MB of blank lines, in 300 kB.
	shell(t, dir, `head -c 1000000 /dev/zero | tr '\0' '\n' | gzip > one.gz; for i in $(seq 300); do echo one.gz; done | xargs cat > bomb.cbf.gz`)
	var columns strings.Builder
	for j := range 60_000 {
		fmt.Fprintf(&columns, " x%d cost 1\n", j)
	}
	for _, c := range []struct{ name, content, want string }{
		{"variables.dat-s", "1000000000\n1\n1\n", "7.45 GiB"},
		{"block.dat-s", "1\n1\n900000\n1\n" + chain(30_000), "of workspace"},
		{"block.dat", "1\n1\n900000\n1\n{1}\n", "truncated"},
		{"variables.cbf", "VER\n3\nOBJSENSE\nMIN\nVAR\n1000000000 1\nF 1000000000\n", "7.45 GiB"},
		{"matrix.cbf", "VER\n3\nOBJSENSE\nMIN\nPSDVAR\n1\n100000\n", "Limits.Size"},
		{"entries.cbf", "VER\n3\nOBJSENSE\nMIN\nVAR\n1 1\nF 1\nOBJACOORD\n2000000000\n0 1\n", "truncated"},
		{"dense.qps", "NAME\nROWS\n N cost\nCOLUMNS\n" + columns.String() + "QUADOBJ\n x0 x0 1\nENDATA\n", "GiB"},
		{"variables.forall", "var x[1..1000000000]\nminimize x[1]\n", "limit"},
		{"matrix.forall", "var X symmetric 100000\nminimize trace(X)\n", "limit"},
		{"range.forall", "var x\nminimize sum(k in 1..1e12, k*x)\n", "limit"},
		{"loops.forall", "var x\nminimize sum(i in 1..100000, sum(j in 1..100000, sin(i*x + j)))\n", "limit"},
		{"nesting.forall", "var x\nminimize " + strings.Repeat("(", 1e5) + "x" + strings.Repeat(")", 1e5), "limit"},
		{"workspace.forall", "var x[1..50000]\nminimize x[1]\nforall t in [0, 1]: x[1] >= t\n", "of workspace"},
		{"bomb.cbf.gz", "", "256 MiB"},
	} {
		if c.content != "" {
			save(t, dir, c.name, c.content)
		}
		out := shell(t, dir, "ulimit -d 1000000; bin/forall solve -time 20s "+c.name+" || echo exit $?")
		if !strings.HasPrefix(out, c.name) || !strings.HasSuffix(out, "exit 2\n") || !strings.Contains(out, c.want) {
			t.Errorf("%s: want %q and exit 2, but got %.600s", c.name, c.want, out)
		}
	}
	if out := shell(t, dir, "ulimit -d 1000000; bin/forall fir -taps 1000000000 -band 0:0.2:1 -band 0.3:1:0 || echo exit $?"); !strings.HasSuffix(out, "exit 2\n") || strings.Contains(out, "goroutine") {
		t.Errorf("a billion taps: %.600s", out)
	}
}

// chain returns entries of F1 that join n rows of a block.
func chain(n int) string {
	var lines strings.Builder
	for i := 1; i < n; i++ {
		fmt.Fprintln(&lines, 1, 1, i, i+1, 1)
	}
	return lines.String()
}
