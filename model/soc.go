package model

import "context"

// solveSOC takes models with a norm under forall, and no matrices.
func (j *job) solveSOC(ctx context.Context) error {
	j.Solver = "sip"
	return j.solveSIP(ctx)
}
