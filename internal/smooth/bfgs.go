package smooth

// BFGS is a positive definite estimate of a Hessian, kept by Powell's damped update.
type BFGS struct {
	// Hessian is the n by n estimate, row-major with both triangles.
	Hessian []float64
	product []float64
	fresh   bool
}

// NewBFGS returns the estimate I for n variables.
func NewBFGS(n int) *BFGS {
	b := &BFGS{Hessian: make([]float64, n*n), product: make([]float64, n)}
	b.Reset()
	return b
}

// Reset returns to the identity, which the next update will rescale.
func (b *BFGS) Reset() {
	b.setDiagonal(1)
	b.fresh = true
}

func (b *BFGS) setDiagonal(d float64) {
	clear(b.Hessian)
	for i := range b.product {
		b.Hessian[i*len(b.product)+i] = d
	}
}

// Update takes a step and the change in the gradient over it, which it overwrites.
func (b *BFGS) Update(step, change []float64) {
	n := len(b.product)
	seen := dot(step, change)
	if b.fresh && seen > 0 {
		b.setDiagonal(seen / dot(step, step))
	}
	b.fresh = false
	for i := range n {
		b.product[i] = dot(b.Hessian[i*n:][:n], step)
	}
	predicted := dot(step, b.product)
	if !(predicted > 0) {
		return
	}
	// Damping keeps the estimate positive definite where the curvature is not.
	if seen < 0.2*predicted {
		theta := 0.8 * predicted / (predicted - seen)
		for i, p := range b.product {
			change[i] = theta*change[i] + (1-theta)*p
		}
		seen = 0.2 * predicted
	}
	for i := range n {
		row := b.Hessian[i*n:][:n]
		for j := range row {
			row[j] += change[i]*change[j]/seen - b.product[i]*b.product[j]/predicted
		}
	}
}

func dot(a, b []float64) (sum float64) {
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}
