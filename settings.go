package forall

import "time"

// Settings are the options that every solver takes. Each solver's own Settings
// type embeds them. The zero value of each field selects its default.
type Settings struct {
	// Tol bounds the residuals of an Optimal result. The default is 1e-8,
	// unless the solver's package comment names another.
	Tol float64
	// MaxIterations caps the number of steps. The default depends on the solver.
	MaxIterations int
	// TimeLimit caps the duration of one solve. The default is no limit.
	TimeLimit time.Duration
	// Workers is the number of goroutines that may compute at once. The
	// default is 1. Results are bit-identical for any number.
	Workers int
	// MaxMemory is the largest workspace, in bytes, that a solver may allocate.
	// A problem that needs more is refused beforehand with an error that gives
	// the amount. The default is 8 GiB, or 1 GiB on a 32-bit or wasm platform.
	MaxMemory int64
	// Progress, if not nil, is called once an iteration on the solver's goroutine.
	Progress func(Progress)
}

// Progress describes one iterate.
type Progress struct {
	Iteration int
	Objective float64
	Residuals Residuals
	// Mu is the barrier parameter, or zero for a method that has none.
	Mu float64
	// Step is the length of the step that led here, as a fraction of the full one.
	Step float64
}
