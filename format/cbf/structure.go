package cbf

import (
	"strings"

	"github.com/forall/forall/conic"
	"github.com/forall/forall/internal/text"
	"github.com/forall/forall/lmi"
)

// cone is one of the file's cones. Its members, times sign, lie in the conic
// cone; a free cone has the sign 0.
type cone struct {
	conic.Cone
	sign float64
}

// cones reads the body of VAR or CON.
func (p *parser) cones(what string) (total int, cones []cone, err error) {
	f, err := p.line(2, "the number of "+what+" and of cones")
	if err != nil {
		return 0, nil, err
	}
	line := p.lines.Number
	if total, err = p.lines.Count(f[0], "the number of "+what, p.limits); err != nil {
		return 0, nil, err
	}
	n, err := p.lines.Count(f[1], "the number of cones", p.limits)
	if err != nil {
		return 0, nil, err
	}
	left := total
	for range n {
		c, err := p.cone()
		if err != nil {
			return 0, nil, err
		}
		if left -= c.Size; left < 0 {
			return 0, nil, p.lines.Errorf(0, "the cones hold more than the %d %s declared on line %d", total, what, line)
		}
		cones = append(cones, c)
	}
	if left > 0 {
		return 0, nil, p.lines.ErrorAt(line, "%d %s are declared, but the cones hold %d", total, what, total-left)
	}
	return total, cones, nil
}

func (p *parser) cone() (cone, error) {
	f, err := p.line(2, "a cone and its size")
	if err != nil {
		return cone{}, err
	}
	c, least := cone{sign: 1}, 0
	switch name := strings.ToUpper(f[0].Text); {
	case name == "F":
		c.sign = 0
	case name == "L+":
		c.Kind = conic.NonNegative
	case name == "L-":
		c.Kind, c.sign = conic.NonNegative, -1
	case name == "L=":
		c.Kind = conic.Zero
	case name == "Q":
		c.Kind, least = conic.SecondOrder, 1
	case name == "QR":
		c.Kind, least = conic.Rotated, 2
	case strings.HasPrefix(name, "EXP"):
		return c, p.lines.Errorf(f[0].Offset, "%s: exponential cones are not supported", text.Quote(name))
	case strings.Contains(name, "POW"):
		return c, p.lines.Errorf(f[0].Offset, "%s: power cones are not supported", text.Quote(name))
	default:
		return c, p.lines.Errorf(f[0].Offset, "the cone %s is not supported; the known ones are F, L+, L-, L=, Q and QR", text.Quote(f[0].Text))
	}
	c.Size, err = p.lines.Int(f[1], "the cone's size", least, p.limits.Size)
	return c, err
}

// orders reads the body of PSDVAR or PSDCON.
func (p *parser) orders(areVariables bool) ([]int, error) {
	n, err := p.integer("the number of matrices", 0, p.limits.Size)
	if err != nil {
		return nil, err
	}
	var orders []int
	var unknowns float64
	for range n {
		f, err := p.line(1, "a matrix's order")
		if err != nil {
			return nil, err
		}
		order, err := p.lines.Count(f[0], "a matrix's order", p.limits)
		if err != nil {
			return nil, err
		} else if order == 0 {
			return nil, p.lines.Errorf(f[0].Offset, "a matrix's order must not be 0")
		}
		unknowns += float64(order) * float64(order+1) / 2
		if areVariables && unknowns > float64(p.limits.Size) {
			return nil, p.lines.TooLarge(f[0], "the number of unknowns in matrix variables", unknowns, p.limits)
		}
		orders = append(orders, order)
	}
	return orders, nil
}

// layout says where the file's rows and matrix variables go in the Problem.
type layout struct {
	rows []placedRow
	// firstVar holds the index of each matrix variable's entry (0,0).
	firstVar []int
}

type placedRow struct {
	index int
	sign  float64
}

// matrixVar returns the variable for an entry on or below a matrix's diagonal.
func (l *layout) matrixVar(matrix, row, col int) int { return l.firstVar[matrix] + row*(row+1)/2 + col }

// layOut builds all of the Problem that the sizes and cones settle.
func (p *parser) layOut() {
	if p.layout != nil {
		return
	}
	p.layout = &layout{rows: p.place(p.rowCones)}
	for j, r := range p.place(p.varCones) {
		if r.sign != 0 {
			p.Problem.A = append(p.Problem.A, conic.Entry{Row: r.index, Col: j, Value: r.sign})
		}
	}
	for _, order := range p.constraintOrders {
		p.Problem.PSD = append(p.Problem.PSD, lmi.Block{Size: order})
	}
	n := p.Scalars
	for _, order := range p.Matrices {
		p.layout.firstVar = append(p.layout.firstVar, n)
		block := lmi.Block{Size: order}
		for row := range order {
			for col := range row + 1 {
				block.Entries = append(block.Entries, lmi.Entry{Var: n, Row: row, Col: col, Value: 1})
				n++
			}
		}
		p.Problem.PSD = append(p.Problem.PSD, block)
	}
	p.Problem.Linear = make([]float64, n)
}

// place gives the members of cones their rows in the Problem.
func (p *parser) place(cones []cone) []placedRow {
	var rows []placedRow
	for _, c := range cones {
		for range c.Size {
			rows = append(rows, placedRow{len(p.Problem.Offset), c.sign})
			if c.sign != 0 {
				p.Problem.Offset = append(p.Problem.Offset, 0)
			}
		}
		if c.sign != 0 && c.Size > 0 {
			p.Problem.Cones = append(p.Problem.Cones, c.Cone)
		}
	}
	return rows
}

func (p *parser) finish() *File {
	p.layOut()
	if p.Maximize {
		p.Problem.Constant = -p.Problem.Constant
		for j, c := range p.Problem.Linear {
			p.Problem.Linear[j] = -c
		}
	}
	return &p.File
}
