// Command forall solves optimisation problems with "for all t" and matrix
// constraints, checks saved results, and designs filters. Run "forall -help"
// for its use.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/forall/forall/dense"
)

// The exit statuses.
const (
	exitOK       = 0
	exitNotDone  = 1 // any status but optimal, a failed check, or no proof
	exitBadInput = 2
)

func main() {
	// The first Ctrl-C ends the solve with its best point; a second ends the process.
	ctx, restore := signal.NotifyContext(context.Background(), os.Interrupt)
	context.AfterFunc(ctx, restore)
	info, err := os.Stderr.Stat()
	terminal := err == nil && info.Mode()&os.ModeCharDevice != 0
	os.Exit(console{os.Stdout, os.Stderr, terminal}.run(ctx, os.Args[1:]))
}

// console is where a command writes.
type console struct {
	out, err io.Writer
	// terminal is true if a person is watching err.
	terminal bool
}

// run carries out a command line and returns the exit status.
func (c console) run(ctx context.Context, args []string) int {
	if len(args) == 0 {
		fmt.Fprint(c.err, overview)
		return exitBadInput
	}
	ok, err := c.dispatch(ctx, args[0], args[1:])
	switch {
	case err != nil:
		fmt.Fprintln(c.err, err)
		return exitBadInput
	case !ok:
		return exitNotDone
	}
	return exitOK
}

func (c console) dispatch(ctx context.Context, name string, args []string) (ok bool, err error) {
	var command func(context.Context, *options) (bool, error)
	switch strings.TrimLeft(name, "-") {
	case "help", "h":
		if len(args) > 0 {
			return c.dispatch(ctx, args[0], []string{"-help"})
		}
		_, err = io.WriteString(c.out, overview)
		return true, err
	case "version":
		_, err = fmt.Fprintln(c.out, version())
		return true, err
	case "solve":
		command = c.solve
	case "check":
		command = c.check
	case "fir":
		command = c.fir
	default:
		return false, fmt.Errorf("forall: unknown command %q; the command comes first, and is solve, check or fir, as in: forall solve FILE", name)
	}
	o := newOptions(strings.TrimLeft(name, "-"))
	if err := o.parse(args); errors.Is(err, flag.ErrHelp) {
		o.printHelp(c.out)
		return true, nil
	} else if err != nil {
		return false, err
	}
	if o.time > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, o.time)
		defer cancel()
	}
	return command(ctx, o)
}

func version() string {
	release := "(devel)"
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		release = info.Main.Version
	}
	return fmt.Sprintf("forall %s, %s %s/%s, kernel %s", release, runtime.Version(), runtime.GOOS, runtime.GOARCH, dense.Kernel())
}
