package sip_test

import (
	"math"
	"slices"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/index"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/sip"
)

type vector = []float64

func square(v float64) float64 { return v * v }

// plain is a problem given by values alone, so that every derivative is differenced.
func plain(start vector, f func(x vector) float64, set index.Set, g ...func(x, t vector) float64) sip.Problem {
	p := sip.Problem{N: len(start), Start: start, Objective: forall.Function{Value: f}}
	for _, g := range g {
		p.ForAll = append(p.ForAll, sip.Constraint{Set: set, Value: g})
	}
	return p
}

// fit minimises the largest magnitude of e, which is the last variable.
func fit(start vector, set index.Set, e func(x, t vector) float64) sip.Problem {
	n := len(start)
	p := plain(start, nil, set, func(x, t vector) float64 { return e(x, t) - x[n-1] }, func(x, t vector) float64 { return -e(x, t) - x[n-1] })
	p.Objective = last(n)
	return p
}

// affine returns the problem with its constraints, which must be affine, declared so.
func affine(p sip.Problem) sip.Problem {
	p.ForAll = slices.Clone(p.ForAll)
	x := make(vector, p.N)
	for i, c := range p.ForAll {
		p.ForAll[i] = sip.Constraint{Set: c.Set, Affine: func(a, t vector) float64 {
			constant := c.Value(x, t)
			for j := range x {
				x[j] = 1
				a[j] = c.Value(x, t) - constant
				x[j] = 0
			}
			return -constant
		}}
	}
	return p
}

func polynomial(c vector, t float64) (sum float64) {
	for _, v := range slices.Backward(c) {
		sum = sum*t + v
	}
	return sum
}

func aboveTangent(n int) sip.Problem {
	cost := make(vector, n)
	for i := range cost {
		cost[i] = 1 / float64(i+1)
	}
	return plain(make(vector, n), func(x vector) float64 { return vec.Dot(cost, x) }, index.Interval(0, 1),
		func(x, t vector) float64 { return math.Tan(t[0]) - polynomial(x, t[0]) })
}

type classic struct {
	name     string
	isAffine bool
	value    float64
	problem  sip.Problem
}

