package text

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/forall/forall/format"
	"github.com/forall/forall/internal/run"
)

// Lines walks decoded text a line at a time, and makes errors that name the place.
type Lines struct {
	// Text is the current line, and Number its number from 1.
	Text   string
	Number int

	name, rest string
	fields     []Field
}

// Field is a word of the current line, and its offset there in bytes.
type Field struct {
	Text   string
	Offset int
}

// NewLines stands before the first line of content, which is the file name's.
func NewLines(name, content string) *Lines { return &Lines{name: name, rest: content} }

// Next moves to the next line, and reports whether there is one.
func (l *Lines) Next() bool {
	if l.rest == "" {
		return false
	}
	l.Text, l.rest, _ = strings.Cut(l.rest, "\n")
	l.Number++
	return true
}

// Left returns the number of bytes after the current line, which bounds how
// many more items the file can hold, whatever it declares.
func (l *Lines) Left() int { return len(l.rest) }

// LinesLeft returns the number of lines after the current one, or one more.
func (l *Lines) LinesLeft() int { return 1 + strings.Count(l.rest, "\n") }

// Fields splits the current line at white space and at the ASCII characters in
// separators. The slice is valid until the next call.
func (l *Lines) Fields(separators string) []Field {
	l.fields = l.fields[:0]
	start := -1
	for i, r := range l.Text {
		var blank bool
		switch {
		case r >= '-' && r <= '9':
		case r < utf8.RuneSelf:
			blank = r <= ' ' || strings.IndexByte(separators, byte(r)) >= 0
		default:
			blank = IsSpace(r)
		}
		if blank && start >= 0 {
			l.fields = append(l.fields, Field{l.Text[start:i], start})
			start = -1
		} else if !blank && start < 0 {
			start = i
		}
	}
	if start >= 0 {
		l.fields = append(l.fields, Field{l.Text[start:], start})
	}
	return l.fields
}

// IsSpace reports whether r shows as nothing: white space, non-breaking or of no width.
func IsSpace(r rune) bool { return unicode.IsSpace(r) || r == '\u200b' || r == '\ufeff' }

// Errorf returns an error at a byte offset of the current line.
func (l *Lines) Errorf(offset int, cause string, args ...any) *format.Error {
	return &format.Error{
		File: l.name, Line: max(l.Number, 1), Col: 1 + utf8.RuneCountInString(l.Text[:min(offset, len(l.Text))]),
		Cause: fmt.Sprintf(cause, args...), Source: l.Text,
	}
}

// Truncated returns the error for a file that ends where more was due.
func (l *Lines) Truncated(missing string) *format.Error {
	return l.Errorf(len(l.Text), "the file ends before %s: is it truncated?", missing)
}

// Float reads a field as a finite number; what names it in an error.
func (l *Lines) Float(f Field, what string) (float64, error) {
	v, ok := ParseFloat(f.Text)
	if !ok {
		return 0, l.Errorf(f.Offset, "%s must be a finite number, not %s", what, Quote(f.Text))
	}
	return v, nil
}

// Int reads a field as a whole number from lo to hi; what names it in an error.
func (l *Lines) Int(f Field, what string, lo, hi int) (int, error) {
	v, ok := parseWhole(f.Text)
	switch {
	case !ok:
		return 0, l.Errorf(f.Offset, "%s must be a whole number, not %s", what, Quote(f.Text))
	case hi < lo:
		return 0, l.Errorf(f.Offset, "%s is %s, but none was declared", what, f.Text)
	case v < float64(lo) || v > float64(hi):
		return 0, l.Errorf(f.Offset, "%s is %s, outside %d to %d", what, f.Text, lo, hi)
	}
	return int(v), nil
}

// Count reads a field as a declared size, which the limits must allow.
func (l *Lines) Count(f Field, what string, limits format.Limits) (int, error) {
	limit := limits.WithDefaults().Size
	if v, ok := parseWhole(f.Text); ok && v > float64(limit) {
		return 0, l.TooLarge(f, what, v, limits)
	}
	return l.Int(f, what, 0, limit)
}

// How a user raises each limit, for the errors that report one.
const (
	RaiseSize  = "(Limits.Size, or -limit size=N)"
	RaiseNodes = "(Limits.Nodes, or -limit nodes=N)"
	RaiseDepth = "(Limits.Depth, or -limit depth=N)"
)

// TooLarge returns the error for a size above limits.Size.
func (l *Lines) TooLarge(f Field, what string, size float64, limits format.Limits) *format.Error {
	return l.Errorf(f.Offset, "%s is %.0f, above the limit of %d %s: one vector of that length needs %s",
		what, size, limits.WithDefaults().Size, RaiseSize, run.Bytes(8*size))
}

// Quote quotes a user's word for a message, cut short if it is long.
func Quote(s string) string {
	if runes := []rune(s); len(runes) > 40 {
		s = string(runes[:40]) + "..."
	}
	return strconv.Quote(s)
}

// ErrorAt returns an error for an earlier line.
func (l *Lines) ErrorAt(line int, cause string, args ...any) *format.Error {
	return &format.Error{File: l.name, Line: line, Col: 1, Cause: fmt.Sprintf(cause, args...)}
}
