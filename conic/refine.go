package conic

import (
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/grow"
	"github.com/forall/forall/internal/vec"
)

// krylovSteps caps the corrections that are combined in one round.
const krylovSteps = 8

// A step's error is weighed against the residual plus so many tolerances.
const errorFloor = 4

// refinement improves a direction by generalised conjugate residuals, with the
// factorised system as the preconditioner. Late in a run the factors are wrong
// in a few directions, where plain iterative refinement would diverge.
//
// A correction is (du, dy, dt) end to end. A defect is the error in (2), then
// that in the border's rows, then a zero. Each of its entries is weighted so that
// 1 would spoil the step.
type refinement struct {
	weights, defect, remaining, total, applied []float64
	corrections, images                        dense.Matrix
}

func (r *refinement) resize(length int) {
	r.weights, r.defect = grow.Kept(r.weights, length), grow.Kept(r.defect, length)
	r.remaining, r.total = grow.Kept(r.remaining, length), grow.Kept(r.total, length)
	r.applied = grow.Kept(r.applied, length)
	r.corrections, r.images = grow.Matrix(r.corrections, krylovSteps, length), grow.Matrix(r.images, krylovSteps, length)
}

// needs holds the size at which each residual would use up the whole tolerance.
type needs struct {
	dual, primal []float64 // by variable, and by equality
	gap          float64
}

// parts divides a correction or a defect.
func (m *method) parts(v []float64) (u, y []float64, last *float64) {
	return v[:m.p.n], v[m.p.n : len(v)-1], &v[len(v)-1]
}

// refine corrects the direction until its defect is small. The defect is that of
// the very w that will be added to z, so the rounding in H is corrected too.
func (m *method) refine(eta float64, corrected bool) {
	r := &m.refinement
	goal, rounds := 0.02, 6
	if !corrected {
		goal, rounds = 1, 1
	}
	m.weighDefect()
	size := m.setDefect(r.defect, m.u, m.y, m.w, eta+m.t, 1, m.g)
	initial := size
	// A long correction brings rounding error of its own, which may outweigh what
	// it removed. That error is easy to remove, so the next round is still tried.
	clear(r.applied)
	for round := 0; round < rounds && size > goal && m.findCorrection(max(goal/2, size/10), size); round++ {
		m.correct(1, r.total)
		vec.Axpy(r.applied, 1, r.total)
		size = m.setDefect(r.defect, m.u, m.y, m.w, eta+m.t, 1, m.g)
	}
	if !(size <= initial) {
		m.correct(-1, r.applied)
	}
}

// weighDefect sets the weights. An error matters if it is not small beside the
// residual that the step is to remove, or beside the accuracy asked for.
func (m *method) weighDefect() {
	clear(m.refinement.weights)
	dual, rows, _ := m.parts(m.refinement.weights)
	excess := errorFloor + relativeNorm(m.rd, m.needs.dual)
	for j, need := range m.needs.dual {
		dual[j] = 1 / (excess * need)
	}
	excess = errorFloor + relativeNorm(m.rp, m.needs.primal)
	for _, i := range m.system.Border() {
		if int(i) < m.p.equalities {
			rows[i] = 1 / (excess * m.needs.primal[i])
		} else {
			rows[i] = 1 / math.Sqrt(m.mu*math.Abs(m.system.Slackness(int(i))))
		}
	}
}

// relativeNorm returns the norm of the ratios v[i]/unit[i].
func relativeNorm(v, unit []float64) float64 {
	sum := 0.0
	for i, u := range unit {
		sum += (v[i] / u) * (v[i] / u)
	}
	return math.Sqrt(sum)
}

// harmlessStep caps the dual step if refinement has left so large a defect that
// a full step would lose more in the dual residual than it gains in the gap.
func (m *method) harmlessStep() float64 {
	m.setDefect(m.refinement.defect, m.u, m.y, m.w, 1, 1, m.g)
	defect, _, _ := m.parts(m.refinement.defect)
	now := relativeNorm(m.rd, m.needs.dual)
	after := vec.Norm2(defect) * (errorFloor + now)
	allowed := max(now, 0.8, 0.3*vec.Dot(m.s, m.z)/m.needs.gap)
	if !(after > allowed) {
		return 1
	}
	// The two errors are independent, so they add in squares.
	return max(0.05, (now*now+math.Sqrt((now*now+after*after)*allowed*allowed-now*now*after*after))/(now*now+after*after))
}

