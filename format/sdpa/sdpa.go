// Package sdpa reads and writes semidefinite programs in SDPA's two formats,
// sparse (.dat-s) and dense (.dat). Both state the problem
//
//	minimise c'x  subject to  F1 x1 + ... + Fm xm - F0 positive semidefinite.
//
// The reader takes files as tools and people write them: comments anywhere,
// remarks after the header's numbers, braces and commas, entries in either
// triangle and in any order, Fortran exponents, any common encoding, and gzip.
package sdpa

import (
	"fmt"
	"io"
	"strings"

	"github.com/forall/forall/conic"
	"github.com/forall/forall/format"
	"github.com/forall/forall/internal/text"
	"github.com/forall/forall/lmi"
)

// File is what an SDPA file holds.
type File struct {
	// Problem has one PSD block for each block of the file. Each block's
	// constant term is -F0.
	Problem conic.Problem
	// Warnings name what the reader ignored or found suspect.
	Warnings []string
}

// Read reads a problem. A name that ends in .dat-s or .dat-s.gz is read as
// sparse; otherwise the content decides. An error in the file is a
// [*format.Error].
func Read(r io.Reader, name string, limits format.Limits) (*File, error) {
	content, err := text.Read(r, name, limits)
	if err != nil {
		return nil, err
	}
	p := parser{lines: text.NewLines(name, content), limits: limits}
	if err := p.header(); err != nil {
		return nil, err
	}
	if strings.HasSuffix(strings.TrimSuffix(strings.ToLower(name), ".gz"), ".dat-s") || p.looksSparse() {
		err = p.sparse()
	} else {
		err = p.dense()
	}
	if err != nil {
		return nil, err
	}
	if p.integers > 0 {
		p.warn(name, p.integers, "the *INTEGER section is a comment: this is the continuous relaxation")
	}
	if m := len(p.Problem.Linear); p.lastMatrix < m {
		p.warn(name, p.lines.Number, fmt.Sprintf("no matrix after F%d has an entry, though there are %d: is the file truncated?", p.lastMatrix, m))
	}
	return &p.File, nil
}

type parser struct {
	File
	lines  *text.Lines
	limits format.Limits
	// pending holds the fields of the current line that are not yet used.
	pending []text.Field
	// integers is the line of an *INTEGER section; lastMatrix is the highest F seen.
	integers, lastMatrix int
}

func (p *parser) warn(name string, line int, warning string) {
	p.Warnings = append(p.Warnings, fmt.Sprintf("%s:%d: %s", name, line, warning))
}

// fill moves to a line with a field on it, unless the current one has one left.
func (p *parser) fill() bool {
	for len(p.pending) == 0 {
		if !p.lines.Next() {
			return false
		}
		line := p.lines.Text
		if at := commentStart(line); at >= 0 {
			if strings.EqualFold(strings.TrimSpace(line), "*INTEGER") {
				p.integers = p.lines.Number
			}
			p.lines.Text = line[:at]
		}
		p.pending = p.lines.Fields(",(){}[]")
		p.lines.Text = line
	}
	return true
}

func commentStart(line string) int {
	for i, r := range line {
		switch r {
		case '"', '*', '=', '#', '“', '”':
			return i
		}
	}
	return -1
}

// next returns the next field, on whichever line it stands.
func (p *parser) next(what string) (text.Field, error) {
	if !p.fill() {
		return text.Field{}, p.lines.Truncated(what)
	}
	f := p.pending[0]
	p.pending = p.pending[1:]
	return f, nil
}

// skipRemark drops the rest of the line if it starts with a word.
func (p *parser) skipRemark() {
	if len(p.pending) > 0 && !strings.ContainsAny(string([]rune(p.pending[0].Text)[0]), "0123456789+-−.") {
		p.pending = nil
	}
}

func (p *parser) count(what string) (int, error) {
	f, err := p.next(what)
	if err != nil {
		return 0, err
	}
	defer p.skipRemark()
	return p.lines.Count(f, what, p.limits)
}

func (p *parser) float(what string) (float64, error) {
	f, err := p.next(what)
	if err != nil {
		return 0, err
	}
	return p.lines.Float(f, what)
}

// header reads m, the number of blocks, their sizes and c.
func (p *parser) header() error {
	for len(p.pending) == 0 && p.fill() {
		p.skipRemark() // a title with no comment mark
	}
	m, err := p.count("the number of variables")
	if err != nil {
		return err
	}
	blocks, err := p.count("the number of blocks")
	if err != nil {
		return err
	}
	for range blocks {
		block, err := p.blockSize()
		if err != nil {
			return err
		}
		p.Problem.PSD = append(p.Problem.PSD, block)
	}
	p.skipRemark()
	for range m {
		c, err := p.float("a cost")
		if err != nil {
			return err
		}
		p.Problem.Linear = append(p.Problem.Linear, c)
	}
	p.skipRemark()
	if len(p.pending) > 0 {
		return p.lines.Errorf(p.pending[0].Offset, "the cost vector must have %d entries and end its line", m)
	}
	return nil
}

// blockSize reads an order. A minus sign or the letter L marks a diagonal
// block, and the letter S a full one.
func (p *parser) blockSize() (lmi.Block, error) {
	f, err := p.next("a block size")
	if err != nil {
		return lmi.Block{}, err
	}
	digits := strings.TrimRight(strings.TrimLeft(f.Text, "-−"), "SsLl")
	if digits == "" {
		digits = f.Text
	}
	diagonal := !strings.HasPrefix(f.Text, digits) || strings.HasSuffix(strings.ToUpper(f.Text), "L")
	size, err := p.lines.Count(text.Field{Text: digits, Offset: f.Offset}, "a block size", p.limits)
	if err == nil && size == 0 {
		err = p.lines.Errorf(f.Offset, "a block size must not be 0")
	}
	return lmi.Block{Size: size, Diagonal: diagonal}, err
}

// entry is the term that an entry of F(matrix) adds to a block.
func entry(matrix, row, col int, value float64) lmi.Entry {
	if matrix == 0 {
		return lmi.Entry{Var: lmi.Constant, Row: row, Col: col, Value: -value}
	}
	return lmi.Entry{Var: matrix - 1, Row: row, Col: col, Value: value}
}
