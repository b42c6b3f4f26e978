// Package model solves optimisation problems that are written as text:
//
//	minimise    f(x) - sum of w * logdet(G(x))
//	subject to  h(x) = 0,  c(x) <= 0,  F(x) positive semidefinite,
//	            g(x, t) <= 0 for all t in T,
//
// where f, c and g may hold abs, max and norm. For example:
//
//	var err
//	var c[0..3]
//	minimize err
//	forall t in [-1, 1]: abs(exp(t) - sum(k in 0..3, c[k]*t^k)) <= err
//
// The package differentiates the model, finds its structure, picks the solver
// to suit, and reports the answer in the model's own names. The language is
// described in docs/language.md.
//
// An error that has a place in the model is a [*format.Error]. How a run ended
// is the result's status; for a nonconvex model, Optimal means a KKT point.
package model
