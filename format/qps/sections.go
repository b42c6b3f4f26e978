package qps

import (
	"math"
	"strings"

	"github.com/forall/forall/internal/text"
)

// infinite is the magnitude from which a side stands for no limit.
const infinite = 1e20

type row struct {
	name            string
	kind            byte // N, E, L or G
	rhs, span       float64
	hasRHS, hasSpan bool
}

type column struct {
	name         string
	lower, upper float64
	hasLower     bool
	bounded      place // of its last bound
}

// entry is an entry of Q.
type entry struct {
	position
	value float64
	place
}

// place is kept for faults that show only when the whole file has been read.
type place struct {
	line, offset int
	source       string
}

func (p *parser) here(f text.Field) place { return place{p.lines.Number, f.Offset, p.lines.Text} }

func (p *parser) readSense(f text.Field) error {
	switch strings.ToUpper(f.Text) {
	case "MAX", "MAXIMIZE", "MAXIMISE":
		p.maximize = true
	case "MIN", "MINIMIZE", "MINIMISE":
		p.maximize = false
	default:
		return p.lines.Errorf(f.Offset, "expected MIN or MAX, found %s", text.Quote(f.Text))
	}
	return nil
}

func (p *parser) readRow(fields []text.Field) error {
	if len(fields) > 2 && fields[2].Text[0] == '$' {
		fields = fields[:2]
	}
	if len(fields) != 2 {
		return p.wrongCount(fields, 2, "a type and a row name")
	}
	kind, name := strings.ToUpper(fields[0].Text), fields[1]
	if len(kind) != 1 || !strings.Contains("NELG", kind) {
		return p.lines.Errorf(fields[0].Offset, "unknown row type %s: expected N, E, L or G", text.Quote(fields[0].Text))
	}
	if _, ok := p.rowIndex[name.Text]; ok {
		return p.lines.Errorf(name.Offset, "row %s is declared twice", text.Quote(name.Text))
	}
	if len(p.rows) > p.limits.Size {
		return p.lines.TooLarge(name, "the number of rows", float64(len(p.rows)), p.limits)
	}
	if kind == "N" && p.objectiveName == "" {
		p.objectiveName = name.Text
	} else if kind == "N" && p.objectiveName != name.Text {
		p.warn("free row %s is ignored: the objective is %s", text.Quote(name.Text), text.Quote(p.objectiveName))
	}
	p.rowIndex[name.Text] = len(p.rows)
	p.rows = append(p.rows, row{name: name.Text, kind: kind[0]})
	return nil
}

func (p *parser) refuseMarker(f text.Field) error {
	if strings.EqualFold(f.Text, "'INTORG'") {
		return p.lines.Errorf(f.Offset, "marker INTORG: integer variables are not supported")
	}
	return p.lines.Errorf(f.Offset, "marker %s: integer variables and special ordered sets are not supported", text.Quote(f.Text))
}

func (p *parser) readColumn(fields []text.Field) error {
	if len(fields) != 3 && len(fields) != 5 {
		return p.wrongCount(fields, 5, "a column name and one or two pairs of row and value")
	}
	j, err := p.declareColumn(fields[0])
	if err != nil {
		return err
	}
	for pair := fields[1:]; len(pair) > 0; pair = pair[2:] {
		i, err := p.lookUp(p.rowIndex, pair[0], "row")
		if err != nil {
			return err
		}
		if _, ok := p.linear[position{i, j}]; ok {
			return p.lines.Errorf(pair[0].Offset, "column %s has two entries in row %s", text.Quote(fields[0].Text), text.Quote(pair[0].Text))
		}
		if p.linear[position{i, j}], err = p.lines.Float(pair[1], "a coefficient"); err != nil {
			return err
		}
	}
	return nil
}

func (p *parser) declareColumn(name text.Field) (int, error) {
	if j, ok := p.columnIndex[name.Text]; ok {
		return j, nil
	}
	j := len(p.columns)
	if j >= p.limits.Size {
		return 0, p.lines.TooLarge(name, "the number of columns", float64(j+1), p.limits)
	}
	p.columnIndex[name.Text] = j
	p.columns = append(p.columns, column{name: name.Text, upper: math.Inf(1)})
	return j, nil
}

// readSides reads a line of RHS or RANGES, whose set name may be left out.
func (p *parser) readSides(fields []text.Field) error {
	_, startsWithRow := p.rowIndex[fields[0].Text]
	if len(fields) < 2 || len(fields) > 5 || len(fields)%2 == 0 && !startsWithRow && fields[0].Text == p.sets[p.section] {
		return p.wrongCount(fields, 5, "a set name and one or two pairs of row and value")
	}
	wanted := true
	if len(fields)%2 == 1 {
		wanted, fields = p.inFirstSet(fields[0].Text), fields[1:]
	}
	for ; len(fields) > 0; fields = fields[2:] {
		i, err := p.lookUp(p.rowIndex, fields[0], "row")
		if err != nil {
			return err
		}
		r := &p.rows[i]
		value, given := &r.rhs, &r.hasRHS
		if p.section == "RANGES" {
			value, given = &r.span, &r.hasSpan
		}
		v, err := p.side(fields[1])
		switch {
		case err != nil:
			return err
		case !wanted:
			continue
		case *given:
			return p.lines.Errorf(fields[0].Offset, "row %s has two entries in %s", text.Quote(r.name), p.section)
		case p.section == "RANGES" && r.kind == 'N':
			p.warn("the range on free row %s is ignored", text.Quote(r.name))
		case p.section == "RHS" && math.IsInf(v, 0) && !(r.kind == 'L' && v > 0 || r.kind == 'G' && v < 0):
			return p.lines.Errorf(fields[1].Offset, "row %s of type %c cannot have this infinite right-hand side", text.Quote(r.name), r.kind)
		}
		*value, *given = v, true
	}
	return nil
}

