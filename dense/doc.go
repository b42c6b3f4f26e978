// Package dense provides row-major matrices and the operations that the
// solvers spend their time in:
//
//	C = alpha op(A) op(B) + beta C     in full, or the lower triangle alone
//	B = op(L) B,  B = B op(L)          L lower triangular; also with its inverse
//	y = alpha op(A) x + beta y
//	A = Q R                            Q orthogonal, R upper triangular
//
// where op is [Plain] or [Transposed].
//
// These rules hold here and in packages chol and eig:
//
//   - The output is the receiver or the first argument. It must not overlap
//     an input, though both may be disjoint views of one matrix.
//   - Of a triangular or symmetric input, only the lower triangle counts.
//   - If beta is 0, the output is not read, so it may hold NaN.
//   - Mismatched shapes cause a panic. A numerical failure is a return value.
//   - With one worker, a call that has been made before allocates nothing.
//   - Results are bit-identical for any number of workers. They differ by
//     rounding between processors, and between the paths that [Kernel] names.
package dense
