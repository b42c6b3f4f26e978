package cases

import (
	"encoding/json"
	"math"
	"os"
	"strconv"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/testenv"
	"github.com/forall/forall/soc"
)

func TestSISOCPReferenceValues(t *testing.T) {
	for _, row := range testenv.Table(t, "sisocp", "optima.tsv") {
		if row["name"][:3] != "ran" {
			continue
		}
		t.Run(row["name"], func(t *testing.T) {
			want, _ := strconv.ParseFloat(row["upper"], 64)
			res, err := soc.Solve(t.Context(), readSISOCP(t, row["name"]).problem(), soc.Settings{})
			if err != nil {
				t.Fatal(err)
			}
			t.Logf("%d iterations, error %.1e", res.Iterations, res.Objective-want)
			if res.Status != forall.Optimal || !(math.Abs(res.Objective-want) <= 1e-8*math.Abs(want)) || res.Violation > 1e-9 {
				t.Errorf("%+v, want %.15g", res.Summary, want)
			}
		})
	}
}

func readSISOCP(t *testing.T, name string) quadraticSISOCP {
	var file struct {
		Quadratic [][]float64 `json:"M"`
		C         []float64
		Cones     []struct {
			A [][][]float64
			B [][]float64
		}
	}
	text, err := os.ReadFile(testenv.Data(t, "sisocp", name+".json"))
	if err == nil {
		err = json.Unmarshal(text, &file)
	}
	if err != nil {
		t.Fatal(err)
	}
	c := quadraticSISOCP{quadratic: dense.FromRows(file.Quadratic), linear: file.C}
	for _, stored := range file.Cones {
		var cone polynomialCone
		for l := range stored.B[0] {
			a, b := dense.New(len(stored.B), len(file.C)), make([]float64, len(stored.B))
			for i := range b {
				b[i] = stored.B[i][l]
				for j := range file.C {
					a.Set(i, j, stored.A[i][j][l])
				}
			}
			cone.a, cone.b = append(cone.a, a), append(cone.b, b)
		}
		c.cones = append(c.cones, cone)
	}
	return c
}
