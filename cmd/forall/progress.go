package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/plot"
)

// refresh is the time between updates on a terminal. A quicker solve shows none.
const refresh = 200 * time.Millisecond

// watcher shows a solve's progress, and keeps it for the plot.
type watcher struct {
	console
	verbose bool
	history []forall.Progress
	shown   time.Time
	// width is that of the line that is being overwritten on a terminal.
	width int
}

// watch makes the solves that use o report to a new watcher.
func (c console) watch(o *options) *watcher {
	w := &watcher{console: c, verbose: o.verbose, shown: time.Now()}
	if o.verbose || o.plot != "" || c.terminal {
		o.settings.Progress = w.report
	}
	return w
}

func (w *watcher) report(p forall.Progress) {
	w.history = append(w.history, p)
	switch {
	case w.verbose:
		if len(w.history) == 1 {
			fmt.Fprintf(w.err, "%5s %18s %8s %8s %8s %8s %6s\n", "iter", "objective", "primal", "dual", "gap", "mu", "step")
		}
		r := p.Residuals
		fmt.Fprintf(w.err, "%5d %18.10e %8.1e %8.1e %8.1e %8.1e %6.3f\n", p.Iteration, p.Objective, r.Primal, r.Dual, r.Gap, p.Mu, p.Step)
	case w.terminal && time.Since(w.shown) >= refresh:
		line := fmt.Sprintf("iteration %d, objective %.8g, residual %.1e", p.Iteration, p.Objective, p.Residuals.Max())
		w.width, w.shown = max(w.width, len(line)), time.Now()
		fmt.Fprintf(w.err, "\r%-*s", w.width, line)
	}
}

func (w *watcher) finish() {
	if w.width > 0 {
		fmt.Fprintf(w.err, "\r%s\r", strings.Repeat(" ", w.width))
	}
}

// panel draws the residuals against the iteration.
func (w *watcher) panel() plot.Panel {
	series := []plot.Series{{Name: "primal"}, {Name: "dual"}, {Name: "gap"}}
	var offset, last int
	for _, p := range w.history {
		// The count starts again when a proof or a fallback solves once more.
		if p.Iteration+offset < last {
			offset = last + 1
		}
		last = p.Iteration + offset
		for k, v := range []float64{p.Residuals.Primal, p.Residuals.Dual, p.Residuals.Gap} {
			s := &series[k]
			if len(w.history) <= 80 {
				s.Style = plot.DottedLine
			}
			s.X, s.Y = append(s.X, float64(last)), append(s.Y, max(v, 1e-16))
		}
	}
	return plot.Panel{Title: "Convergence", X: plot.Axis{Label: "iteration", Whole: true}, Y: plot.Axis{Label: "relative residual", Log: true}, Series: series}
}
