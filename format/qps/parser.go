package qps

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/forall/forall/format"
	"github.com/forall/forall/internal/text"
)

const maxWarnings = 20

// parser walks the sections of a file and gathers their entries.
type parser struct {
	name   string
	lines  *text.Lines
	limits format.Limits
	fixed  bool // fields are told by their columns, not by blanks

	section string
	seen    map[string]bool
	sets    map[string]string // the first set name of RHS, RANGES and BOUNDS
	skipped map[string]bool   // the sections that have further sets

	maximize      bool
	objectiveName string
	rows          []row
	columns       []column
	rowIndex      map[string]int
	columnIndex   map[string]int
	linear        map[position]float64 // by row and column
	quadratic     []entry
	quadraticAt   map[position]int
	warnings      []string
}

type position struct{ row, col int }

func newParser(name, content string, limits format.Limits, fixed bool) *parser {
	return &parser{
		name: name, lines: text.NewLines(name, content), limits: limits, fixed: fixed,
		seen: map[string]bool{}, sets: map[string]string{}, skipped: map[string]bool{},
		rowIndex: map[string]int{}, columnIndex: map[string]int{},
		linear: map[position]float64{}, quadraticAt: map[position]int{},
	}
}

// describe knows every section, and names what those that we refuse hold.
func describe(section string) (refused string, known bool) {
	switch section {
	case "NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS",
		"QUADOBJ", "QSECTION", "QMATRIX", "ENDATA":
		return "", true
	case "QCMATRIX":
		return "quadratic constraints", true
	case "CSECTION":
		return "cone constraints", true
	case "SOS", "SETS":
		return "special ordered sets", true
	case "INDICATORS":
		return "indicator constraints", true
	case "GENCONS":
		return "general constraints", true
	case "PWLOBJ":
		return "piecewise linear objectives", true
	case "LAZYCONS", "USERCUTS":
		return "the cuts of integer programs", true
	}
	return "", false
}

func (p *parser) parse() error {
	for p.lines.Next() {
		fields := p.lines.Fields("")
		if len(fields) == 0 || p.isComment(fields) {
			continue
		}
		word := strings.ToUpper(fields[0].Text)
		header := p.isHeader(word, fields)
		// Some writers put Q after ENDATA, as a second file.
		if p.section == "ENDATA" && !header {
			p.warn("the text after ENDATA is ignored")
			break
		}
		var err error
		if header {
			err = p.header(word, fields)
		} else {
			err = p.data(fields)
		}
		if err != nil {
			return err
		}
	}
	if p.section != "ENDATA" {
		return p.lines.Truncated("ENDATA")
	}
	return nil
}

// isComment lets an indented line start with a name that starts with a star.
func (p *parser) isComment(fields []text.Field) bool {
	first := fields[0]
	if first.Text[0] != '*' {
		return false
	}
	if first.Offset == 0 || len(fields) < 3 {
		return true
	}
	_, isRow := p.rowIndex[fields[1].Text]
	_, isColumn := p.columnIndex[first.Text]
	_, isNumber := text.ParseFloat(fields[2].Text)
	return !isNumber || !isRow && !isColumn
}

// isHeader tells a header from data without relying on the indent alone, which
// pasted text often loses or gains.
func (p *parser) isHeader(word string, fields []text.Field) bool {
	_, known := describe(word)
	switch {
	case !known:
		return false
	case len(fields) == 1 || p.section == "" || p.section == "NAME":
		return true
	case len(fields) == 2:
		return fields[0].Offset == 0 || word == "QSECTION" || word == "QCMATRIX"
	}
	return fields[0].Offset == 0 && (word == "CSECTION" || p.section == "ENDATA")
}

