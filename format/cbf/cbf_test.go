package cbf

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/forall/forall/conic"
	"github.com/forall/forall/format"
	"github.com/forall/forall/lmi"
)

const everySection = `# one of each
VER
3
OBJSENSE
MAX
PSDVAR
1
2
VAR
2 2
F 1
L- 1
PSDCON
1
2
CON
4 3
F 1
L- 1
Q 2

OBJFCOORD
1
0 1 0 3
OBJACOORD
1
0 5
OBJBCOORD
7
FCOORD
1
1 0 1 1 2
ACOORD
2
0 0 9
2 1 4
BCOORD
1
1 -6
HCOORD
1
0 0 0 1 8
DCOORD
1
0 1 1 1
`

func read(content string) (*File, error) {
	return Read(strings.NewReader(content), "f.cbf", format.Limits{})
}

func TestEverySection(t *testing.T) {
	want := &File{Maximize: true, Scalars: 2, Matrices: []int{2}, Problem: conic.Problem{
		Linear: []float64{-5, 0, 0, -6, 0}, Constant: -7,
		A:      []conic.Entry{{Row: 3, Col: 1, Value: -1}, {Row: 0, Col: 4, Value: -2}, {Row: 1, Col: 1, Value: 4}},
		Offset: []float64{6, 0, 0, 0},
		Cones:  []conic.Cone{{Kind: conic.NonNegative, Size: 1}, {Kind: conic.SecondOrder, Size: 2}, {Kind: conic.NonNegative, Size: 1}},
		PSD: []lmi.Block{
			{Size: 2, Entries: []lmi.Entry{{Var: 0, Row: 1, Value: 8}, {Var: lmi.Constant, Row: 1, Col: 1, Value: 1}}},
			{Size: 2, Entries: []lmi.Entry{{Var: 2, Value: 1}, {Var: 3, Row: 1, Value: 1}, {Var: 4, Row: 1, Col: 1, Value: 1}}},
		},
	}}
	for _, content := range []string{everySection, "\ufeff" + strings.NewReplacer("\n", " \r\n", " ", "\t").Replace(everySection)} {
		got, err := read(content)
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Errorf("%v\n%s", err, diff)
		}
	}
}

func TestErrorsNameThePlace(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{"VER\n3\n", "", "2:1: a CBF file starts with VER"},
		{"PSDCON", "INT\n1\n0\nPSDCON", "13:1: INT: integer variables are not supported"},
		{"Q 2", "EXP 2", `20:1: "EXP": exponential cones are not supported`},
		{"Q 2", "@0:POW 2", "power cones are not supported"},
		{"Q 2", "Q 1", "17:1: 4 rows are declared, but the cones hold 3"},
		{"2 2\n", "1000000000 2\n", "above the limit of 1000000"},
		{"PSDVAR\n1\n2", "PSDVAR\n1\n50000", "unknowns in matrix variables is 1250025000"},
		{"2 1 4", "2 2 4", "36:3: the variable is 2, outside 0 to 1"},
		{"2 1 4", "0 0 4", "36:1: this entry of ACOORD was already given on line 35"},
		{"ACOORD\n2", "ACOORD\n1", "36:1: expected a keyword"},
		{"ACOORD\n2", "ACOORD\n3", "37:1: expected an entry of ACOORD"},
		{"\n0 1 1 1\n", "", "ends before an entry of DCOORD"},
		{"DCOORD", "CHANGE", "a sequence of problems is not supported"},
	} {
		if _, err := read(strings.Replace(everySection, c.old, c.new, 1)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("error is %v, want %q", err, c.want)
		}
	}
}
