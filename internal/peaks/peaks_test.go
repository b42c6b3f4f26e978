package peaks

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/index"
	"github.com/forall/forall/internal/testenv"
)

var side = index.Range{Lo: -1, Hi: 1}

func cut(set index.Set, h ...func(t []float64) float64) index.Set {
	set.Where = forall.Functions{Len: len(h), Value: func(dst, t []float64) {
		for i := range h {
			dst[i] = h[i](t)
		}
	}}
	return set
}

func ball(t []float64) float64 {
	sum := 1.0
	for _, v := range t {
		sum -= v * v
	}
	return sum
}

func newSearcher(t *testing.T, set index.Set) *Searcher {
	t.Helper()
	s, err := New(set, Samples(set, 1), 300)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func sample(s *Searcher, level int, f func([]float64) float64) []float64 {
	var values []float64
	for p := s.Points(level); len(p) > 0; p = p[s.dim:] {
		values = append(values, f(p[:s.dim]))
	}
	return values
}

func search(t *testing.T, set index.Set, f func([]float64) float64) []Peak {
	t.Helper()
	s := newSearcher(t, set)
	found, ok := s.Maxima(0, Function{Value: f, Noise: 4e-16}, sample(s, 0, f))
	if !ok || len(found) == 0 {
		t.Fatalf("the search gave %v, %v", found, ok)
	}
	return found
}

func TestHighestPeak(t *testing.T) {
	square, cube, root := index.Product(side, side), index.Product(side, side, side), math.Sqrt
	for _, c := range []struct {
		name  string
		set   index.Set
		f     func(t []float64) float64
		at    Point
		close float64
	}{
		{"interior", index.Interval(0, 3), func(t []float64) float64 { return math.Sin(t[0]) }, Point{math.Pi / 2}, 1e-11},
		{"end", index.Interval(0, 1), func(t []float64) float64 { return math.Sin(t[0]) }, Point{1}, 0},
		{"point", index.Interval(0.3, 0.3), func(t []float64) float64 { return math.Sin(t[0]) }, Point{0.3}, 0},
		{"in the first cell", index.Interval(0, 1), func(t []float64) float64 { return -1e4 * (t[0] - 1e-5) * (t[0] - 1e-5) }, Point{1e-5}, 1e-12},
		{"union", index.Union(index.Range{Lo: 0, Hi: 1}, index.Range{Lo: 2, Hi: 3}), func(t []float64) float64 { return math.Sin(t[0]) }, Point{2}, 0},
		{"kink", index.Interval(0, 1), func(t []float64) float64 { return t[0]/3 - math.Abs(t[0]-0.3137) }, Point{0.3137}, 1e-13},
		{"infinite slope", index.Interval(0, 1), func(t []float64) float64 { return -root(t[0]) }, Point{}, 0},
		{"quartic", index.Interval(0, 1), func(t []float64) float64 { return -math.Pow(t[0]-0.41, 4) }, Point{0.41}, 1e-3},
		{"cut line", cut(index.Interval(-2, 2), ball), func(t []float64) float64 { return t[0] }, Point{1}, 1e-14},
		{"narrow valley", square, func(t []float64) float64 {
			return -math.Pow(t[0]-0.3, 2) - 1e3*math.Pow(t[1]-t[0]*t[0], 2)
		}, Point{0.3, 0.09}, 1e-8},
		{"face", square, func(t []float64) float64 { return 3*t[0] - math.Pow(t[1]-0.2*t[0], 2) }, Point{1, 0.2}, 1e-10},
		{"flat side", index.Product(index.Range{Lo: 2, Hi: 2}, side), func(t []float64) float64 { return -math.Pow(t[1]-0.2*t[0], 2) }, Point{2, 0.4}, 1e-10},
		{"sharp ridge", square, func(t []float64) float64 {
			return -math.Abs(t[0]-0.7*t[1]-0.1) - math.Pow(t[1]-0.3, 2)
		}, Point{0.31, 0.3}, 1e-6},
		{"disc", cut(square, ball), func(t []float64) float64 { return 3*t[0] + 4*t[1] }, Point{0.6, 0.8}, 1e-9},
		{"undefined outside", cut(square, ball), func(t []float64) float64 { return 3*t[0] + 4*t[1] + 0*root(ball(t)) }, Point{0.6, 0.8}, 1e-7},
		{"corner of two conditions", cut(square, ball, func(t []float64) float64 { return 0.6 - t[1] }),
			func(t []float64) float64 { return t[0] + 4*t[1] }, Point{0.8, 0.6}, 1e-12},
		{"condition meets face", cut(index.Product(side, index.Range{Lo: 0, Hi: 0.6}), ball),
			func(t []float64) float64 { return t[0] + 4*t[1] }, Point{0.8, 0.6}, 1e-12},
		{"circle", cut(square, ball, func(t []float64) float64 { return -ball(t) }), func(t []float64) float64 { return -3*t[0] + 4*t[1] }, Point{-0.6, 0.8}, 1e-8},
		{"disc within a cell", cut(square, func(t []float64) float64 { return 1e-6 - math.Pow(t[0]-0.33, 2) - math.Pow(t[1]-0.11, 2) }),
			func(t []float64) float64 { return t[0] }, Point{0.331, 0.11}, 1e-8},
		{"ball", cut(cube, ball), func(t []float64) float64 { return t[0] + 2*t[1] - 2*t[2] }, Point{1. / 3, 2. / 3, -2. / 3}, 1e-9},
		{"edge of a cube", cube, func(t []float64) float64 { return t[0] - t[1] - math.Pow(t[2]-0.123, 2) }, Point{1, -1, 0.123}, 1e-10},
	} {
		t.Run(c.name, func(t *testing.T) {
			top := search(t, c.set, c.f)[0]
			if want := c.f(c.at[:c.set.Dim()]); norm(along(top.T, -1, c.at)) > c.close || top.Value < want-1e-12 {
				t.Errorf("got %g at %v, want %g at %v", top.Value, top.T, want, c.at)
			}
		})
	}
}

func TestEveryRippleIsRefined(t *testing.T) {
	const degree = 60
	found := search(t, index.Interval(-1, 1), func(t []float64) float64 { return math.Cos(degree * math.Acos(t[0])) })
	if len(found) != degree/2+1 {
		t.Fatalf("%d peaks, want %d", len(found), degree/2+1)
	}
	if lowest := found[len(found)-1]; lowest.Value < 1-1e-13 {
		t.Errorf("the peak at %v has height %v", lowest.T, lowest.Value)
	}
}

func TestPlateausGiveFewPeaks(t *testing.T) {
	square := index.Product(side, side)
	if found := search(t, square, func([]float64) float64 { return 1 }); len(found) != 1 {
		t.Errorf("a constant has %d peaks", len(found))
	}
	found := search(t, square, func(t []float64) float64 { return -math.Pow(ball(t)-0.5, 2) })
	if len(found) > 300 || found[len(found)-1].Value < -1e-12 {
		t.Errorf("a ring has %d peaks, the lowest %v", len(found), found[len(found)-1].Value)
	}
}

func TestSeedsFindSpikes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for trial := range 40 {
		dim, width := 1+trial%2, math.Pow(10, -3-float64(trial%5))
		set := index.Product([]index.Range{side, side}[:dim]...)
		centre := Point{rng.Float64() - 0.5, rng.Float64() - 0.5}
		set.Seeds = [][]float64{[]float64{centre[0] + 2*width*rng.Float64(), centre[1] - width}[:dim]}
		top := search(t, set, func(t []float64) float64 {
			sum := 0.0
			for k := range t {
				sum += math.Pow((t[k]-centre[k])/width, 2)
			}
			return math.Exp(-sum) + 0.1*math.Cos(t[0]-centre[0])
		})[0]
		if math.Abs(top.Value-1.1) > 1e-11 {
			t.Errorf("dimension %d, width %g: the top is %v", dim, width, top.Value)
		}
	}
}

