package lmi

import "strconv"

// Direction names a way to linearise the complementarity condition XZ = mu I,
// by the choice of the scaling matrix P.
type Direction int

// The zero Direction leaves the choice to the solver.
const (
	// NT is the direction of Nesterov and Todd: P = W^(-1/2), where W Z W = X.
	NT Direction = iota + 1
	// HKM is the direction HRVW/KSH/M: P = X^(-1/2).
	HKM
	// AHO is the direction of Alizadeh, Haeberly and Overton: P = I.
	AHO
)

// String returns "NT", "HKM", "AHO" or "default".
func (d Direction) String() string {
	if d < 0 || d > AHO {
		return "Direction(" + strconv.Itoa(int(d)) + ")"
	}
	return [...]string{"default", "NT", "HKM", "AHO"}[d]
}
