// Package qsocp solves the dense subproblems of package soc to full accuracy:
//
//	minimise    Linear'd + d'Bd/2
//	subject to  A_j d + b_j in K_j,  for each cone j.
//
// It first whitens the variables, so that the conditioning of the caller's basis
// does not matter. Then it tries Newton's method from the caller's guess at the
// multipliers, and next the method of multipliers. If neither converges it calls
// package conic, which also tells if there is no solution, and polishes its answer.
package qsocp

import (
	"context"
	"math"
	"slices"

	"github.com/forall/forall"
	"github.com/forall/forall/chol"
	"github.com/forall/forall/conic"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/grow"
	"github.com/forall/forall/internal/valid"
	"github.com/forall/forall/internal/vec"
)

// Cone describes the next Size rows.
type Cone struct {
	Size int
	// Zero makes the one row an equality.
	Zero bool
	// Hard exempts the cone from the elastic slack.
	Hard bool
	// Weight scales the rows to entries of about 1, in the variables d/Unit.
	Weight float64
}

// Program is a subproblem with its workspace, which grows as needed and is kept.
type Program struct {
	// Linear is the cost, and Unit the natural size of each variable.
	Linear, Unit []float64
	// B is Hessian + R'R + Damping diag(Unit)^-2, with R's rows from AddCurvature.
	// Hessian is positive semidefinite, or empty for zero.
	Hessian dense.Matrix
	Damping float64
	// Exact, unless it is empty, is an indefinite matrix that Hessian stands in
	// for. It is used instead where that gives a strict local minimum.
	Exact dense.Matrix
	// Reach is the change to expect in a weighted row.
	Reach float64
	// Elastic replaces the linear cost by a Slack >= 0 that loosens every weighted cone.
	Elastic bool

	// D, Y and Slack are the answer, with Linear + BD = A'Y. Binding says which
	// cones hold it back: one that does not has a multiplier of zero, or nearly.
	D, Y    []float64
	Slack   float64
	Binding []bool

	n           int
	cones       []Cone
	a, b, guess []float64
	root        []float64

	ws       *dense.Workspace
	settings conic.Settings
	white    whitened
	newton   newton
	interior *conic.Solver
	problem  conic.Problem
}

// Floats estimates the memory for n variables and so many rows, in float64 values.
func Floats(n, rows float64) float64 { return 32*(n+8)*(n+8) + 16*rows*(n+8) }

// New returns an empty program in n variables.
func New(n int, ws *dense.Workspace, settings forall.Settings) *Program {
	p := &Program{n: n, ws: ws, Linear: make([]float64, n), D: make([]float64, n)}
	p.settings.Settings = forall.Settings{Tol: interiorTol, Workers: settings.Workers, MaxMemory: settings.MaxMemory}
	p.white.factor = chol.New(n+1, ws)
	p.newton.definite = chol.New(n+1, ws)
	p.newton.factor = chol.NewIndefinite(maxOrder(n+1), ws)
	return p
}

// interiorTol is about the best that an interior-point method reaches.
const interiorTol = 1e-10

// Clear removes the cones and the matrices, and makes room for so many rows.
func (p *Program) Clear(rows int) {
	p.cones, p.a, p.b, p.guess, p.root = p.cones[:0], grow.Empty(p.a, rows*p.n), p.b[:0], p.guess[:0], p.root[:0]
	p.Hessian, p.Exact = dense.Matrix{}, dense.Matrix{}
}

// AddCone appends a cone. It returns zeroed room for A_j, b_j and a guess at the multiplier.
func (p *Program) AddCone(c Cone) (a, b, guess []float64) {
	p.cones = append(p.cones, c)
	return Extend(&p.a, c.Size*p.n), Extend(&p.b, c.Size), Extend(&p.guess, c.Size)
}

// AddCurvature returns zeroed room for a row of R.
func (p *Program) AddCurvature() []float64 { return Extend(&p.root, p.n) }

// Correct sets b so that the cones take the given values at the last answer,
// which is what a second-order correction solves for.
func (p *Program) Correct(values []float64) {
	copy(p.b, values)
	dense.MulVec(p.b, -1, dense.Wrap(len(p.b), p.n, p.a), dense.Plain, p.D, 1)
	copy(p.guess, p.Y)
}

