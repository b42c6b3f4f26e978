package eig_test

import (
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/eig"
	mt "github.com/forall/forall/internal/mattest"
	"github.com/forall/forall/internal/testenv"
)

// readNumbers returns the numbers of a file, after the order that heads it.
func readNumbers(t *testing.T, path string) []float64 {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	var numbers []float64
	for _, field := range strings.Fields(strings.ToUpper(string(text)))[1:] {
		field = strings.Replace(field, "D", "E", 1)
		// Fortran drops the E before an exponent of three digits.
		if i := strings.LastIndexAny(field, "+-"); i > 0 && field[i-1] != 'E' {
			field = field[:i] + "E" + field[i:]
		}
		x, err := strconv.ParseFloat(field, 64)
		if err != nil {
			t.Fatal(path, err)
		}
		numbers = append(numbers, x)
	}
	return numbers
}

// TestPublishedSpectra runs the collection of hard tridiagonal matrices by
// Marques, Demmel, Voemel and Parlett (ACM TOMS 35, 2008).
func TestPublishedSpectra(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(testenv.Data(t, "tridiag"), "*.dat"))
	maxN := 250
	if testenv.Long() {
		maxN = 2200
	} else if testing.Short() {
		t.Skip("reads many files")
	}
	ws := dense.NewWorkspace(1)
	s := eig.New(maxN, ws)
	var count, published int
	var worstValue, worstResidual, worstOrthogonality float64
	for _, path := range paths {
		numbers := readNumbers(t, path)
		n := len(numbers) / 3
		if n > maxN {
			continue
		}
		d, e := make([]float64, n), make([]float64, n)
		for i := range n {
			d[i], e[i] = numbers[3*i+1], numbers[3*i+2]
		}
		// A few matrices have no published spectrum; there the two routes check each other.
		if !s.FactorizeTridiagonal(d, e[:n-1], false) {
			t.Fatal(path, "failed")
		}
		byQL := append([]float64(nil), s.Values()...)
		want, spectrum := byQL, strings.TrimSuffix(path, ".dat")+".eig"
		if _, err := os.Stat(spectrum); err == nil {
			want = readNumbers(t, spectrum)
			published++
		}
		if !s.FactorizeTridiagonal(d, e[:n-1], true) {
			t.Fatal(path, "failed with vectors")
		}
		norm, v := mt.Max(mt.Column(want)), s.Vectors()
		var value, residual float64
		for k, lambda := range s.Values() {
			value = max(value, math.Abs(lambda-want[k])/norm, math.Abs(byQL[k]-want[k])/norm)
			residual = max(residual, residualNorm(d, e, norm, lambda, v.Row(k)))
		}
		gram := mt.Identity(n)
		ws.RankK(gram, 1, v, dense.Plain, -1)
		residual, orthogonality := residual/(float64(n)*mt.Eps), mt.Max(gram)/(float64(n)*mt.Eps)
		if !(value <= 1e-13 && residual <= 2 && orthogonality <= 2) {
			t.Errorf("%s: values off by %.2g of the norm; residual %.2g and orthogonality %.2g times n eps",
				filepath.Base(path), value, residual, orthogonality)
		}
		count++
		worstValue, worstResidual, worstOrthogonality = max(worstValue, value), max(worstResidual, residual), max(worstOrthogonality, orthogonality)
	}
	if published == 0 {
		t.Fatal("no matrix was compared")
	}
	t.Logf("%d matrices, %d with published spectra: values to %.2g of the norm; residual %.2g and orthogonality %.2g times n eps",
		count, published, worstValue, worstResidual, worstOrthogonality)
}

// residualNorm returns |T x - lambda x| / norm.
func residualNorm(d, e []float64, norm, lambda float64, x []float64) float64 {
	sum := 0.0
	for i := range x {
		r := (d[i] - lambda) * x[i]
		if i > 0 {
			r += e[i-1] * x[i-1]
		}
		if i+1 < len(x) {
			r += e[i] * x[i+1]
		}
		sum += (r / norm) * (r / norm)
	}
	return math.Sqrt(sum)
}
