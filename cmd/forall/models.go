package main

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/forall/forall/internal/plot"
	"github.com/forall/forall/model"
)

// modelFile is a .forall file.
type modelFile struct{ *model.Model }

func loadModel(path string, o *options) (problem, error) {
	m, err := model.Load(path, o.limits)
	if err != nil {
		return nil, inFile(path, err)
	}
	for _, name := range slices.Sorted(maps.Keys(o.params)) {
		if err := m.Set(name, o.params[name]); err != nil {
			return nil, inFile(path, err)
		}
	}
	return modelFile{m}, nil
}

func (m modelFile) solve(ctx context.Context, o *options) (*record, []plot.Panel, error) {
	began := time.Now()
	res, err := m.Solve(ctx, model.Settings{Settings: o.settings, Prove: o.prove, Margin: o.margin})
	if err != nil {
		return nil, nil, err
	}
	r := newRecord(res.Summary, res.Solver, began)
	r.Variables, r.Ray = modelVariables(res.Variables), modelVariables(res.Ray)
	r.Params, r.Constraints, r.Proof = o.params, newConstraints(res.Constraints, true), newProof(res.Proof)
	for _, v := range res.Variables {
		if v.Multipliers != nil {
			r.Multipliers = append(r.Multipliers, variable{v.Name, tensor{v.Shape, v.Multipliers}})
		}
	}
	if o.plot == "" {
		return r, nil, nil
	}
	panels, err := slackPanels(m.Model, res)
	if err != nil {
		r.Warnings = append(r.Warnings, fmt.Sprintf("the plot is incomplete: %v", err))
	}
	return r, panels, nil
}

func (m modelFile) check(ctx context.Context, o *options, saved *record) (*verdict, error) {
	if !saved.hasPoint() {
		return &verdict{Objective: notANumber(), Reason: "for a model, check tests a point, and this result is " + saved.Status}, nil
	}
	var report *model.Report
	var err error
	if point := saved.Variables.forModel(); o.prove {
		report, err = m.Prove(ctx, point, model.Settings{Settings: o.settings})
	} else {
		report, err = m.Check(ctx, point)
	}
	if err != nil {
		return nil, err
	}
	v := &verdict{Objective: number(report.Objective), Constraints: newConstraints(report.Constraints, false), Proof: newProof(report.Proof)}
	v.add("violation", report.Violation)
	return v, nil
}