func (p *parser) header(word string, fields []text.Field) error {
	at := fields[0].Offset
	if refused, _ := describe(word); refused != "" {
		return p.lines.Errorf(at, "section %s: %s are not supported", word, refused)
	}
	kind := word
	switch word {
	case "QSECTION":
		if len(fields) > 1 && fields[1].Text != p.objectiveName {
			return p.lines.Errorf(fields[1].Offset, "QSECTION for row %s: quadratic constraints are not supported", text.Quote(fields[1].Text))
		}
		kind = "QUADOBJ"
	case "QMATRIX":
		kind = "QUADOBJ"
	case "OBJSENS":
		word, kind = "OBJSENSE", "OBJSENSE"
	}
	switch {
	case p.seen[kind] && kind != "NAME" && kind != "ENDATA":
		return p.lines.Errorf(at, "section %s repeats an earlier section", word)
	case word == "COLUMNS" && !p.seen["ROWS"]:
		return p.lines.Errorf(at, "section COLUMNS needs a ROWS section before it")
	case word == "OBJNAME" && p.seen["ROWS"]:
		return p.lines.Errorf(at, "section OBJNAME must come before ROWS")
	case word == "ENDATA" && len(p.columns) == 0:
		return p.lines.Errorf(at, "the file has no variables: COLUMNS is missing or empty")
	}
	p.section, p.seen[kind], p.seen[word] = word, true, true
	if len(fields) > 1 && (word == "OBJSENSE" || word == "OBJNAME") {
		return p.data(fields[1:])
	}
	return nil
}

func (p *parser) data(fields []text.Field) error {
	first := fields[0]
	switch p.section {
	case "OBJSENSE":
		return p.readSense(first)
	case "OBJNAME":
		p.objectiveName = strings.TrimFunc(p.lines.Text[first.Offset:], text.IsSpace)
		return nil
	case "", "NAME":
		return p.lines.Errorf(first.Offset, "expected a section such as NAME or ROWS, found %s", text.Quote(first.Text))
	}
	if len(fields) == 1 && first.Offset == 0 {
		return p.lines.Errorf(0, "unknown section %s", text.Quote(first.Text))
	}
	if len(fields) > 2 && p.section == "COLUMNS" && strings.EqualFold(fields[len(fields)-2].Text, "'MARKER'") {
		return p.refuseMarker(fields[len(fields)-1])
	}
	if p.fixed {
		var err error
		if fields, err = p.fixedFields(); err != nil {
			return err
		}
	}
	switch p.section {
	case "ROWS":
		return p.readRow(fields)
	case "COLUMNS":
		return p.readColumn(p.uncomment(fields))
	case "RHS", "RANGES":
		return p.readSides(p.uncomment(fields))
	case "BOUNDS":
		return p.readBound(fields)
	}
	return p.readQuadratic(fields)
}

// fixedFields returns those of the six fixed fields that are not blank.
func (p *parser) fixedFields() ([]text.Field, error) {
	line := p.lines.Text
	var fields []text.Field
	column, offset := 1, 0
	advance := func(to int) (piece string, at int) {
		start := offset
		for ; column < to && offset < len(line); column++ {
			_, width := utf8.DecodeRuneInString(line[offset:])
			offset += width
		}
		piece = strings.TrimLeftFunc(line[start:offset], text.IsSpace)
		return strings.TrimRightFunc(piece, text.IsSpace), offset - len(piece)
	}
	// Columns 73 to 80 are for card numbers, so the last span is empty.
	for _, span := range [...][2]int{{2, 3}, {5, 12}, {15, 22}, {25, 36}, {40, 47}, {50, 61}, {73, 72}} {
		if stray, at := advance(span[0]); stray != "" {
			return nil, p.lines.Errorf(at, "%s lies between the fixed fields, which names with blanks require", text.Quote(stray))
		}
		if piece, at := advance(span[1] + 1); piece != "" {
			fields = append(fields, text.Field{Text: piece, Offset: at})
		}
	}
	if len(fields) == 0 {
		return nil, p.lines.Errorf(offset, "the line has text only beyond the fixed fields")
	}
	return fields, nil
}

// uncomment cuts a comment that starts with a dollar sign in place of a row name.
func (p *parser) uncomment(fields []text.Field) []text.Field {
	for i, f := range fields {
		if _, isRow := p.rowIndex[f.Text]; i >= 2 && f.Text[0] == '$' && !isRow {
			return fields[:i]
		}
	}
	return fields
}

func (p *parser) warn(cause string, args ...any) { p.warnAt(p.lines.Number, cause, args...) }

func (p *parser) warnAt(line int, cause string, args ...any) {
	switch {
	case len(p.warnings) < maxWarnings:
		p.warnings = append(p.warnings, fmt.Sprintf("%s:%d: %s", p.name, line, fmt.Sprintf(cause, args...)))
	case len(p.warnings) == maxWarnings:
		p.warnings = append(p.warnings, p.name+": further warnings are not shown")
	}
}
