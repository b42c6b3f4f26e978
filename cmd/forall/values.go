package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/valid"
	"github.com/forall/forall/model"
)

// number is a float64 whose JSON is null when it is not finite.
type number float64

func notANumber() number { return number(math.NaN()) }

func appendNumber(dst []byte, v float64) []byte {
	if !valid.IsFinite(v) {
		return append(dst, "null"...)
	}
	return strconv.AppendFloat(dst, v+0, 'g', -1, 64) // adding 0 turns -0 into 0
}

func (n number) MarshalJSON() ([]byte, error) { return appendNumber(nil, float64(n)), nil }

func (n *number) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		*n = notANumber()
		return nil
	}
	v, err := strconv.ParseFloat(string(data), 64)
	if err != nil {
		return fmt.Errorf("%.20s is not a number", data)
	}
	*n = number(v)
	return nil
}

// numbers is a list of [number].
type numbers []float64

func (v numbers) append(dst []byte) []byte {
	dst = append(dst, '[')
	for i, x := range v {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = appendNumber(dst, x)
	}
	return append(dst, ']')
}

func (v numbers) MarshalJSON() ([]byte, error) { return v.append(nil), nil }

func (v *numbers) UnmarshalJSON(data []byte) error {
	var list []number
	err := json.Unmarshal(data, &list)
	for _, n := range list {
		*v = append(*v, float64(n))
	}
	return err
}

// tensor is a scalar, a vector, or a matrix whose JSON is a list of rows.
type tensor struct {
	shape  []int
	values []float64
}

func vectorTensor(v []float64) tensor { return tensor{[]int{len(v)}, v} }

func matrixTensor(m dense.Matrix) tensor {
	t := tensor{[]int{m.Rows, m.Cols}, make([]float64, 0, m.Rows*m.Cols)}
	for i := range m.Rows {
		t.values = append(t.values, m.Row(i)...)
	}
	return t
}

func (t tensor) row(i int) numbers { return t.values[i*t.shape[1]:][:t.shape[1]] }

func (t tensor) append(dst []byte) []byte {
	switch len(t.shape) {
	case 0:
		return appendNumber(dst, t.values[0])
	case 1:
		return numbers(t.values).append(dst)
	}
	dst = append(dst, '[')
	for i := range t.shape[0] {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = t.row(i).append(dst)
	}
	return append(dst, ']')
}

func (t tensor) MarshalJSON() ([]byte, error) { return t.append(nil), nil }

func (t *tensor) UnmarshalJSON(data []byte) error {
	if data[0] != '[' {
		var n number
		err := n.UnmarshalJSON(data)
		*t = tensor{values: []float64{float64(n)}}
		return err
	}
	if !slices.Contains(data[1:], '[') {
		var v numbers
		err := v.UnmarshalJSON(data)
		*t = vectorTensor(v)
		return err
	}
	var rows []numbers
	if err := json.Unmarshal(data, &rows); err != nil {
		return err
	}
	*t = tensor{shape: []int{len(rows), len(rows[0])}}
	for _, row := range rows {
		if len(row) != len(rows[0]) {
			return errors.New("a matrix has rows of different lengths")
		}
		t.values = append(t.values, row...)
	}
	return nil
}

// variables is a JSON object whose keys are written in their own order.
type variables []variable

type variable struct {
	name string
	tensor
}

func modelVariables(list []model.Variable) (out variables) {
	for _, v := range list {
		out = append(out, variable{v.Name, tensor{v.Shape, v.Values}})
	}
	return out
}

func (vs variables) forModel() (out []model.Variable) {
	for _, v := range vs {
		out = append(out, model.Variable{Name: v.name, Shape: v.shape, Values: v.values})
	}
	return out
}

// get returns the n finite values under a name.
func (vs variables) get(name string, n int) ([]float64, error) {
	for _, v := range vs {
		if v.name == name {
			return v.values, valid.Vector(strconv.Quote(name), v.values, n)
		}
	}
	if n == 0 {
		return nil, nil
	}
	return nil, fmt.Errorf("%q is missing", name)
}

func (vs variables) MarshalJSON() ([]byte, error) {
	out := []byte{'{'}
	for i, v := range vs {
		if i > 0 {
			out = append(out, ',')
		}
		name, err := json.Marshal(v.name)
		if err != nil {
			return nil, err
		}
		out = v.append(append(append(out, name...), ':'))
	}
	return append(out, '}'), nil
}

func (vs *variables) UnmarshalJSON(data []byte) error {
	var byName map[string]tensor
	err := json.Unmarshal(data, &byName)
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		*vs = append(*vs, variable{name, byName[name]})
	}
	return err
}
