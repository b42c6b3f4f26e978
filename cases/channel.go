package cases

import (
	"context"
	"errors"
	"fmt"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/nsdp"
	"github.com/forall/forall/internal/valid"
	"github.com/forall/forall/sdp"
)

// Allocation is the answer of [ChannelCapacity]. Its Objective is the capacity, in nats.
type Allocation struct {
	forall.Summary
	// Power is what each channel is given.
	Power []float64
}

// ChannelCapacity shares a mean power among parallel Gaussian channels, in
// which the noise grows with the signal:
//
//	maximise    sum of log(1 + p_i / (distortion_i p_i + noise_i)) / 2
//	subject to  mean p_i <= power,  p_i >= 0.
//
// Noise and power must be positive, and distortion at least zero. The problem
// is convex, and is solved with one 2 by 2 matrix constraint for each channel.
func ChannelCapacity(ctx context.Context, distortion, noise []float64, power float64, settings sdp.Settings) (*Allocation, error) {
	n := len(noise)
	if err := errors.Join(valid.Vector("distortion", distortion, n), valid.Vector("noise", noise, n)); err != nil {
		return nil, err
	}
	if n == 0 {
		return nil, errors.New("there is no channel")
	}
	if !(power > 0 && valid.IsFinite(power)) {
		return nil, fmt.Errorf("the power is %g; it must be positive and finite", power)
	}
	// Only the ratio of noise to power matters, so the power may be taken as 1.
	relative := make([]float64, n)
	for i, r := range noise {
		relative[i] = r / power
		if r <= 0 || distortion[i] < 0 {
			return nil, fmt.Errorf("channel %d has distortion %g and noise %g; distortion must be at least 0 and noise above 0", i, distortion[i], r)
		}
	}
	res, err := sdp.Solve(ctx, nsdp.Channel(distortion, relative, 1), settings)
	if err != nil {
		return nil, err
	}
	a := &Allocation{Summary: res.Summary, Power: res.X[:n:n]}
	a.Objective = -a.Objective
	for i := range a.Power {
		a.Power[i] *= power
	}
	return a, nil
}