// On the unit circle, the maximiser of v't is v/|v|, whose derivative is known.
func TestMotionOnACurvedBoundary(t *testing.T) {
	top := search(t, cut(index.Product(side, side), ball), func(t []float64) float64 { return 3*t[0] + 4*t[1] })[0]
	for i, row := range [2]Point{{0.64 / 5, -0.48 / 5}, {-0.48 / 5, 0.36 / 5}} {
		if norm(along(row, -1, top.Motion[i])) > 1e-5 {
			t.Errorf("row %d is %v, want %v", i, top.Motion[i], row)
		}
	}
}

func TestNaNIsReportedWithItsIndex(t *testing.T) {
	s := newSearcher(t, index.Interval(0, 1))
	f := func(t []float64) float64 { return math.Sqrt(0.5 - t[0]) }
	_, ok := s.Maxima(0, Function{Value: f}, sample(s, 0, f))
	if at, v := s.Failure(); ok || at[0] <= 0.5 || !math.IsNaN(v) {
		t.Errorf("ok is %v, with %v at %v", ok, v, at)
	}
}

func TestEmptySetIsRefused(t *testing.T) {
	if _, err := New(cut(index.Interval(2, 3), ball), 33, 10); err != errEmpty {
		t.Errorf("the error is %v", err)
	}
}

func TestRepeatedSearchAllocatesNothing(t *testing.T) {
	s := newSearcher(t, cut(index.Product(side, side), ball))
	f := func(t []float64) float64 { return math.Sin(5*t[0]) - math.Abs(t[1]-0.1) }
	values := sample(s, 1, f)
	testenv.NoAllocations(t, func() {
		if s.Reset() == nil {
			s.Maxima(1, Function{Value: f, Noise: 4e-16}, values)
		}
	})
}