// classics are the standard test problems of Watson, Coope, Price, Hettich and others.
func classics() []classic {
	unit, half, middle := index.Interval(0, 1), index.Interval(0, math.Pi), index.Interval(-0.5, 0.5)
	side, wide := index.Range{Lo: 0, Hi: 1}, index.Range{Lo: -1, Hi: 1}
	circle := func(x, t vector) float64 { return x[0]*math.Cos(t[0]) + x[1]*math.Sin(t[0]) - 1 }
	second := func(x vector) float64 { return x[1] }
	arc := func(x, t vector) float64 {
		u, v := 0.5-math.Sqrt(0.5)*math.Cos(math.Pi/4-t[0]), 0.5-math.Sqrt(0.5)*math.Sin(math.Pi/4-t[0])
		return x[0] + x[1]*u + x[2]*v - u*u*v
	}
	priceM := plain(vector{0, 0.1}, func(x vector) float64 { return square(x[0]-2) + x[1]*x[1] }, half, circle)
	priceM.Lower, priceM.Upper = vector{-1, -1}, vector{1, 1}
	return []classic{
		{"watson1", false, -0.25, plain(vector{1, 2}, func(x vector) float64 { return x[0]*x[0]/3 + x[0]/2 + x[1]*x[1] - x[1] }, index.Interval(0, 2),
			func(x, t vector) float64 { return x[0]*x[0] + 2*x[0]*x[1]*t[0] - math.Sin(t[0]) })},
		{"watson2", false, 0.1944660113, plain(vector{-1, -1}, func(x vector) float64 { return x[0]*x[0]/3 + x[1]*x[1] + x[0]/2 }, unit,
			func(x, t vector) float64 { return square(1-square(x[0]*t[0])) - x[0]*t[0]*t[0] - x[1]*x[1] + x[1] })},
		{"watson4_n3", true, 0.6490420933, aboveTangent(3)},
		{"watson4_n8", true, 0.6156532236, aboveTangent(8)},
		{"watson5", true, 4.301183781, plain(vector{1, 0.5, 0}, func(x vector) float64 { return math.Exp(x[0]) + math.Exp(x[1]) + math.Exp(x[2]) }, unit,
			func(x, t vector) float64 { return 1/(1+t[0]*t[0]) - polynomial(x, t[0]) })},
		{"watson7", true, 1, plain(vector{2, -1, 1}, func(x vector) float64 { return vec.Dot(x, x) }, index.Product(side, side),
			func(x, t vector) float64 {
				return x[0]*(t[0]+t[1]*t[1]+1) + x[1]*(t[0]*t[1]-t[1]*t[1]) + x[2]*(t[0]*t[1]+t[1]*t[1]+t[1]) + 1
			})},
		{"watson9", true, -12, plain(vector{5, 1, 1, 1, 1, 1}, func(x vector) float64 { return -4*x[0] - 2*(x[3]+x[5])/3 }, index.Product(wide, wide),
			func(x, t vector) float64 { return quadric(x, t) - 3 - square(t[0]*t[0]-t[1]*t[1]) })},
		{"coope_watson14", false, 2.2, plain(vector{0.8, 0.9}, func(x vector) float64 { return 1.21*math.Exp(x[0]) + math.Exp(x[1]) }, unit,
			func(x, t vector) float64 { return t[0] - math.Exp(x[0]+x[1]) })},
		{"price_K", true, -3, plain(vector{0.9, 0}, func(x vector) float64 { return x[1]*x[1] - 4*x[1] }, half, circle)},
		{"price_L", true, 6 - 4*math.Sqrt2, plain(vector{0, -0.1}, func(x vector) float64 {
			return square(x[0]+x[1]-2) + square(x[0]-x[1]) + 30*square(min(0, x[0]-x[1]))
		}, half, circle)},
		{"price_M", true, 1, priceM},
		{"price_N", false, 0, plain(vector{0.5, 0.5}, second, index.Interval(-1, 1),
			func(x, t vector) float64 { return 2*square(x[0]*t[0]) - square(t[0]*t[0]) + x[0]*x[0] - x[1] })},
		{"ksip", true, 0.5757979279, plain(slices.Repeat(vector{2}, 20), func(x vector) (sum float64) {
			for j, v := range x {
				sum += (v*v/2 + v) / float64(j+1)
			}
			return sum
		}, unit, func(x, t vector) float64 { return math.Sin(t[0]) - polynomial(x, t[0]) })},
		{"hettich_zencke", false, 1, fit(vector{0.5, 0}, index.Interval(-1, 1),
			func(x, t vector) float64 { return 1 - t[0]*t[0] - (x[0]*x[0]/2 - 2*x[0]*t[0]) })},
		{"oet1", true, 0.5382453182, fit(vector{0, 0, 0}, index.Interval(0, 2),
			func(x, t vector) float64 { return t[0]*t[0] - x[0]*t[0] - x[1]*math.Exp(t[0]) })},
		{"oet2", false, 0.08715964511, fit(vector{0, 0, 0}, middle,
			func(x, t vector) float64 { return 1/(1+t[0]) - x[0]*math.Exp(x[1]*t[0]) })},
		{"oet5", false, 0.002650088253, fit(vector{1, 1, 1, 1, 1}, index.Interval(0.25, 1),
			func(x, t vector) float64 { return math.Sqrt(t[0]) - x[3] + square(x[0]*t[0]*t[0]+x[1]*t[0]+x[2]) })},
		{"oet7", false, 4.445703778e-05, fit(vector{0, 0, 0, -7, -3, -1, 0}, middle, func(x, t vector) float64 {
			return 1/(1+t[0]) - x[0]*math.Exp(x[3]*t[0]) - x[1]*math.Exp(x[4]*t[0]) - x[2]*math.Exp(x[5]*t[0])
		})},
		{"sipow1", true, -1, plain(vector{0.8, 0.5}, second, index.Interval(0, 2*math.Pi),
			func(x, t vector) float64 { return -2 - circle(x, t) })},
		{"sipow4", true, 0.2729447373, plain(vector{-0.1, 0, 0, 1.2}, func(x vector) float64 { return x[3] }, half,
			arc, func(x, t vector) float64 { return -arc(x, t) - x[3] })},
		{"hettich_log", true, 0.02806315049, fit(make(vector, 7), index.Product(side, index.Range{Lo: 1, Hi: 2.5}),
			func(x, t vector) float64 { return math.Log(t[0]+t[1])*math.Sin(t[0]) - quadric(x, t) })},
	}
}

func quadric(x, t vector) float64 {
	return x[0] + x[1]*t[0] + x[2]*t[1] + x[3]*t[0]*t[0] + x[4]*t[0]*t[1] + x[5]*t[1]*t[1]
}

func TestClassics(t *testing.T) {
	for _, c := range classics() {
		check := func(t *testing.T, p sip.Problem) {
			if testing.Short() && p.N > 5 {
				t.Skip("too large for -short")
			}
			res := optimum(t, p, c.value, 1e-7)
			if worst := worstOnFineGrid(c.problem, res.X); worst > 1e-9 {
				t.Errorf("the violation is %g", worst)
			}
		}
		t.Run(c.name, func(t *testing.T) { check(t, c.problem) })
		if c.isAffine {
			t.Run(c.name+"_affine", func(t *testing.T) { check(t, affine(c.problem)) })
		}
	}
}
