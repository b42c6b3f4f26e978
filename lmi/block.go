package lmi

import "github.com/forall/forall/dense"

// Constant is the Var of an [Entry] that belongs to the constant term F0.
const Constant = -1

// Entry is one element of one coefficient matrix. Indices count from 0. An
// entry may lie in either triangle and stands for both positions, (Row, Col)
// and (Col, Row). Entries for the same position add.
type Entry struct {
	// Var is the variable that the entry multiplies, or [Constant].
	Var      int
	Row, Col int
	Value    float64
}

// Block is the symmetric affine matrix function F0 + x_1 F_1 + ... + x_n F_n.
// Its coefficients are given by Entries or by Dense, never both.
type Block struct {
	// Size is the order of the matrix.
	Size int
	// Diagonal promises that every coefficient is diagonal. Wherever a value
	// of such a block appears, it is stored as a 1 by Size matrix.
	Diagonal bool
	// Entries lists the nonzero elements in any order.
	Entries []Entry
	// Dense holds F0, F1, ..., Fn, each symmetric with both triangles filled.
	// An empty matrix stands for zero.
	Dense []dense.Matrix
}
