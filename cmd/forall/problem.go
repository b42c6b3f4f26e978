package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/forall/forall/format"
	"github.com/forall/forall/format/cbf"
	"github.com/forall/forall/format/qps"
	"github.com/forall/forall/format/sdpa"
	"github.com/forall/forall/internal/plot"
)

// problem is a file that has been read.
type problem interface {
	// solve also returns the problem's own panels, if -plot asks for them.
	solve(context.Context, *options) (*record, []plot.Panel, error)
	check(ctx context.Context, o *options, saved *record) (*verdict, error)
}

// load reads the first of the command's files, in the format that its name gives.
func load(o *options) (problem, error) {
	path := o.files[0]
	extension := filepath.Ext(strings.TrimSuffix(strings.ToLower(path), ".gz"))
	f, err := open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	if extension != ".forall" && (len(o.params) > 0 || o.margin > 0) {
		return nil, fmt.Errorf("%s: -set and -margin apply only to .forall models", path)
	}
	switch extension {
	case ".forall":
		return loadModel(path, o)
	case ".dat-s", ".dat":
		file, err := sdpa.Read(f, path, o.limits)
		if err != nil {
			return nil, err
		}
		return conicFile{cbf.File{Problem: file.Problem, Scalars: len(file.Problem.Linear)}, file.Warnings}, nil
	case ".cbf":
		file, err := cbf.Read(f, path, o.limits)
		if err != nil {
			return nil, err
		}
		return conicFile{File: *file}, nil
	case ".qps", ".mps":
		file, err := qps.Read(f, path, o.limits)
		return qpFile{file}, err
	}
	return nil, fmt.Errorf("%s: the name must end in .forall, .dat-s, .dat, .qps, .mps or .cbf, with or without .gz", path)
}

// inFile gives an error a place, unless it has one.
func inFile(path string, err error) error {
	var placed *format.Error
	if errors.As(err, &placed) {
		return err
	}
	return fmt.Errorf("%s: %w", path, err)
}
