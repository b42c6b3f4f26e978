package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strings"
	"time"

	"github.com/forall/forall"
	"github.com/forall/forall/format"
	"github.com/forall/forall/internal/prove"
	"github.com/forall/forall/internal/text"
	"github.com/forall/forall/model"
)

// recordFormat is the version of the JSON. Keys may be added within a version,
// but none may go or change its meaning.
const recordFormat = 1

// record is a result as -json prints it and as check reads it back.
type record struct {
	Format     int       `json:"format"`
	Status     string    `json:"status"`
	Reason     string    `json:"reason,omitempty"`
	Solver     string    `json:"solver"`
	Objective  number    `json:"objective"`
	Iterations int       `json:"iterations"`
	Seconds    number    `json:"seconds"`
	Variables  variables `json:"variables"`
	Violation  number    `json:"violation"`
	Residuals  residuals `json:"residuals"`
	Proof      *proof    `json:"proof,omitempty"`
	Warnings   []string  `json:"warnings,omitempty"`

	Params      map[string]string `json:"params,omitempty"`
	Constraints []constraint      `json:"constraints,omitempty"`
	Multipliers variables         `json:"multipliers,omitempty"`
	Ray         variables         `json:"ray,omitempty"`
	Filter      *filter           `json:"filter,omitempty"`
	Names       *names            `json:"names,omitempty"`
}

// names are those that a QPS file gives its variables and rows.
type names struct {
	X    []string `json:"x"`
	Rows []string `json:"rows,omitempty"`
}

type residuals struct {
	Primal number `json:"primal"`
	Dual   number `json:"dual"`
	Gap    number `json:"gap"`
}

type proof struct {
	Proved         bool    `json:"proved"`
	ViolationBound number  `json:"violation_bound"`
	Objective      numbers `json:"objective"`
	Obstacle       string  `json:"obstacle,omitempty"`
	Reason         string  `json:"reason,omitempty"`
	T              numbers `json:"t,omitempty"`
}

type constraint struct {
	Kind       string   `json:"kind"`
	Line       int      `json:"line"`
	Text       string   `json:"text"`
	Instance   string   `json:"instance,omitempty"`
	Slack      number   `json:"slack"`
	Multiplier *number  `json:"multiplier,omitempty"`
	Dual       *tensor  `json:"dual,omitempty"`
	Indices    []string `json:"indices,omitempty"`
	Worst      numbers  `json:"worst,omitempty"`
	Active     []active `json:"active,omitempty"`
	Samples    int      `json:"samples,omitempty"`
	Spacing    number   `json:"spacing,omitempty"`
}

type active struct {
	T          numbers `json:"t"`
	Multiplier number  `json:"multiplier"`
}

func newRecord(s forall.Summary, solver string, began time.Time) *record {
	r := &record{
		Format: recordFormat, Status: s.Status.String(), Reason: s.Reason, Solver: solver,
		Objective: number(s.Objective), Iterations: s.Iterations, Violation: number(s.Violation),
		Seconds:   number(time.Since(began).Round(time.Microsecond).Seconds()),
		Residuals: residuals{number(s.Residuals.Primal), number(s.Residuals.Dual), number(s.Residuals.Gap)},
	}
	if !r.hasPoint() {
		r.Objective = notANumber()
	}
	return r
}

// hasPoint reports whether the variables are an attempt at a solution.
func (r *record) hasPoint() bool {
	return r.Status != forall.Infeasible.String() && r.Status != forall.Unbounded.String()
}

func (r *record) succeeded() bool {
	return r.Status == forall.Optimal.String() && (r.Proof == nil || r.Proof.Proved)
}

func newProof(p *model.Proof) *proof {
	if p == nil {
		return nil
	}
	out := &proof{Proved: p.Proved, ViolationBound: number(p.ViolationBound), Objective: numbers{p.ObjectiveLower, p.ObjectiveUpper}, Reason: p.Reason}
	if !p.Proved {
		out.Obstacle, out.T = p.Obstacle.String(), p.T
	}
	return out
}

// nothingProved returns the proof of a result that has no point.
func nothingProved() *proof {
	return newProof(&model.Proof{
		ViolationBound: math.Inf(1), ObjectiveLower: math.Inf(-1), ObjectiveUpper: math.Inf(1),
		Obstacle: model.NoPoint, Reason: prove.NothingToProve,
	})
}

// newConstraints converts a model's constraints, with their multipliers if they were solved for.
func newConstraints(list []model.Constraint, solved bool) []constraint {
	var out []constraint
	for _, c := range list {
		k := constraint{
			Kind: c.Kind.String(), Line: c.Line, Text: c.Text, Instance: c.Instance,
			Slack: number(c.Slack), Indices: c.Indices, Worst: c.Worst, Samples: c.Samples, Spacing: number(c.Spacing),
		}
		if c.Dual.Rows > 0 {
			dual := matrixTensor(c.Dual)
			k.Dual = &dual
		} else if solved && c.Kind != model.PSD {
			k.Multiplier = (*number)(&c.Multiplier)
		}
		for _, a := range c.Active {
			k.Active = append(k.Active, active{a.T, number(a.Multiplier)})
		}
		out = append(out, k)
	}
	return out
}

func writeJSON[T record | verdict](w io.Writer, value *T) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// readRecord opens a saved result. Some shells save standard output as UTF-16.
func readRecord(path string, limits format.Limits) (*record, error) {
	f, err := open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	content, err := text.Read(f, path, limits)
	if err != nil {
		return nil, err
	}
	r := record{Objective: notANumber()}
	err = json.Unmarshal([]byte(content), &r)
	var syntax *json.SyntaxError
	switch {
	case errors.As(err, &syntax):
		before := content[:max(syntax.Offset-1, 0)]
		return nil, &format.Error{
			File: path, Line: 1 + strings.Count(before, "\n"), Col: 1 + len([]rune(before[strings.LastIndex(before, "\n")+1:])),
			Cause: fmt.Sprintf("%v; a result is the whole output of forall solve -json", err),
		}
	case r.Format > recordFormat:
		return nil, fmt.Errorf("%s: the result has format %d, and this forall reads up to format %d", path, r.Format, recordFormat)
	case err != nil:
		return nil, fmt.Errorf("%s: %w", path, err)
	case r.Format < 1 || r.Status == "":
		return nil, fmt.Errorf(`%s: "format" or "status" is missing; a result is the output of forall solve -json`, path)
	}
	return &r, nil
}

// open is os.Open, with an error that starts with the path.
func open(path string) (*os.File, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, errors.Unwrap(err))
	}
	return f, nil
}
