// Package qp solves dense convex quadratic programs,
//
//	minimise    x'Qx/2 + c'x + c0
//	subject to  RowLower <= Ax <= RowUpper,  Lower <= x <= Upper,
//
// by the dual active-set method of Goldfarb and Idnani. It needs no feasible
// start, and ends on the active constraints to within rounding. A singular Q,
// zero included, is handled by proximal iterations, whose limit solves the
// problem as given. An indefinite Q is refused with [ErrIndefinite].
//
// A result is Optimal if these three residuals are at most Settings.Tol. With b
// the side of a row that is in question, and bounds counted as rows:
//
//	Primal  max over rows of  violation / (|b| + |a|'|x|)
//	Dual    max over variables of  |Qx + c - A'y| / (|Qx| + |c| + |A|'|y|)
//	Gap     sum of |y| |a'x - b|  /  (|x'Qx| + |c|'|x| + sum of |y| (|b| + |a|'|x|))
//
// These ratios do not depend on the units of the cost, a row or a variable. Each
// denominator also holds 1e-5 of the largest term whose rounding could have
// reached it, so that entries which should be zero can pass. If the rows are
// ill-conditioned where Q is flat, a stricter test applies: see docs/limits.md.
package qp
