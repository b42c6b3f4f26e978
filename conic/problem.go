package conic

import (
	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/lmi"
)

// Problem is
//
//	minimise    x'Qx/2 + Linear'x + Constant
//	subject to  Ax + Offset in Cones[0] x Cones[1] x ...
//	            F(x) positive semidefinite, for each block F of PSD.
type Problem struct {
	// Linear is the linear cost c. Its length is the number of variables.
	Linear []float64
	// Quadratic lists the entries of the positive semidefinite matrix Q. An
	// entry may lie in either triangle and stands for both positions.
	Quadratic []Entry
	// Constant is added to the objective.
	Constant float64
	// A lists the entries of the constraint matrix.
	A []Entry
	// Offset has one element for each row of A.
	Offset []float64
	// Cones divides the rows among the cones, in order.
	Cones []Cone
	// PSD holds the linear matrix inequalities.
	PSD []lmi.Block
}

// Entry is one element of a sparse matrix. Indices count from 0, and entries
// for the same position add.
type Entry struct {
	Row, Col int
	Value    float64
}

// Kind names a cone of vectors s.
type Kind int

// The cones that rows may be placed in.
const (
	// Zero is s = 0: the rows are equalities.
	Zero Kind = iota
	// NonNegative is s >= 0.
	NonNegative
	// SecondOrder is s[0] >= |s[1:]|.
	SecondOrder
	// Rotated is 2 s[0] s[1] >= |s[2:]|^2 with s[0], s[1] >= 0.
	Rotated
)

// Cone takes the next Size rows.
type Cone struct {
	Kind Kind
	Size int
}

// Settings are the solver's options. The zero value selects the defaults.
type Settings struct {
	forall.Settings
}

// Point is a primal and dual point. At a solution, with Z the dual matrices,
//
//	Qx + c = A'Y + (sum over the blocks of <F_i, Z>)_i.
type Point struct {
	X []float64
	// Y has one multiplier for each row of A. It is free on the rows of a Zero
	// cone, and lies in each of the other cones.
	Y []float64
	// PSD has the dual matrix of each block; that of a Diagonal block is 1 by Size.
	PSD []dense.Matrix
}

// Result is the outcome of a solve.
//
// If the status is Infeasible, Y and PSD hold the certificate: they lie in the
// dual cones, A'Y + (<F_i, Z>)_i = 0, and Offset'Y + <F0, Z> = -1. X is then
// zero, and Residuals.Dual is the certificate's error.
type Result struct {
	forall.Summary
	Point
	// Ray is set if the status is Unbounded. It is a direction d with c'd = -1
	// and Qd = 0 along which every constraint stays satisfied. X is then a
	// feasible point.
	Ray []float64
}
