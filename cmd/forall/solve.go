package main

import (
	"context"
	"fmt"

	"github.com/forall/forall/internal/plot"
)

func (c console) solve(ctx context.Context, o *options) (bool, error) {
	p, err := load(o)
	if err != nil {
		return false, err
	}
	watch := c.watch(o)
	r, panels, err := p.solve(ctx, o)
	watch.finish()
	if err != nil {
		return false, inFile(o.files[0], err)
	}
	return c.deliver(r, append(panels, watch.panel()), o)
}

// deliver prints a result and then draws it, so that a failed plot loses nothing.
func (c console) deliver(r *record, panels []plot.Panel, o *options) (ok bool, err error) {
	if o.prove && !r.hasPoint() {
		r.Proof = nothingProved()
	}
	for _, w := range r.Warnings {
		fmt.Fprintln(c.err, "warning:", w)
	}
	if o.json {
		err = writeJSON(c.out, r)
	} else {
		err = printRecord(c.out, r, o.verbose)
	}
	if err == nil && o.plot != "" {
		err = savePlot(o.plot, panels)
	}
	return r.succeeded(), err
}
