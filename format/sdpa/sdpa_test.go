package sdpa

import (
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/forall/forall/conic"
	"github.com/forall/forall/format"
	"github.com/forall/forall/internal/testenv"
	"github.com/forall/forall/lmi"
)

func read(name, content string) (*File, error) {
	return Read(strings.NewReader(content), name, format.Limits{})
}

// small is: minimise x1 + 3 x2 with x1 >= 4 and [x1 2; 2 x2] semidefinite.
func small() conic.Problem {
	return conic.Problem{Linear: []float64{1, 3}, PSD: []lmi.Block{
		{Size: 1, Diagonal: true, Entries: []lmi.Entry{{Var: lmi.Constant, Value: -4}, {Var: 0, Value: 1}}},
		{Size: 2, Entries: []lmi.Entry{{Var: lmi.Constant, Col: 1, Value: 2}, {Var: 0, Value: 1}, {Var: 1, Row: 1, Col: 1, Value: 1}}},
	}}
}

const (
	header  = "2\n2\n-1 2\n1 3\n"
	entries = "0 1 1 1 4\n0 2 1 2 -2\n1 1 1 1 1\n1 2 1 1 1\n2 2 2 2 1\n"
)

func TestFault21FormsOfOneProblem(t *testing.T) {
	for name, content := range map[string]string{
		"plain.dat-s":        header + entries,
		"sparse.dat":         header + entries,
		"remarks.dat-s":      "\"a {title}\n* more\n2=mDIM\n\n2 blocks in all\n(-1, 2) = sizes (2)\n{+1.0,+3.0D+00}\n" + strings.ReplaceAll(entries, "\n", " * note\n"),
		"title.dat-s":        "Example 7\n" + header + entries,
		"letters.DAT-S":      "2\n2\n1L 2S\n1\n3\n" + strings.TrimSpace(entries),
		"lower.dat-s":        header + strings.Replace(entries, "0 2 1 2", "0 2 2 1", 1),
		"triangles.dat-s":    header + entries + "0 2 2 1 -2\n",
		"windows.dat-s":      "\ufeff" + strings.NewReplacer("\n", "\r\n", " ", "\t").Replace(header+entries),
		"dense.dat":          header + "{ {4} { {0, -2},\n {-2, 0} } }\n{ {1} { {1,0}, {0,0} } }\n{ {0} { {0,0}, {0,1} } }\n",
		"five to a line.dat": header + "4 0 -2 -2 0\n1 1 0 0 0\n0 0 0 0 1\n",
	} {
		f, err := read(name, content)
		if err != nil {
			t.Error(err)
		} else if diff := cmp.Diff(&File{Problem: small()}, f); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

func TestErrorsNameThePlace(t *testing.T) {
	for _, c := range []struct{ name, content, want string }{
		{"f.dat-s", "", "f.dat-s:1:1: the file ends before the number of variables"},
		{"f.dat-s", "1000000000\n1\n", "1:1: the number of variables is 1000000000, above the limit of 1000000"},
		{"f.dat-s", "2\n2\n-1 0\n", "3:4: a block size must not be 0"},
		{"f.dat-s", "2\n2\n-1 2\n1\n" + entries, "5:3: the cost vector must have 2 entries"},
		{"f.dat-s", header, "ends before the first matrix entry"},
		{"f.dat-s", header + "0 1 1", "5:5: an entry is five numbers"},
		{"f.dat-s", header + "0 1 1 1 1,5", "this line has 6"},
		{"f.dat-s", header + "3 1 1 1 1", "5:1: the matrix number is 3, outside 0 to 2"},
		{"f.dat-s", header + "1 2 1 3 1", "5:7: the column is 3, outside 1 to 2"},
		{"f.dat-s", header + "1 2 1 1 nan", "5:9: the value must be a finite number"},
		{"f.dat-s", "1\n1\n-2\n1\n1 1 1 2 1", "block 1 is diagonal"},
		{"f.dat-s", header + entries + "1 2 1 1 1", "10:1: entry (1,1) of block 2 of F1 was already given on line 8"},
		{"f.dat-s", header + entries + "0 2 2 1 5", "already given on line 6"},
		{"f.dat", header + "{4} {0 1} {2 0}", "block 2 of F0 ends here, and it is not symmetric"},
		{"f.dat", header + "{4} {0 1} {1 0} {1}", "is it truncated?"},
		{"f.dat", "0\n1\n1\n{1} {2}", "goes on after its last matrix"},
	} {
		if _, err := read(c.name, c.content); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("error is %v, want %q", err, c.want)
		}
	}
}

func TestWarnings(t *testing.T) {
	for content, want := range map[string]string{
		header + entries + "*INTEGER\n*1\n": "f.dat-s:10: the *INTEGER section",
		header + "1 1 1 1 1\n":              "no matrix after F1",
	} {
		if f, err := read("f.dat-s", content); err != nil || len(f.Warnings) != 1 || !strings.Contains(f.Warnings[0], want) {
			t.Errorf("got %+v, %v; want the warning %q", f, err, want)
		}
	}
}

func TestWriteReadsBack(t *testing.T) {
	p := small()
	p.Linear[1] = 1.0 / 3
	// The same problem with a row, and an entry in two parts.
	given := conic.Problem{
		Linear: p.Linear, A: []conic.Entry{{Value: 0.25}, {Value: 0.75}}, Offset: []float64{-4},
		Cones: []conic.Cone{{Kind: conic.NonNegative, Size: 1}}, PSD: p.PSD[1:],
	}
	want := conic.Problem{Linear: p.Linear, PSD: []lmi.Block{p.PSD[1], p.PSD[0]}}
	for name, write := range map[string]func(io.Writer, conic.Problem) error{"f.dat-s": Write, "f.dat": WriteDense} {
		var out strings.Builder
		if err := write(&out, given); err != nil {
			t.Fatal(err)
		}
		if f, err := read(name, out.String()); err != nil {
			t.Error(err)
		} else if diff := cmp.Diff(want, f.Problem); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
	given.Cones[0].Kind = conic.Zero
	var out strings.Builder
	if err := Write(&out, given); err == nil || out.Len() > 0 {
		t.Errorf("an equality gave %v and %q", err, out.String())
	}
}

func TestFilesFromTheWildHaveTheirShapes(t *testing.T) {
	for _, row := range testenv.Table(t, "sdpa_wild", "optima.tsv") {
		content, err := os.ReadFile(testenv.Data(t, "sdpa_wild", row["name"]))
		if err != nil {
			t.Fatal(err)
		}
		f, err := read(row["name"], string(content))
		if err != nil {
			t.Error(err)
			continue
		}
		got := fmt.Sprint(len(f.Problem.Linear))
		for _, b := range f.Problem.PSD {
			if b.Diagonal {
				b.Size = -b.Size
			}
			got += fmt.Sprint(" ", b.Size)
		}
		if want := row["m"] + " " + row["blocks"]; got != want {
			t.Errorf("%s: m and blocks are %s, want %s", row["name"], got, want)
		}
	}
}
