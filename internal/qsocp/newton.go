package qsocp

import (
	"math"

	"github.com/forall/forall/chol"
	"github.com/forall/forall/conic"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/grow"
	"github.com/forall/forall/internal/vec"
)

// newton is the semismooth Newton method on the KKT conditions (3.5) and (3.6):
//
//	c + Bz - A'y = 0,  y - Proj(y - s) = 0,  where s = Az + b.
type newton struct {
	z, y, s      []float64
	bestZ, bestY []float64
	keptZ, keptY []float64
	faces        []face
	// axis holds the unit vector w of each cone on an edge, in that cone's rows.
	axis       []float64
	dual, work []float64
	rhs        []float64
	bends      []float64
	shifted    []float64
	definite   *chol.Cholesky
	kkt        dense.Matrix
	factor     *chol.Indefinite
}

// face is the piece of the projection that a cone is on. Since the projection
// is homogeneous, the Newton equation of each piece is as its comment says.
type face struct {
	kind faceKind
	bend float64
}

type faceKind int

const (
	inside faceKind = iota // y = 0
	apex                   // s = 0
	edge                   // (1, w)'s = 0, and y = nu (1, w) - bend (the part of s across w)
)

const (
	converged = 1e-12
	rounding  = 1e-15
	// regular keeps the Newton matrix regular on degenerate problems. It acts on
	// the step alone, so it does not move the solution.
	regular  = 1e-12
	maxSteps = 10
)

// maxOrder caps the Newton matrix. A face with many more rows than variables is
// too degenerate to polish.
func maxOrder(n int) int { return 3*n + 16 }

func (nt *newton) begin(w *whitened, z, y []float64) {
	nt.z, nt.y = grow.Zeroed(nt.z, w.n), append(nt.y[:0], y...)
	copy(nt.z, z)
	rows := len(w.b)
	nt.s, nt.axis, nt.work = grow.Zeroed(nt.s, rows), grow.Zeroed(nt.axis, rows), grow.Zeroed(nt.work, rows)
	nt.dual, nt.faces = grow.Zeroed(nt.dual, w.n), grow.Zeroed(nt.faces, len(w.cones))
}

// run leaves the best point that it meets, and returns its residual. From a
// guess, the first step takes each cone with a multiplier to be binding.
func (nt *newton) run(ws *dense.Workspace, w *whitened, h dense.Matrix, guess bool) float64 {
	best, setbacks := math.Inf(1), 0
	nt.bestZ, nt.bestY = append(nt.bestZ[:0], nt.z...), append(nt.bestY[:0], nt.y...)
	for step := range maxSteps {
		residual := nt.residual(w, h)
		if !(residual < best/2) {
			setbacks++
		}
		if residual < best {
			best = residual
			copy(nt.bestZ, nt.z)
			copy(nt.bestY, nt.y)
		}
		if best <= rounding || best <= converged && setbacks > 0 || setbacks > 2 || !(residual < 1e6) {
			break
		}
		nt.classify(w, 1, guess && step == 0)
		if !nt.step(ws, w, h) {
			break
		}
	}
	copy(nt.z, nt.bestZ)
	copy(nt.y, nt.bestY)
	nt.residual(w, h)
	nt.classify(w, 1, false)
	row := 0
	for j, c := range w.cones {
		y := nt.y[row : row+c.Size]
		if nt.faces[j].kind == inside && best <= converged {
			clear(y)
		} else if c.Kind != conic.Zero {
			Project(y)
		}
		row += c.Size
	}
	return best
}

// tryExact moves from the convex model's answer to that of the exact one, if it has one nearby.
func (nt *newton) tryExact(ws *dense.Workspace, w *whitened) {
	nt.keptZ, nt.keptY = append(nt.keptZ[:0], nt.z...), append(nt.keptY[:0], nt.y...)
	if nt.run(ws, w, w.exact, false) > converged {
		nt.revert(w)
	}
}

// revert returns to the point that was kept.
func (nt *newton) revert(w *whitened) {
	copy(nt.z, nt.keptZ)
	copy(nt.y, nt.keptY)
	nt.residual(w, w.hessian)
	nt.classify(w, 1, false)
}

// residual sets s, and returns the error in the KKT conditions relative to the data.
func (nt *newton) residual(w *whitened, h dense.Matrix) float64 {
	copy(nt.s, w.b)
	dense.MulVec(nt.s, 1, w.a, dense.Plain, nt.z, 1)
	copy(nt.dual, w.linear)
	dense.MulVec(nt.dual, 1, h, dense.Plain, nt.z, 1)
	dense.MulVec(nt.dual, -1, w.a, dense.Transposed, nt.y, 1)
	worst, size := vec.NormInf(nt.dual), vec.NormInf(w.linear)
	row := 0
	for _, c := range w.cones {
		y, s, u := nt.y[row:row+c.Size], nt.s[row:row+c.Size], nt.work[:c.Size]
		vec.AddScaled(u, y, -1, s)
		if c.Kind != conic.Zero {
			Project(u)
		}
		if u[0] != 0 {
			size = max(size, vec.NormInf(w.b[row:row+c.Size]))
		}
		vec.Axpy(u, -1, y)
		worst = max(worst, vec.NormInf(u))
		row += c.Size
	}
	if worst == 0 {
		return 0
	}
	return worst / size
}

