package forall

// Function is a smooth function of the n variables x, given by callbacks.
//
// Throughout the module, a callback writes its answer into dst, which arrives
// zeroed; it must not keep or change its other arguments. A matrix in dst is
// row-major, and a Hessian has both of its triangles filled. A derivative left
// nil is approximated. A function may return NaN outside its domain: a solver
// shortens a step that lands there, and reports an error if it starts there.
type Function struct {
	// Value returns f(x). If it is nil, the function is zero.
	Value func(x []float64) float64
	// Gradient writes the n first derivatives.
	Gradient func(dst, x []float64)
	// Hessian writes the n by n second derivatives.
	Hessian func(dst, x []float64)
	// Linear promises that the function is affine in x, so that no Hessian is needed.
	Linear bool
}

// Functions is a vector g(x) of smooth functions, with the conventions of
// [Function]. The zero value is the empty vector.
type Functions struct {
	// Len is the number of functions.
	Len int
	// Value writes the Len values.
	Value func(dst, x []float64)
	// Jacobian writes the Len by n first derivatives, one function a row.
	Jacobian func(dst, x []float64)
	// Hessian writes the n by n sum of weights[i] times the Hessian of function i.
	Hessian func(dst, x, weights []float64)
	// Linear promises that every function is affine in x.
	Linear bool
}
