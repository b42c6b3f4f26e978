package main

import (
	"fmt"
	"io"
)

const overview = `forall solves optimisation problems with "for all t" and matrix constraints.

Usage:
  forall solve [flags] FILE          solve a model, or an SDPA, QPS, MPS or CBF file
  forall check [flags] FILE RESULT   recompute the errors of a saved -json result
  forall fir   [flags] -taps N -band LO:HI:GAIN[:WEIGHT] ...   design a filter
  forall -version

Examples:
  forall solve fit.forall
  forall solve fit.forall -set n=8 -prove -plot fit.svg
  forall solve problem.dat-s -json > result.json
  forall check problem.dat-s result.json
  forall fir -taps 51 -band 0:0.2:1 -band 0.3:1:0

A model, such as fit.forall:
  param n = 4
  var c[0..n-1]
  var err
  minimize err
  forall t in [-1, 1]: abs(exp(t) - sum(k in 0..n-1, c[k]*t^k)) <= err

"forall solve -help" lists a command's flags. The exit status is 0 for an optimal
result, 1 for any other or for a failed check or proof, and 2 for bad input.
`

const solveHelp = `Usage: forall solve [flags] FILE

FILE is a model (.forall) or an SDPA (.dat-s, .dat), QPS (.qps, .mps) or CBF
(.cbf) file, which may be gzipped. Ctrl-C prints the best point so far.

Examples:
  forall solve fit.forall -set n=8 -plot fit.svg
  forall solve fit.forall -prove -margin 1e-7
  forall solve problem.dat-s.gz -time 30s -json > result.json
`

const checkHelp = `Usage: forall check [flags] FILE RESULT

RESULT is the output of "forall solve -json FILE". For a model, check recomputes
the objective and every constraint's violation. For other files it recomputes the
six DIMACS errors, or tests the certificate of an infeasible or unbounded problem.

Examples:
  forall check problem.dat-s result.json
  forall check fit.forall result.json -prove
`

const firHelp = `Usage: forall fir [flags] -taps N -band LO:HI:GAIN[:WEIGHT] -band ...

Designs the FIR filter with the least largest weighted error over the bands.
GAIN is an amplitude: 1 passes and 0 stops. The phase is linear unless -delay is given.

Examples:
  forall fir -taps 51 -band 0:0.2:1 -band 0.3:1:0:10
  forall fir -taps 101 -rate 48000 -band 0:8000:1 -band 9500:24000:0 -plot lowpass.svg
  forall fir -taps 61 -delay 15 -band 0:0.2:1 -band 0.3:1:0 -prove -json
`

func (o *options) printHelp(w io.Writer) {
	text := map[string]string{"solve": solveHelp, "check": checkHelp, "fir": firHelp}[o.flags.Name()]
	fmt.Fprint(w, text, "\nFlags, which may stand before or after the files:\n")
	o.flags.SetOutput(w)
	o.flags.PrintDefaults()
}