// classify finds each cone's face from the spectral values of y - sigma s.
func (nt *newton) classify(w *whitened, sigma float64, trustY bool) {
	row := 0
	for j, c := range w.cones {
		y, s, u := nt.y[row:row+c.Size], nt.s[row:row+c.Size], nt.axis[row:row+c.Size]
		row += c.Size
		rho := sigma
		if margin := Margin(s); trustY && y[0] > 0 && margin > 0 {
			rho = min(rho, y[0]/(2*margin))
		}
		vec.AddScaled(u, y, -rho, s)
		norm := tailNorm(u)
		low, high := u[0]-norm, u[0]+norm
		switch {
		case c.Kind == conic.Zero || low > 0:
			nt.faces[j] = face{kind: apex}
		case high <= 0:
			nt.faces[j] = face{kind: inside}
		default:
			nt.faces[j] = face{kind: edge, bend: rho * high / max(-low, regular*high)}
			vec.Scale(u[1:], 1/norm)
			u[0] = 1
		}
	}
}

// step takes one Newton step. It reports false if the model has no minimum on the faces.
func (nt *newton) step(ws *dense.Workspace, w *whitened, h dense.Matrix) bool {
	n, order := w.n, w.n
	for j, c := range w.cones {
		switch nt.faces[j].kind {
		case apex:
			order += c.Size
		case edge:
			order++
		}
	}
	if order > maxOrder(n) {
		return false
	}
	nt.kkt, nt.rhs, nt.bends = grow.Matrix(nt.kkt, order, order), grow.Zeroed(nt.rhs, order), nt.bends[:0]
	nt.kkt.Zero()
	at, row := n, 0
	for j, c := range w.cones {
		a, f := w.a.View(row, 0, c.Size, n), nt.faces[j]
		y, s, axis := nt.y[row:row+c.Size], nt.s[row:row+c.Size], nt.axis[row:row+c.Size]
		row += c.Size
		switch f.kind {
		case inside:
			clear(y)
		case apex:
			for i := range s {
				copy(nt.kkt.Row(at), a.Row(i))
				nt.rhs[at] = -s[i]
				at++
			}
		case edge:
			nt.addEdge(nt.kkt.Row(at)[:n], a, axis, f.bend)
			nt.rhs[at] = -vec.Dot(axis, s)
			at++
			vec.ScaleTo(y, vec.Dot(axis, y)/2, axis)
			addAcross(y, -f.bend, s, axis)
		}
	}
	top := nt.kkt.View(0, 0, n, n)
	top.CopyFrom(h)
	ws.RankK(top, 1, dense.Wrap(len(nt.bends)/n, n, nt.bends), dense.Transposed, 1)
	for i := range order {
		nt.kkt.Row(i)[i] += math.Copysign(regular, float64(n-1-i))
	}
	dz := nt.rhs[:n]
	vec.ScaleTo(dz, -1, w.linear)
	dense.MulVec(dz, -1, h, dense.Plain, nt.z, 1)
	dense.MulVec(dz, 1, w.a, dense.Transposed, nt.y, 1)
	if !nt.factor.Factorize(nt.kkt) {
		return false
	}
	if positive, _, _ := nt.factor.Inertia(); positive < n {
		return false
	}
	nt.factor.SolveVec(nt.rhs)
	nt.advance(w)
	return true
}

// addEdge writes the normal A'(1, w) of a cone on an edge, and adds to bends the
// square root of its curvature.
func (nt *newton) addEdge(normal []float64, a dense.Matrix, axis []float64, bend float64) {
	dense.MulVec(normal, 1, a.View(1, 0, a.Rows-1, a.Cols), dense.Transposed, axis[1:], 0)
	for i := 1; i < a.Rows && a.Rows > 2; i++ {
		across := Extend(&nt.bends, a.Cols)
		vec.AddScaled(across, a.Row(i), -axis[i], normal)
		vec.Scale(across, math.Sqrt(bend))
	}
	vec.Axpy(normal, 1, a.Row(0))
}

// advance applies the step in rhs, which holds the change in z and minus that in the multipliers.
func (nt *newton) advance(w *whitened) {
	dz := nt.rhs[:w.n]
	vec.Axpy(nt.z, 1, dz)
	dense.MulVec(nt.work, 1, w.a, dense.Plain, dz, 0)
	at, row := w.n, 0
	for j, c := range w.cones {
		y, ds, axis := nt.y[row:row+c.Size], nt.work[row:row+c.Size], nt.axis[row:row+c.Size]
		row += c.Size
		switch f := nt.faces[j]; f.kind {
		case apex:
			vec.Axpy(y, -1, nt.rhs[at:at+c.Size])
			at += c.Size
		case edge:
			vec.Axpy(y, -nt.rhs[at], axis)
			addAcross(y, -f.bend, ds, axis)
			at++
		}
	}
}

// addAcross adds alpha times the part of s's tail that is orthogonal to the axis.
func addAcross(y []float64, alpha float64, s, axis []float64) {
	if len(y) > 2 {
		along := vec.Dot(s[1:], axis[1:])
		for i := 1; i < len(y); i++ {
			y[i] += alpha * (s[i] - along*axis[i])
		}
	}
}