// Violation returns the most by which the answer breaks a weighted cone, slack aside.
func (p *Program) Violation() (worst float64) {
	s := p.newton.work[:len(p.b)]
	copy(s, p.b)
	dense.MulVec(s, 1, dense.Wrap(len(s), p.n, p.a), dense.Plain, p.D, 1)
	for _, c := range p.cones {
		worst = max(worst, -c.Weight*Margin(s[:c.Size]))
		if c.Zero {
			worst = max(worst, c.Weight*s[0])
		}
		s = s[c.Size:]
	}
	return worst
}

// Extend appends count zeros to *s, and returns them.
func Extend(s *[]float64, count int) []float64 {
	from := len(*s)
	*s = slices.Grow(*s, count)[:from+count]
	clear((*s)[from:])
	return (*s)[from:]
}

// Margin returns z[0] - |z[1:]|, which is negative outside the cone.
func Margin(z []float64) float64 { return z[0] - tailNorm(z) }

func tailNorm(z []float64) float64 {
	sum := 0.0
	for _, v := range z[1:] {
		sum += v * v
	}
	if sum > 1e-280 && sum < 1e280 {
		return math.Sqrt(sum)
	}
	return vec.Norm2(z[1:])
}

// Project replaces z by the nearest point of the cone.
func Project(z []float64) {
	switch norm := tailNorm(z); {
	case norm <= z[0]:
	case norm <= -z[0]:
		clear(z)
	default:
		z[0] = (z[0] + norm) / 2
		vec.Scale(z[1:], z[0]/norm)
	}
}

// Solve returns Optimal if it has set the answer, which may be rough. Otherwise
// it returns Infeasible, Unbounded or Stalled.
func (p *Program) Solve(ctx context.Context) forall.Status {
	w, nt := &p.white, &p.newton
	if !p.whiten() {
		return forall.Stalled
	}
	local := w.hessian
	if p.Exact.Rows > 0 {
		local = w.exact
	}
	nt.begin(w, nil, w.guess)
	if nt.run(p.ws, w, local, true) > converged {
		nt.begin(w, nil, w.guess)
		if p.multipliers(coldSigma) > converged {
			if status := p.solveInterior(ctx); status != forall.Optimal {
				return status
			}
		}
		if p.Exact.Rows > 0 {
			nt.tryExact(p.ws, w)
		}
	}
	p.restore()
	if !valid.AllFinite(p.D) || !valid.AllFinite(p.Y) {
		return forall.Stalled
	}
	return forall.Optimal
}

// roughest is the largest residual of an answer that is worth taking as a step.
const roughest = 1e-4

// solveInterior leaves conic's answer, polished, in p.newton.
func (p *Program) solveInterior(ctx context.Context) forall.Status {
	w, c := &p.white, &p.problem
	c.Linear, c.Offset, c.Cones = w.linear, w.b, w.cones
	c.A, c.Quadratic = grow.Empty(c.A, w.a.Rows*w.n), grow.Empty(c.Quadratic, w.n*(w.n+1)/2)
	for i := range w.a.Rows {
		for j, v := range w.a.Row(i) {
			c.A = append(c.A, conic.Entry{Row: i, Col: j, Value: v})
		}
	}
	for i := range w.n {
		for j, v := range w.hessian.Row(i)[:i+1] {
			c.Quadratic = append(c.Quadratic, conic.Entry{Row: i, Col: j, Value: v})
		}
	}
	if p.interior == nil {
		solver, err := conic.NewSolver(conic.Problem{Linear: w.linear[:1]}, p.settings) // each Solve loads the real one
		if err != nil {
			return forall.Stalled
		}
		p.interior = solver
	}
	p.interior.SetProblem(*c)
	res, err := p.interior.Solve(ctx, nil)
	switch {
	case err != nil:
		return forall.Stalled
	case res.Status == forall.Infeasible || res.Status == forall.Unbounded:
		return res.Status
	}
	p.newton.begin(w, res.X, res.Y)
	residual := p.newton.run(p.ws, w, w.hessian, false)
	if residual > converged {
		residual = p.multipliers(warmSigma)
	}
	if !(min(residual, res.Residuals.Max()) <= roughest) {
		return forall.Stalled
	}
	return forall.Optimal
}