// setDefect sets dst to the defect of (u, y, w), with so much of rd and of g on
// the right sides, and returns its norm.
func (m *method) setDefect(dst, u, y, w []float64, ofResidual, ofG float64, g []float64) float64 {
	p, s := m.p, &m.system
	clear(dst)
	dual, rows, _ := m.parts(dst)
	p.q.Mul(dual, 0, u)
	vec.Axpy(dual, ofResidual, m.rd)
	vec.Scale(dual, -1)
	p.a.AddTransposed(dual, 1, 0, w)
	for _, i := range s.Border() {
		rows[i] = s.A.Dot(int(i), u) + ofG*g[i] - s.Slackness(int(i))*y[i]
	}
	for i, weight := range m.refinement.weights {
		dst[i] *= weight
	}
	return vec.Norm2(dst)
}

// findCorrection sets total to the correction that removes most of the defect,
// and reports whether it removes enough to be worth applying.
func (m *method) findCorrection(goal, size float64) bool {
	r := &m.refinement
	copy(r.remaining, r.defect)
	clear(r.total)
	left := size
	for k := 0; k < krylovSteps && left > goal && !m.shared.Dense.Stopped(); k++ {
		correction, image := r.corrections.Row(k), r.images.Row(k)
		m.precondition(correction, r.remaining)
		length := m.setImage(image, correction)
		for j := range k {
			overlap := vec.Dot(image, r.images.Row(j))
			vec.Axpy(image, -overlap, r.images.Row(j))
			vec.Axpy(correction, -overlap, r.corrections.Row(j))
		}
		norm := vec.Norm2(image)
		if !(norm > 1e-7*length) {
			break
		}
		vec.Scale(image, 1/norm)
		vec.Scale(correction, 1/norm)
		along := -vec.Dot(image, r.remaining)
		vec.Axpy(r.remaining, along, image)
		vec.Axpy(r.total, along, correction)
		before := left
		if left = vec.Norm2(r.remaining); left > 0.99*before && k > 0 {
			break
		}
	}
	return left < 0.7*size
}

// precondition sets dst to the factorised system's correction for a defect.
func (m *method) precondition(dst, defect []float64) {
	for i, weight := range m.refinement.weights {
		if dst[i] = 0; weight > 0 {
			dst[i] = defect[i] / weight
		}
	}
	du, dy, dt := m.parts(dst)
	m.system.Solve(du, dy)
	*dt = m.pull(du, dy) / m.slope
	vec.Axpy(du, *dt, m.tu)
	vec.Axpy(dy, *dt, m.ty)
}

// setImage sets dst to what a correction adds to the defect, and returns its norm.
func (m *method) setImage(dst, correction []float64) float64 {
	du, dy, dt := m.parts(correction)
	dw := m.rowWork
	m.contract(dw, dy)
	if len(m.blocks) > 0 {
		m.setSlackStep(m.change, du, *dt)
	}
	for k := range m.blocks {
		c := &m.blocks[k]
		c.weigh(c.of(dw), c.of(m.change))
		vec.Scale(c.of(dw), -1)
		vec.Axpy(c.of(dw), -2**dt, c.of(m.z))
	}
	return m.setDefect(dst, du, dy, dw, *dt, *dt, m.tg)
}

// correct adds sign times a correction to the direction.
func (m *method) correct(sign float64, correction []float64) {
	du, dy, dt := m.parts(correction)
	vec.Axpy(m.u, sign, du)
	vec.Axpy(m.y, sign, dy)
	vec.Axpy(m.g, sign**dt, m.tg)
	m.t += sign * *dt
	m.setSlackStep(m.change, du, *dt)
	vec.Scale(m.change, sign)
	vec.Axpy(m.v, 1, m.change)
	for k := range m.blocks {
		c := &m.blocks[k]
		c.adjustStep(c.of(m.change), -2*sign**dt)
	}
	m.setDualStep()
}
