// Package lmi describes linear matrix inequalities,
//
//	F(x) = F0 + x_1 F_1 + ... + x_n F_n  positive semidefinite,
//
// where F is block diagonal and symmetric.
package lmi
