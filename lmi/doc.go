// Package lmi works with linear matrix inequalities,
//
//	F(x) = F0 + x_1 F_1 + ... + x_n F_n  positive semidefinite,
//
// where F is symmetric and block diagonal. A [Block] describes one to a solver.
//
// The rest of the package is the inner loop of an interior-point method. With
// X = F(x) and a dual matrix Z, both positive definite, such a method takes
// Newton steps on
//
//	(P X P') o (P^-T Z P^-1) = mu I,  where A o B = (AB + BA)/2.
//
// A [Function] evaluates F, a [Factor] tells whether a matrix is inside the cone
// and how far it may move, and a [Scaling] chooses P and gives the dual step and
// the Schur matrix. Equation numbers are those of Okuno and Fukushima's 2018
// paper on semi-infinite programs with a log-det term, whose V is our Z.
//
// Only constructors allocate. Symmetric matrices have both triangles filled.
// A destination must not overlap an argument. A Function and all that was made
// from it share scratch memory, and so serve one goroutine at a time.
package lmi
