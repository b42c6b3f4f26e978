package model

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/format"
	"github.com/forall/forall/internal/compile"
	"github.com/forall/forall/internal/syntax"
	"github.com/forall/forall/internal/text"
)

// Model is a parsed model with the values of its params. It serves one
// goroutine at a time.
type Model struct {
	input    compile.Input
	compiled *compile.Problem // nil until it is needed, and after a param changes
}

// Parse reads a model from source, and calls it name in errors. It checks the
// grammar; names and shapes depend on the params, and are checked when the model
// is first used. A model that comes from Parse reads no files, so it cannot call
// csv: give it data with [Model.SetMatrix].
func Parse(name, source string, limits format.Limits) (*Model, error) {
	content, err := text.Read(strings.NewReader(source), name, limits)
	if err != nil {
		return nil, err
	}
	return parse(name, content, limits)
}

// Load reads a model from a file, as [Parse] does. Its calls of csv name files
// beside it.
func Load(path string, limits format.Limits) (*Model, error) {
	content, err := readFile(path, limits)
	if err != nil {
		return nil, err
	}
	m, err := parse(path, content, limits)
	if err != nil {
		return nil, err
	}
	m.input.CSV = m.readCSV
	return m, nil
}

func parse(name, content string, limits format.Limits) (*Model, error) {
	source := &syntax.Source{Name: name, Text: content}
	statements, err := syntax.Parse(source, limits)
	if err != nil {
		return nil, err
	}
	return &Model{input: compile.Input{
		Source: source, Statements: statements, Limits: limits, Params: map[string]compile.Param{},
		CSV: func(*syntax.String) (dense.Matrix, error) {
			return dense.Matrix{}, errors.New("csv reads beside the model's file, and this model has none")
		},
	}}, nil
}

func readFile(path string, limits format.Limits) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	return text.Read(file, path, limits)
}

// readCSV reads a table beside the model. A name that was given to Set is looked
// for in the working directory first, as any name on a command line would be.
func (m *Model) readCSV(name *syntax.String) (dense.Matrix, error) {
	path := filepath.FromSlash(name.Value)
	if _, err := os.Stat(path); !filepath.IsAbs(path) && (name.Source == m.input.Source || errors.Is(err, fs.ErrNotExist)) {
		path = filepath.Join(filepath.Dir(m.input.Source.Name), path)
	}
	content, err := readFile(path, m.input.Limits)
	if err != nil {
		return dense.Matrix{}, err
	}
	rows, err := text.CSV(content, path, m.input.Limits)
	if err != nil {
		return dense.Matrix{}, err
	}
	return dense.FromRows(rows), nil
}

// Set replaces the value of a param by an expression of the model language,
// such as "8", "pi/4", "[1, 2]" or `csv("b.csv")`.
func (m *Model) Set(name, value string) error {
	x, err := syntax.ParseExpr(&syntax.Source{Name: "param " + name, Text: value}, m.input.Limits)
	if err != nil {
		return err
	}
	return m.set(name, compile.Param{Expr: x})
}

// SetScalar replaces the value of a param by a number.
func (m *Model) SetScalar(name string, value float64) error {
	return m.SetVector(name, []float64{value})
}

// SetVector replaces the value of a param by a copy of a vector.
func (m *Model) SetVector(name string, value []float64) error {
	return m.SetMatrix(name, dense.Wrap(len(value), 1, value))
}

// SetMatrix replaces the value of a param by a copy of a matrix.
func (m *Model) SetMatrix(name string, value dense.Matrix) error {
	if value.Rows < 1 || value.Cols < 1 {
		return fmt.Errorf("param %s: the value is empty", name)
	}
	if value.Stride < value.Cols || len(value.Data) < value.Cols || (len(value.Data)-value.Cols)/value.Stride < value.Rows-1 {
		return fmt.Errorf("param %s: %d numbers at stride %d are not a %d by %d matrix", name, len(value.Data), value.Stride, value.Rows, value.Cols)
	}
	data := dense.New(value.Rows, value.Cols)
	data.CopyFrom(value)
	if k := slices.IndexFunc(data.Data, math.IsNaN); k >= 0 {
		return fmt.Errorf("param %s: entry [%d,%d] is NaN", name, 1+k/data.Cols, 1+k%data.Cols)
	}
	return m.set(name, compile.Param{Data: data})
}

func (m *Model) set(name string, value compile.Param) error {
	name = syntax.Normalize(name)
	var params []string
	for _, statement := range m.input.Statements {
		if p, ok := statement.(*syntax.Param); ok {
			params = append(params, p.Text)
		}
	}
	if slices.Contains(params, name) {
		m.input.Params[name], m.compiled = value, nil
		return nil
	}
	hint := "it has none"
	if nearest := syntax.Nearest(name, params); nearest != "" {
		hint = fmt.Sprintf("did you mean %q?", nearest)
	} else if params != nil {
		hint = "it has " + strings.Join(params, ", ")
	}
	return fmt.Errorf("the model has no param %s; %s", text.Quote(name), hint)
}

// compile returns the model written out with its present params. If stop ends
// that, the error is [compile.ErrStopped]. A maxMemory of zero means that no
// solve will follow.
func (m *Model) compile(stop func() bool, maxMemory int64) (p *compile.Problem, err error) {
	if m.compiled == nil {
		in := m.input
		in.Stop, in.MaxMemory = stop, maxMemory
		m.compiled, err = compile.Compile(in)
	}
	return m.compiled, err
}
