// Package sdp solves nonlinear semidefinite programs,
//
//	minimise    f(x)
//	subject to  h(x) = 0,  c(x) <= 0,  Lower <= x <= Upper,
//	            F_k(x) and X_k(x) positive semidefinite,
//
// where each F_k is an affine symmetric matrix, and f, h, c and the symmetric
// matrices X_k are smooth. None need be convex, and any part may be absent, so
// plain nonlinear programs are included. A linear problem is better served by
// package conic.
//
// The method is the primal-dual interior point method of Yamakawa and
// Yamashita, "A differentiable merit function for the shifted perturbed KKT
// conditions of the nonlinear semidefinite programming" (2013). Equation
// numbers are that paper's, and docs/sdp.md maps them to the code.
//
// # Answers
//
// Optimal means a KKT point, which for a nonconvex problem need not be the
// global minimum. With exact or differenced Hessians the solver does not stop
// where it finds negative curvature. It reports Infeasible only for constraints
// that it knows to be convex.
//
// The three residuals are each at most Tol, 1e-8 by default:
//
//	Primal  the largest violation, over the size of that constraint's terms
//	Dual    the largest entry of the gradient of L, over the size of its terms
//	Gap     <X, Z> + |y|'|h|, and what an ill-conditioned basis may hide, over |f|
//
// Each divisor has a floor for the case that it vanishes; docs/sdp.md lists
// them. A gap of e may bound the error in x only to about sqrt(e).
//
// Where the inequalities have an interior, the answer lies strictly inside
// them, and f need be defined only there. No function need be defined outside
// the bounds.
package sdp
