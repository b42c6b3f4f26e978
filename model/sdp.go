package model

import "context"

// solveSDP takes finite nonlinear models.
func (j *job) solveSDP(ctx context.Context) error {
	for _, block := range j.form.PSD {
		if !j.form.Affine(block.Matrix.Lower...) {
			return j.form.Origin(block.Owner).Errorf("no solver takes a psd matrix that is not affine in the variables")
		}
	}
	j.Solver = "sip"
	return j.solveSIP(ctx)
}
