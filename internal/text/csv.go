package text

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/forall/forall/format"
)

// CSV reads a rectangular table of numbers from decoded text, as spreadsheets
// and scripts save it. Titles, a header row, row labels and empty rows and
// columns round the table are left out.
func CSV(content, name string, limits format.Limits) ([][]float64, error) {
	t := table{name: name, lines: strings.Split(content, "\n")}
	if err := t.refuseFailedCells(); err != nil {
		return nil, err
	}
	if err := t.split(limits.WithDefaults()); err != nil {
		return nil, err
	}
	t.dropEmptyColumns()
	if err := t.dropLabels(); err != nil {
		return nil, err
	}
	return t.numbers()
}

type table struct {
	name      string
	lines     []string
	separator rune
	rows      [][]cell
}

type cell struct {
	text         string
	line, offset int
}

func (t *table) errorf(c cell, cause string, args ...any) error {
	source := t.lines[c.line-1]
	col := 1 + utf8.RuneCountInString(source[:min(c.offset, len(source))])
	return &format.Error{File: t.name, Line: c.line, Col: col, Cause: fmt.Sprintf(cause, args...), Source: source}
}

// refuseFailedCells stops at a row that starts with a spreadsheet's error, which
// would vanish as a comment.
func (t *table) refuseFailedCells() error {
	for i, line := range t.lines {
		for _, mark := range [...]string{"#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NULL!"} {
			if strings.HasPrefix(line, mark) {
				return t.errorf(cell{line: i + 1}, "%s is not a finite number", Quote(mark))
			}
		}
	}
	return nil
}

// separatorOf judges by the last line of numbers, as titles may hold anything.
func separatorOf(lines []string) rune {
	for i := len(lines) - 1; i >= 0; i-- {
		line := strings.TrimFunc(lines[i], IsSpace)
		if strings.HasPrefix(line, "#") || !strings.ContainsAny(line, "0123456789") {
			continue
		}
		line = regexp.MustCompile(`"[^"]*"`).ReplaceAllString(line, "q")
		switch {
		case strings.Contains(line, ";"):
			return ';'
		case strings.Contains(line, "|"):
			return '|'
		case strings.Contains(line, "\t") && !strings.Contains(line, ",\t") && !strings.Contains(line, "\t,"):
			return '\t'
		case !strings.Contains(line, ",") && strings.Contains(line, " "):
			return ' '
		}
		break
	}
	return ','
}

// split fills t.rows with the rows that are not empty, less their empty tails.
func (t *table) split(limits format.Limits) error {
	t.separator = separatorOf(t.lines)
	r := csv.NewReader(strings.NewReader(strings.Join(t.lines, "\n")))
	r.Comma, r.Comment, r.FieldsPerRecord = t.separator, '#', -1
	r.LazyQuotes, r.TrimLeadingSpace = true, t.separator != '\t'
	for cells := 0; ; {
		record, err := r.Read()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return &format.Error{File: t.name, Cause: err.Error()}
		}
		row := make([]cell, len(record))
		for i, field := range record {
			line, col := r.FieldPos(i)
			row[i] = cell{strings.TrimFunc(field, IsSpace), line, col - 1}
		}
		if cells += len(row); cells > limits.Nodes {
			return t.errorf(row[0], "the table has more than %d cells %s", limits.Nodes, RaiseNodes)
		}
		for len(row) > 0 && row[len(row)-1].text == "" {
			row = row[:len(row)-1]
		}
		if len(row) > 0 {
			t.rows = append(t.rows, row)
		}
	}
}

func (t *table) dropEmptyColumns() {
	for len(t.rows) > 0 && t.firstColumnIs(func(c cell) bool { return c.text == "" }) {
		t.dropFirstColumn()
	}
}

func (t *table) firstColumnIs(test func(cell) bool) bool {
	for _, row := range t.rows {
		if !test(row[0]) {
			return false
		}
	}
	return true
}

func (t *table) dropFirstColumn() {
	for i, row := range t.rows {
		t.rows[i] = row[1:]
	}
}

// isNumber accepts any size and grouping of digits; whether the number is
// usable is settled later.
func isNumber(c cell) bool {
	_, err := strconv.ParseFloat(strings.Map(func(r rune) rune {
		if r == ',' || r == '.' {
			return -1
		}
		return plainCharacter(r)
	}, c.text), 64)
	return !errors.Is(err, strconv.ErrSyntax)
}

// isWord reports whether c can be a label. A missing value is not one, or a
// row of them would vanish as a header.
func isWord(c cell) bool {
	switch strings.ToLower(strings.TrimLeft(c.text, "+-#")) {
	case "na", "n/a", "null":
		return false
	}
	return !isNumber(c)
}

// isAmount reports whether c is a number with a per cent or a currency sign.
func isAmount(c cell) bool {
	bare := strings.Map(func(r rune) rune {
		if r == '%' || unicode.Is(unicode.Sc, r) || IsSpace(r) {
			return -1
		}
		return r
	}, c.text)
	return !isNumber(c) && isNumber(cell{text: bare})
}

