package main

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/forall/forall/internal/prove"
	"github.com/forall/forall/internal/vec"
)

// How much of a long result is shown without -v.
const (
	mostValues      = 24
	mostColumns     = 8
	mostConstraints = 10
)

// page writes results for a person.
type page struct {
	*bufio.Writer
	// full turns off the cutting of long lists.
	full bool
}

func (p page) field(name, format string, args ...any) {
	fmt.Fprintf(p, "%-10s %s\n", name, fmt.Sprintf(format, args...))
}

func printRecord(w io.Writer, r *record, full bool) error {
	p := page{bufio.NewWriter(w), full}
	p.field("status", "%s", withReason(r.Status, r.Reason))
	if r.Solver == "" { // it was stopped before any could run
		return p.Flush()
	}
	if r.hasPoint() {
		p.field("objective", "%.10g", float64(r.Objective)+0)
		p.field("violation", "%.2g", r.Violation)
	}
	elapsed := time.Duration(float64(r.Seconds) * float64(time.Second))
	p.field("solver", "%s, %s, %v", r.Solver, counted(r.Iterations, "iteration"), elapsed.Round(100*time.Microsecond))
	p.proof(r.Proof, r.Filter != nil)
	switch {
	case r.Filter != nil:
		p.filter(r)
	case r.hasPoint():
		p.variables(r.Variables, r.Names)
		p.constraints(r.Constraints, r.Proof == nil)
	case len(r.Ray) > 0:
		fmt.Fprint(p, "\nthe objective improves without limit in the direction")
		p.variables(r.Ray, r.Names)
	default:
		p.conflict(r.Constraints)
	}
	return p.Flush()
}

func printVerdict(w io.Writer, v *verdict, full bool) error {
	p := page{bufio.NewWriter(w), full}
	if v.Passed {
		p.field("check", "passed")
	} else {
		p.field("check", "%s", withReason("failed", v.Reason))
	}
	p.field("claim", "%s", printable(v.Status))
	// A saved result brings its own params, and so chooses the problem that it is checked against.
	for _, name := range slices.Sorted(maps.Keys(v.Params)) {
		p.field("param", "%s = %s", printable(name), printable(v.Params[name]))
	}
	if !math.IsNaN(float64(v.Objective)) {
		p.field("objective", "%.10g", float64(v.Objective)+0)
	}
	p.field("tolerance", "%g", v.Tolerance)
	p.proof(v.Proof, false)
	fmt.Fprintln(p)
	for _, e := range v.Errors {
		fmt.Fprintf(p, "%-22s %8.1e\n", e.name, e.values[0]+0)
	}
	if !v.Passed {
		var broken []constraint
		for _, c := range v.Constraints {
			if !(c.Slack >= -v.Tolerance) {
				broken = append(broken, c)
			}
		}
		p.each(broken, func(c constraint) { fmt.Fprintf(p, "  violated by %.3g%s\n", -c.Slack, at(c.Indices, c.Worst)) })
	} else if v.Proof == nil {
		p.constraints(v.Constraints, true)
	}
	return p.Flush()
}

// printable escapes the control characters in text from a saved result.
func printable(s string) string {
	quoted := strconv.Quote(s)
	return strings.ReplaceAll(quoted[1:len(quoted)-1], `\"`, `"`)
}

func counted(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprint(n, " ", noun, "s")
}

func withReason(word, reason string) string {
	if reason == "" {
		return word
	}
	return word + ": " + reason
}

// proof says what was proved of a point, or of a filter.
func (p page) proof(pr *proof, filter bool) {
	switch {
	case pr == nil:
		return
	case !pr.Proved:
		p.field("proof", "%s", withReason("not proved", pr.Reason))
		return
	case filter:
		p.field("proof", "proved: the weighted error is at most %s throughout the bands", prove.FormatUp(pr.Objective[1], 10))
	case pr.ViolationBound <= 0:
		p.field("proof", "proved: every constraint holds")
	default:
		p.field("proof", "proved: no constraint is violated by more than %s", prove.FormatUp(float64(pr.ViolationBound), 2))
	}
	if pr.Reason != "" {
		p.field("caveat", "%s", pr.Reason)
	}
}

func (p page) variables(vs variables, named *names) {
	fmt.Fprintln(p)
	for _, v := range vs {
		// An entry far below the largest is mostly rounding, and gets few digits.
		noise := 1e-11 * vec.NormInf(v.values)
		short := func(x float64) string {
			if math.Abs(x) < noise {
				return strconv.FormatFloat(x+0, 'g', 2, 64)
			}
			return strconv.FormatFloat(x+0, 'g', 8, 64)
		}
		switch {
		case len(v.values) == 0:
		case named != nil && (len(v.values) <= mostValues || p.full):
			for i, value := range v.values {
				fmt.Fprintf(p, "%s = %s\n", named.X[i], short(value))
			}
		case len(v.shape) == 0:
			fmt.Fprintf(p, "%s = %s\n", v.name, short(v.values[0]))
		case len(v.shape) == 1:
			p.list(v.name+" = [", len(v.values), func(i int) string { return short(v.values[i]) }, "]")
		case !p.full && (v.shape[0] > mostValues || v.shape[1] > mostColumns):
			fmt.Fprintf(p, "%s is %d by %d (-v or -json prints it)\n", v.name, v.shape[0], v.shape[1])
		default:
			fmt.Fprintf(p, "%s =\n", v.name)
			table := tabwriter.NewWriter(p, 0, 0, 2, ' ', tabwriter.AlignRight)
			for i := range v.shape[0] {
				for _, value := range v.row(i) {
					fmt.Fprint(table, short(value), "\t")
				}
				fmt.Fprintln(table)
			}
			table.Flush()
		}
	}
}

