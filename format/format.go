// Package format holds what the readers of problem files share: their limits
// and their error type. The readers themselves are in the packages below it,
// and in package model.
package format

import (
	"fmt"
	"strings"
)

// Limits bound what a file may ask of the reader, so that a small or damaged
// file cannot exhaust memory. The zero value of a field selects its default.
type Limits struct {
	// Bytes caps a file's length after decompression. The default is 256 MiB.
	Bytes int64
	// Size caps each count that a file declares: variables, rows, blocks, the
	// order of a matrix, the length of a range. The default is 1,000,000.
	Size int
	// Nodes caps the operations in a model, with its sums and loops written
	// out. The default is 5,000,000.
	Nodes int
	// Depth caps the nesting of a model's expressions. The default is 200.
	Depth int
}

// WithDefaults returns l with the default in each field that is not positive.
func (l Limits) WithDefaults() Limits {
	if l.Bytes <= 0 {
		l.Bytes = 256 << 20
	}
	if l.Size <= 0 {
		l.Size = 1_000_000
	}
	if l.Nodes <= 0 {
		l.Nodes = 5_000_000
	}
	if l.Depth <= 0 {
		l.Depth = 200
	}
	return l
}

// Error is a fault in a file, with its place.
type Error struct {
	File string
	// Line and Col count from 1, Col in characters. They are 0 where the fault
	// has no single place.
	Line, Col int
	Cause     string
	// Source is the text of the line, if it is worth showing.
	Source string
}

// Error returns "FILE:LINE:COL: cause", then the source line with a caret
// under the column.
func (e *Error) Error() string {
	if e.Line == 0 {
		return fmt.Sprintf("%s: %s", e.File, e.Cause)
	}
	col := max(e.Col, 1)
	return fmt.Sprintf("%s:%d:%d: %s%s", e.File, e.Line, col, e.Cause, excerpt(e.Source, col))
}

// excerpt shows the part of a line around a column, with no control characters.
func excerpt(source string, col int) string {
	const before, after = 70, 40
	if strings.TrimSpace(source) == "" {
		return ""
	}
	line := []rune(source)
	at := min(col-1, len(line))
	from, to := max(at-before, 0), min(at+after, len(line))
	shown := strings.Map(func(r rune) rune {
		if r < ' ' || r >= 0x7f && r < 0xa0 {
			return ' '
		}
		return r
	}, string(line[from:to]))
	if from > 0 {
		shown, at = "..."+shown, at+3
	}
	if to < len(line) {
		shown += "..."
	}
	return "\n    " + shown + "\n    " + strings.Repeat(" ", at-from) + "^"
}
