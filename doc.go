// Package forall holds the words that all of this module's solvers share.
//
// Each solver minimises f(x) over a different kind of feasible set:
//
//	qp     l <= Ax <= u                             convex quadratic f
//	conic  Ax + b in K,  F(x) positive semidefinite  convex quadratic f, affine F
//	sip    g(x, t) <= 0 for all t in T               smooth f, less a log-det term
//	soc    g(x, t) in a second-order cone for all t  smooth f
//	sdp    g(x) = 0,  X(x) positive semidefinite     smooth f, nonlinear X
//
// All five have one shape:
//
//	res, err := sip.Solve(ctx, problem, settings) // one shot
//
//	s, err := sip.NewSolver(problem, settings) // checks the input, allocates
//	res, err := s.Solve(ctx, start)            // res is valid until the next call
//
// An error means bad input and names the entry at fault. How a run ended is
// the result's [Status]. A nil start is a cold start, and the Point of an
// earlier result is a warm one. A Solver serves one goroutine at a time.
//
// Package model reads problems written as text and picks the solver.
package forall
