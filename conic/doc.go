// Package conic solves convex problems over cones:
//
//	minimise    x'Qx/2 + c'x + k
//	subject to  Ax + b in K
//	            F0 + x_1 F_1 + ... + x_n F_n  positive semidefinite,
//
// where Q is positive semidefinite, F is block diagonal, and K is a product of
// zero cones, orthants, and plain or rotated second-order cones. That covers
// linear, quadratic, second-order cone and semidefinite programs.
//
// A problem in primal form is written the same way, with a scalar variable for
// each entry of a cone or matrix variable. The solver notices, and works with
// whichever side is smaller.
//
// The method is Mehrotra's predictor-corrector from an infeasible start. It
// needs no interior point, and rows may be dependent or empty.
//
// # Accuracy
//
// With the multipliers y and Z, and the dual objective d = k - x'Qx/2 - b'y -
// <F0, Z>, the residuals of a point whose objective is p are
//
//	Primal  the largest, over the cones, of the violation / (1 + the cone's largest |constant|)
//	Dual    |Qx + c - A'y - (<F_i, Z>)_i|_2 / (1 + max(|c|_inf, |Qx|_inf))
//	Gap     max(|p - d|, |y'(Ax + b) + <F(x), Z>|) / (1 + |p| + |d|).
//
// Each equality or orthant row counts as a cone. A block's violation is its least
// eigenvalue, negated. These are the DIMACS errors; y and Z are always inside
// their cones. If leaving k out of |p| + |d| makes the sum smaller, it is left out.
//
// Optimal means that all three are within Settings.Tol, and that the same
// measures in equilibrated units are within a small multiple of it. The default
// Tol is 1e-7, which is what double precision reaches on degenerate semidefinite
// problems. Well-posed ones reach 1e-9 or less. The default MaxIterations is 200.
//
// A gap of e bounds the error in the objective by about e, but that in x only by
// about the root of e if a constraint is active with a zero multiplier.
package conic
