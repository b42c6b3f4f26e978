package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"path/filepath"
	"strings"

	"github.com/forall/forall/internal/audit"
)

// checkTol is the usual standard for the DIMACS errors.
const checkTol = 1e-6

// verdict is what check finds, as -json prints it.
type verdict struct {
	Format int  `json:"format"`
	Passed bool `json:"passed"`
	// Status is the one that the result claims.
	Status      string            `json:"status"`
	Reason      string            `json:"reason,omitempty"`
	Objective   number            `json:"objective"`
	Tolerance   number            `json:"tolerance"`
	Worst       number            `json:"worst"`
	Params      map[string]string `json:"params,omitempty"`
	Errors      variables         `json:"errors"`
	Proof       *proof            `json:"proof,omitempty"`
	Constraints []constraint      `json:"constraints,omitempty"`
}

func newVerdict(report audit.Report, maximize bool) *verdict {
	v := &verdict{Objective: sense(maximize) * number(report.Objective)}
	for _, e := range report.Errors {
		v.add(e.Name, e.Value)
	}
	return v
}

func (v *verdict) add(name string, value float64) {
	v.Errors = append(v.Errors, variable{name, tensor{values: []float64{value}}})
}

func (c console) check(ctx context.Context, o *options) (bool, error) {
	if strings.EqualFold(filepath.Ext(o.files[0]), ".json") {
		return false, fmt.Errorf("%s: the problem comes first, as in: forall check FILE RESULT", o.files[0])
	}
	saved, err := readRecord(o.files[1], o.limits)
	if err != nil {
		return false, err
	}
	for name, value := range saved.Params {
		if _, overridden := o.params[name]; !overridden {
			o.params[name] = value
		}
	}
	p, err := load(o)
	if err != nil {
		return false, err
	}
	v, err := p.check(ctx, o, saved)
	if ctx.Err() != nil && err != nil {
		v = &verdict{Objective: notANumber(), Reason: "the check was stopped: " + err.Error()}
	} else if err != nil {
		return false, inFile(o.files[1], err)
	}
	v.judge(saved, o)
	if o.json {
		return v.Passed, writeJSON(c.out, v)
	}
	return v.Passed, printVerdict(c.out, v, o.verbose)
}

// judge sets Passed, or the Reason for failing.
func (v *verdict) judge(saved *record, o *options) {
	v.Format, v.Status, v.Tolerance = recordFormat, saved.Status, number(cmp.Or(o.settings.Tol, checkTol))
	v.Params = o.params
	if saved.hasPoint() && v.Reason == "" {
		v.add("saved_objective", math.Abs(float64(saved.Objective-v.Objective))/(1+math.Abs(float64(v.Objective))))
	}
	for _, e := range v.Errors {
		size := math.Abs(e.values[0])
		v.Worst = max(v.Worst, number(size))
		if !(size <= float64(v.Tolerance)) && v.Reason == "" {
			v.Reason = fmt.Sprintf("%s is %.2g, above the tolerance", e.name, size)
		}
	}
	if o.prove && v.Reason == "" && (v.Proof == nil || !v.Proof.Proved) {
		v.Reason = "the point was not proved feasible"
	}
	v.Passed = v.Reason == ""
}
