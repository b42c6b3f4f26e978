package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/forall/forall"
	"github.com/forall/forall/fir"
	"github.com/forall/forall/format"
	"github.com/forall/forall/internal/text"
)

// options hold a command's flags and files.
type options struct {
	flags *flag.FlagSet
	files []string

	json, verbose, prove bool
	margin               float64
	plot                 string
	time                 time.Duration
	settings             forall.Settings
	limits               format.Limits
	params               map[string]string
	filter               fir.Spec
}

func newOptions(command string) *options {
	o := &options{flags: flag.NewFlagSet(command, flag.ContinueOnError), params: make(map[string]string)}
	f := o.flags
	f.SetOutput(io.Discard)
	f.BoolVar(&o.json, "json", false, "print one JSON object")
	f.BoolVar(&o.verbose, "v", false, "print every iteration on standard error, and the result in full")
	f.BoolVar(&o.prove, "prove", false, "prove, by interval arithmetic, that the constraints hold for every t")
	f.Func("time", "stop after this `duration`, such as 30s or 5m", o.setTime)
	o.settings.Workers = runtime.GOMAXPROCS(0)
	f.Func("workers", "use `N` cores (default: all)", count(&o.settings.Workers))
	f.Func("memory", "refuse a problem whose workspace needs more than this `amount`, such as 500MB (default 8GiB)", amount(&o.settings.MaxMemory))
	if command == "check" {
		f.Func("tol", "the largest `error` that passes (default 1e-6; for -prove, 1e-8)", o.setTol)
	} else {
		f.Func("tol", "the `tolerance` on the residuals of an optimal result (default 1e-8; 1e-7 for conic)", o.setTol)
		f.Func("iterations", "stop after `N` iterations", count(&o.settings.MaxIterations))
		f.Func("margin", "tighten every inequality by this `amount`, for a strictly feasible answer", positive(&o.margin))
		f.StringVar(&o.plot, "plot", "", "draw the result in `FILE.svg`")
	}
	if command == "fir" {
		f.Func("taps", "the filter's length, `N`", count(&o.filter.Taps))
		f.Func("band", "a band, `LO:HI:GAIN[:WEIGHT]`; give one flag for each", o.addBand)
		f.Func("delay", "the delay wanted, `D` samples (default: linear phase)", o.setDelay)
		f.Func("rate", "the sampling rate in `HZ` (default 2, so that 1 is the Nyquist frequency)", positive(&o.filter.Rate))
	} else {
		f.Func("set", "give a model's param another value, as `NAME=VALUE`; may be repeated", o.addParam)
		f.Func("limit", "change a limit on input, as `NAME=N`, where NAME is bytes, size, nodes or depth", o.setLimits)
	}
	return o
}

// parse reads flags that stand before, between or after the files.
func (o *options) parse(args []string) error {
	name := o.flags.Name()
	for len(args) > 0 {
		if err := o.flags.Parse(args); err != nil {
			return fmt.Errorf("forall %s: %w (see: forall %[1]s -help)", name, err)
		}
		rest := o.flags.Args()
		if used := len(args) - len(rest); len(rest) == 0 || used > 0 && args[used-1] == "--" {
			o.files = append(o.files, rest...)
			break
		}
		o.files, args = append(o.files, rest[0]), rest[1:]
	}
	want := map[string][]string{"solve": {"FILE"}, "check": {"FILE", "RESULT"}}[name]
	if len(o.files) < len(want) {
		return fmt.Errorf("forall %s: %s is missing (see: forall %[1]s -help)", name, want[len(o.files)])
	} else if len(o.files) > len(want) {
		return fmt.Errorf("forall %s: unexpected argument %q (see: forall %[1]s -help)", name, o.files[len(want)])
	}
	return checkPlotPath(o.plot)
}

func count(dst *int) func(string) error {
	return func(s string) (err error) {
		if *dst, err = strconv.Atoi(s); err != nil || *dst < 1 {
			return errors.New("want a whole number from 1")
		}
		return nil
	}
}

func positive(dst *float64) func(string) error {
	return func(s string) error {
		var ok bool
		if *dst, ok = text.ParseFloat(s); !ok || *dst <= 0 {
			return errors.New("want a positive number")
		}
		return nil
	}
}

// amount reads a number with an optional unit, such as 1e9, 500MB or 2GiB.
func amount(dst *int64) func(string) error {
	return func(s string) error {
		s = strings.TrimSuffix(strings.ToUpper(s), "B")
		s, binary := strings.CutSuffix(s, "I")
		unit := 1000.0
		if binary {
			unit = 1024
		}
		digits := strings.TrimRight(s, "KMGT")
		v, ok := text.ParseFloat(strings.TrimSpace(digits))
		if suffix := s[len(digits):]; suffix != "" {
			v *= math.Pow(unit, float64(strings.Index("KMGT", suffix)+1))
			ok = ok && len(suffix) == 1
		}
		if !ok || v < 1 || v >= math.MaxInt64 {
			return errors.New("want an amount such as 2000000, 500MB or 2GiB")
		}
		*dst = int64(v)
		return nil
	}
}

func (o *options) setTol(s string) error {
	if positive(&o.settings.Tol)(s) != nil || o.settings.Tol >= 1 {
		return errors.New("want a number between 0 and 1, such as 1e-8")
	}
	return nil
}

func (o *options) setTime(s string) (err error) {
	if _, bare := text.ParseFloat(s); bare {
		s += "s"
	}
	if o.time, err = time.ParseDuration(s); err != nil || o.time <= 0 {
		return errors.New("want a duration such as 30s or 5m")
	}
	return nil
}

func (o *options) addParam(s string) error {
	name, value, ok := strings.Cut(s, "=")
	if !ok {
		return errors.New("want NAME=VALUE")
	}
	o.params[strings.TrimSpace(name)] = value
	return nil
}

func (o *options) setLimits(s string) error {
	for item := range strings.SplitSeq(s, ",") {
		name, value, _ := strings.Cut(item, "=")
		var n int64
		if err := amount(&n)(value); err != nil {
			return err
		}
		small := int(min(n, math.MaxInt32))
		switch name {
		case "bytes":
			o.limits.Bytes = n
		case "size":
			o.limits.Size = small
		case "nodes":
			o.limits.Nodes = small
		case "depth":
			o.limits.Depth = small
		default:
			return errors.New("the limits are bytes, size, nodes and depth")
		}
	}
	return nil
}

func (o *options) addBand(s string) error {
	parts := strings.Split(s, ":")
	if len(parts) < 3 || len(parts) > 4 {
		return errors.New("want LO:HI:GAIN or LO:HI:GAIN:WEIGHT")
	}
	var v [4]float64
	for i, part := range parts {
		var ok bool
		if v[i], ok = text.ParseFloat(strings.TrimSpace(part)); !ok {
			return fmt.Errorf("%q is not a number", part)
		}
	}
	if len(parts) == 4 && v[3] <= 0 {
		return errors.New("the weight must be positive")
	}
	o.filter.Bands = append(o.filter.Bands, fir.Band{Low: v[0], High: v[1], Gain: v[2], Weight: v[3]})
	return nil
}

func (o *options) setDelay(s string) error {
	delay, ok := text.ParseFloat(s)
	if !ok {
		return errors.New("want a number of samples")
	}
	o.filter.Delay = &delay
	return nil
}