// list writes n items between open and end, wrapped and perhaps cut short.
func (p page) list(open string, n int, item func(int) string, end string) {
	line := open
	for i := range n {
		word := item(i)
		cut := i == mostValues && n > mostValues+1 && !p.full
		if cut {
			word = fmt.Sprintf("... %d more (-v or -json prints all)", n-i)
		} else if i < n-1 {
			word += ","
		}
		if i > 0 && len(line)+len(word) > 94 {
			fmt.Fprintln(p, line)
			line = "   "
		}
		if i > 0 {
			line += " "
		}
		line += word
		if cut {
			break
		}
	}
	fmt.Fprintln(p, line+end)
}

// each names the constraints one by one, with what detail has to say about each.
func (p page) each(list []constraint, detail func(constraint)) {
	for i, c := range list {
		if i == 0 {
			fmt.Fprintln(p)
		}
		if i == mostConstraints && !p.full {
			fmt.Fprintf(p, "... %d more (-v or -json prints all)\n", len(list)-i)
			return
		}
		fmt.Fprintf(p, "line %d: %s\n", c.Line, title(c.Text, c.Instance))
		detail(c)
	}
}

// title is a statement on one line.
func title(text, instance string) string {
	text = strings.Join(strings.Fields(text), " ")
	if instance != "" {
		text += "  (" + instance + ")"
	}
	return text
}

// constraints says where each constraint binds. Equalities, which always do,
// and slack inequalities are left out unless the page is full.
func (p page) constraints(list []constraint, sampled bool) {
	var shown, scalars []constraint
	for _, c := range list {
		if c.Kind == "forall" || c.Kind == "psd" {
			shown = append(shown, c)
		} else if p.full || c.Kind == "inequality" && c.Multiplier != nil && *c.Multiplier > max(c.Slack, 0) {
			scalars = append(scalars, c)
		}
	}
	p.each(append(shown, scalars...), func(c constraint) {
		switch {
		case c.Kind == "psd":
			fmt.Fprintf(p, "  least eigenvalue %.3g\n", c.Slack+0)
		case len(c.Active) > 0:
			p.list("  active at "+tuple(c.Indices)+" = ", len(c.Active), func(i int) string { return point(c.Active[i].T) }, "")
		case c.Kind == "forall" || c.Multiplier == nil:
			fmt.Fprintf(p, "  least slack %.3g%s\n", c.Slack+0, at(c.Indices, c.Worst))
		case *c.Multiplier > c.Slack || c.Kind == "equality":
			fmt.Fprintf(p, "  active, with multiplier %.6g\n", *c.Multiplier)
		default:
			fmt.Fprintf(p, "  slack %.3g\n", c.Slack)
		}
		if c.Kind == "forall" && sampled {
			p.sampled(tuple(c.Indices), c.Samples)
		}
	})
}

func (p page) sampled(what string, samples int) {
	fmt.Fprintf(p, "  %s was sampled at %s and refined at each peak; -prove covers every point\n", what, counted(samples, "point"))
}

// conflict names the constraints that the evidence of infeasibility uses.
func (p page) conflict(list []constraint) {
	weight := func(c constraint) (w float64) {
		if c.Dual != nil {
			return vec.NormInf(c.Dual.values)
		} else if c.Multiplier != nil {
			return math.Abs(float64(*c.Multiplier))
		}
		return 0
	}
	var largest float64
	for _, c := range list {
		largest = max(largest, weight(c))
	}
	list = slices.DeleteFunc(slices.Clone(list), func(c constraint) bool { return !(weight(c) > 1e-6*largest) })
	if len(list) > 0 {
		fmt.Fprint(p, "\nthese cannot all hold within the variables' bounds:")
	}
	p.each(list, func(constraint) {})
}

func tuple(words []string) string {
	if len(words) == 1 {
		return words[0]
	}
	return "(" + strings.Join(words, ", ") + ")"
}

func point(t []float64) string {
	words := make([]string, len(t))
	for i, v := range t {
		words[i] = strconv.FormatFloat(v+0, 'g', 6, 64)
	}
	return tuple(words)
}

func at(indices []string, t []float64) string {
	if len(t) == 0 {
		return ""
	}
	return " at " + tuple(indices) + " = " + point(t)
}

// filter prints the bands and then the taps, one a line with every digit.
func (p page) filter(r *record) {
	fmt.Fprintln(p)
	table := tabwriter.NewWriter(p, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "band\tgain\tweight\terror\tachieved")
	for _, b := range r.Filter.Bands {
		achieved := fmt.Sprintf("ripple %.4g dB", b.RippleDB)
		if b.Gain == 0 {
			achieved = fmt.Sprintf("attenuation %.2f dB", b.AttenuationDB)
		}
		fmt.Fprintf(table, "%g to %g\t%g\t%g\t%.4g\t%s\n", b.Low, b.High, b.Gain, b.Weight, b.Error, achieved)
	}
	table.Flush()
	if r.Proof == nil {
		p.sampled("frequency", r.Filter.Samples)
	}
	fmt.Fprintf(p, "\n%d taps, with a delay of %g samples:\n", len(r.Variables[0].values), r.Filter.Delay)
	for _, tap := range r.Variables[0].values {
		fmt.Fprintf(p, "% .17g\n", tap+0)
	}
}
