// Package sip solves semi-infinite programs with matrix constraints:
//
//	minimise    f(x) - sum of w_k log det G_k(x)
//	subject to  g_i(x, t) <= 0  for all t in T_i
//	            h(x) = 0,  c(x) <= 0,  Lower <= x <= Upper
//	            F_k(x) positive semidefinite
//
// The matrix functions F_k and G_k are affine; f, g, h and c are smooth and need
// not be convex. Any part may be absent. For a nonconvex problem, Optimal means
// a KKT point.
//
// The method is the interior-point SQP of Okuno and Fukushima (2018), whose
// subproblems are solved by exchange. It follows the central path to mu = 0 as
// in their Japanese paper, and finishes by local reduction. The page docs/sip.md
// maps the papers to the code.
//
// # Residuals
//
// A result is Optimal when these three are at most Settings.Tol, and a finer grid
// on each T_i confirms them:
//
//   - Primal is the largest violation, over the largest term of that constraint.
//     Terms above 100 count only for their rounding error.
//   - Dual is the largest entry of the Lagrangian's gradient, over the sum of
//     that entry's terms and the objective's size per unit of that variable. If
//     the constraints are ill-conditioned, it also covers variables in which
//     they are not.
//   - Gap is the sum of all complementarity products, and of each violation
//     times its multipliers, over the objective's size.
//
// The objective's size is its magnitude, but no less than its change over one
// unit of a variable. The iteration aims beyond the tolerance, so that an optimum
// far smaller than that, such as the error of a fit, still gets its relative
// accuracy as far as rounding allows. A gap of e bounds the error in x only to
// about the square root of e.
//
// Each T_i is sampled, not proved: see package index.
package sip