// looksNumeric reports whether a word may be a mistyped number.
func looksNumeric(c cell) bool {
	s := strings.TrimLeft(c.text, "+-−.")
	return s != "" && s[0] >= '0' && s[0] <= '9'
}

// isHeading reports whether a row is a title or a header, in a table whose
// last row has the given width.
func isHeading(row []cell, width int) bool {
	if row[0].text == "" && len(row) > 1 && counts(row[1:]) {
		return true // numbered columns under an empty corner
	}
	for _, c := range row {
		if !isWord(c) {
			return false
		}
	}
	return width > 1 || !looksNumeric(row[0])
}

// counts reports whether the cells run 0, 1, 2... or 1, 2, 3...
func counts(row []cell) bool {
	first, ok := parseWhole(row[0].text)
	for i, c := range row {
		ok = ok && c.text == fmt.Sprint(int(first)+i)
	}
	return ok && (first == 0 || first == 1)
}

// dropLabels removes the titles, the header and the column of row labels.
func (t *table) dropLabels() error {
	var header []cell
	for len(t.rows) > 0 {
		width := len(t.rows[len(t.rows)-1])
		// A title such as "Returns, 2024" is known by the header under it.
		row := t.rows[0]
		titled := len(t.rows) > 2 && len(row) < width && isWord(row[0]) && isHeading(t.rows[1], width)
		if !titled && !isHeading(row, width) {
			break
		}
		header, t.rows = row, t.rows[1:]
	}
	if len(t.rows) == 0 {
		return &format.Error{File: t.name, Cause: "the file holds no row of numbers"}
	}
	t.dropEmptyColumns()
	first := t.rows[0]
	if len(first) == 1 {
		return nil
	}
	words := t.firstColumnIs(func(c cell) bool { return c.text != "" && isWord(c) && (len(t.rows) > 1 || !looksNumeric(c)) })
	emptyCorner := len(header) == len(first) && header[0].text == ""
	if words && header == nil && len(first) == len(t.rows) && len(first) > 2 && counts(first[1:]) {
		return t.errorf(first[1], "this row may be a header or data: leave its first cell empty if it is a header")
	}
	if !emptyCorner && t.firstColumnIs(isAmount) {
		return t.errorf(first[0], "this column may be labels or data: write plain numbers, or give it an empty cell in a header if it is labels")
	}
	if words || emptyCorner {
		for _, row := range t.rows {
			if len(row) == 1 {
				return t.errorf(row[0], "this row has a label but no numbers")
			}
		}
		t.dropFirstColumn()
	}
	return nil
}

// numbers converts the cells, once the decimal mark is known.
func (t *table) numbers() ([][]float64, error) {
	comma, err := t.usesDecimalComma()
	if err != nil {
		return nil, err
	}
	values := make([][]float64, len(t.rows))
	for i, row := range t.rows {
		values[i] = make([]float64, len(row))
		for j, c := range row {
			s := c.text
			if comma {
				s = strings.Replace(s, ",", ".", 1)
			}
			v, ok := ParseFloat(s)
			if c.text == "" {
				return nil, t.errorf(c, "cell %d of this row is empty", j+1)
			} else if !ok {
				return nil, t.errorf(c, "%s is not a finite number", Quote(c.text))
			}
			values[i][j] = v
		}
		if first := t.rows[0]; len(row) != len(first) {
			return nil, t.errorf(row[len(row)-1], "this row has %d numbers, but line %d has %d", len(row), first[0].line, len(first))
		}
	}
	return values, nil
}

// usesDecimalComma settles the decimal mark for the whole table, and refuses
// to guess where a comma or a point might group thousands instead.
func (t *table) usesDecimalComma() (bool, error) {
	var comma, point *cell
	certain := t.separator == ';'
	thousands := regexp.MustCompile(`^[-+−]?[1-9]\d{0,2}(,\d{3})+$`)
	for _, row := range t.rows {
		for j := range row {
			c := &row[j]
			if t.separator == ',' && len(row) == 2 && j == 1 && len(c.text) > 1 && c.text[0] == '0' && strings.Trim(c.text, "0123456789") == "" {
				return false, t.errorf(*c, "is this one number with a decimal comma, or two? Write decimal points, or end each line with a semicolon")
			}
			if strings.Contains(c.text, ",") && isNumber(*c) {
				comma, certain = c, certain || !thousands.MatchString(c.text)
			}
			if strings.Contains(c.text, ".") && isNumber(*c) {
				point = c
			}
		}
	}
	switch {
	case comma != nil && point != nil:
		return false, t.errorf(*comma, "%s has a comma, but %s on line %d has a point: use one decimal mark, and no thousands separator",
			Quote(comma.text), Quote(point.text), point.line)
	case comma != nil && !certain:
		return false, t.errorf(*comma, "the comma in %s may mark decimals or thousands: write a decimal point, and no thousands separator", Quote(comma.text))
	}
	return comma != nil, nil
}
