// Package soc solves semi-infinite second-order cone programs:
//
//	minimise    f(x)
//	subject to  g(x, t) in K  for all t in T,  for each ForAll constraint
//	            h(x) = 0,  c(x) <= 0,  Lower <= x <= Upper
//
// where K = { z : z[0] >= |z[1:]| } and all the functions are smooth. The method
// is the local reduction SQP of T. Okuno and M. Fukushima, "Local reduction
// based SQP-type method for semi-infinite programs with an infinite number of
// second-order cone constraints" (2012), whose equation numbers the comments cite.
// T is sampled, as package index describes. For a nonconvex problem, Optimal
// means a KKT point.
//
// The residuals of a result are:
//
//	Primal  the largest violation, over |g| plus 1e-4 of the terms |dg/dx||x| that cancel in it
//	Dual    the gradient of the Lagrangian, over the size of its terms, in equilibrated variables
//	Gap     an estimate of the error in f, over |f| plus 1e-4 of the terms of the Lagrangian
//
// Terms that are far larger than the problem's data, and cancel, count for less.
// The estimate adds up complementarity, each violation times its multipliers,
// the decrease that one more step promises, and what an ill-conditioned basis
// may hide. While it makes progress the solver goes on until that error is small
// beside |f| alone, and each violation beside |g| alone, or until they are rounding.
//
// The defaults are a tolerance of 1e-8 and 200 iterations.
package soc