func (p *parser) readBound(fields []text.Field) error {
	kind, at := strings.ToUpper(fields[0].Text), fields[0].Offset
	needsValue := false
	switch kind {
	case "LO", "UP", "FX":
		needsValue = true
	case "FR", "MI", "PL":
	case "BV", "LI", "UI":
		return p.lines.Errorf(at, "bound type %s: integer variables are not supported", kind)
	case "SC", "SI":
		return p.lines.Errorf(at, "bound type %s: semicontinuous variables are not supported", kind)
	default:
		return p.lines.Errorf(at, "unknown bound type %s: expected LO, UP, FX, FR, MI or PL", text.Quote(fields[0].Text))
	}
	if len(fields) < 2 || len(fields) > 4 {
		return p.wrongCount(fields, 4, "a bound type, a set name, a column name and a value")
	}
	// The set name may be left out, and FR, MI and PL may carry an idle value.
	rest, wanted := fields[1:], true
	if len(rest) == 3 || len(rest) == 2 && p.startsWithSet(rest, needsValue) {
		wanted, rest = p.inFirstSet(rest[0].Text), rest[1:]
	}
	j, err := p.lookUp(p.columnIndex, rest[0], "column")
	if err != nil {
		return err
	}
	var v float64
	if len(rest) == 2 {
		if v, err = p.side(rest[1]); err != nil {
			return err
		}
	} else if needsValue {
		return p.lines.Errorf(len(p.lines.Text), "bound type %s needs a value", kind)
	}
	if wanted {
		p.setBound(&p.columns[j], kind, v)
		p.columns[j].bounded = p.here(rest[len(rest)-1])
	}
	return nil
}

// startsWithSet tells "set column" from "column value".
func (p *parser) startsWithSet(pair []text.Field, needsValue bool) bool {
	_, first := p.columnIndex[pair[0].Text]
	_, second := p.columnIndex[pair[1].Text]
	if needsValue {
		return second && !first
	}
	return second || !first
}

func (p *parser) setBound(c *column, kind string, v float64) {
	switch kind {
	case "LO":
		c.lower, c.hasLower = v, true
	case "FX":
		c.lower, c.upper, c.hasLower = v, v, true
	case "FR":
		c.lower, c.upper, c.hasLower = math.Inf(-1), math.Inf(1), true
	case "MI":
		c.lower, c.hasLower = math.Inf(-1), true
	case "PL":
		c.upper = math.Inf(1)
	case "UP":
		c.upper = v
	}
}

func (p *parser) readQuadratic(fields []text.Field) error {
	if len(fields) != 3 && len(fields) != 5 {
		return p.wrongCount(fields, 5, "two column names and a value")
	}
	j, err := p.lookUp(p.columnIndex, fields[0], "column")
	if err != nil {
		return err
	}
	for pair := fields[1:]; len(pair) > 0; pair = pair[2:] {
		i, err := p.lookUp(p.columnIndex, pair[0], "column")
		if err != nil {
			return err
		}
		v, err := p.lines.Float(pair[1], "a coefficient")
		if err != nil {
			return err
		}
		if _, ok := p.quadraticAt[position{i, j}]; ok {
			return p.lines.Errorf(pair[0].Offset, "the entry of columns %s and %s is given twice", text.Quote(fields[0].Text), text.Quote(pair[0].Text))
		}
		if _, ok := p.quadraticAt[position{j, i}]; ok && p.section != "QMATRIX" {
			return p.lines.Errorf(pair[0].Offset, "the entry of columns %s and %s is given in both triangles: %s takes one, QMATRIX takes both",
				text.Quote(fields[0].Text), text.Quote(pair[0].Text), p.section)
		}
		p.quadraticAt[position{i, j}] = len(p.quadratic)
		p.quadratic = append(p.quadratic, entry{position{i, j}, v, p.here(pair[1])})
	}
	return nil
}

// inFirstSet reports whether a line belongs to the set that counts.
func (p *parser) inFirstSet(name string) bool {
	if p.sets[p.section] == "" {
		p.sets[p.section] = name
	}
	first := p.sets[p.section]
	if name != first && !p.skipped[p.section] {
		p.skipped[p.section] = true
		p.warn("%s set %s is ignored: only the first set, %s, is used", p.section, text.Quote(name), text.Quote(first))
	}
	return name == first
}

// side reads a number that may be infinite.
func (p *parser) side(f text.Field) (float64, error) {
	switch strings.ToLower(f.Text) {
	case "inf", "+inf", "infinity", "+infinity":
		return math.Inf(1), nil
	case "-inf", "-infinity":
		return math.Inf(-1), nil
	}
	v, err := p.lines.Float(f, "a value")
	if math.Abs(v) >= infinite {
		v = math.Copysign(math.Inf(1), v)
	}
	return v, err
}

func (p *parser) lookUp(index map[string]int, name text.Field, what string) (int, error) {
	i, ok := index[name.Text]
	if !ok {
		return 0, p.lines.Errorf(name.Offset, "unknown %s %s", what, text.Quote(name.Text))
	}
	return i, nil
}

func (p *parser) wrongCount(fields []text.Field, most int, expected string) error {
	at := len(p.lines.Text)
	if len(fields) > most {
		at = fields[most].Offset
	}
	return p.lines.Errorf(at, "a line of %s holds %s, but this one has %d fields", p.section, expected, len(fields))
}
