package main

import (
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/forall/forall/internal/testenv"
)

// TestDocs solves every model in the manual, and runs every command there.
// A block whose first line is "# NAME.EXT" is saved under that name.
func TestDocs(t *testing.T) {
	if testing.Short() {
		t.Skip("runs the whole manual")
	}
	root, named := testenv.Root(t), regexp.MustCompile(`^[#*] (\w+\.[a-z-]+)\n`)
	for page, blocks := range testenv.DocBlocks(t) {
		t.Run(page, func(t *testing.T) {
			inFolder(t, nil)
			if err := os.CopyFS("cases", os.DirFS(filepath.Join(root, "cases"))); err != nil {
				t.Fatal(err)
			}
			for _, b := range blocks {
				name := "example.forall"
				if match := named.FindStringSubmatch(b.Text); match != nil && b.Language != "sh" {
					name = match[1]
					write(t, name, b.Text)
				}
				switch b.Language {
				case "forall":
					write(t, name, b.Text)
					command("solve", name).expect(t, 0)
				case "console":
					for _, step := range strings.Split("\n"+b.Text, "\n$ ")[1:] {
						line, want, _ := strings.Cut(step, "\n")
						if got := runLine(t, line); !resembles(strings.Split(got, "\n"), strings.Split(want, "\n")) {
							t.Errorf("%s printed\n%s\nbut the page has\n%s", line, got, want)
						}
					}
				}
			}
		})
	}
}

func TestHelpExamplesParse(t *testing.T) {
	for line := range strings.Lines(overview + solveHelp + checkHelp + firHelp) {
		line, _, _ = strings.Cut(line, ">")
		if args := strings.Fields(line); strings.HasPrefix(line, "  forall ") && !strings.ContainsAny(line, "[") && len(args) > 2 {
			if err := newOptions(args[1]).parse(args[2:]); err != nil {
				t.Errorf("%s: %v", line, err)
			}
		}
	}
	_, model, _ := strings.Cut(overview, "fit.forall:\n")
	model, _, _ = strings.Cut(model, "\n\n")
	inFolder(t, map[string]string{"fit.forall": model})
	command("solve", "fit.forall").expect(t, 0, "0.00552837")
}

// runLine runs "forall ARGS", with perhaps "> FILE", and returns what a terminal would show.
func runLine(t *testing.T, line string) string {
	line, file, redirected := strings.Cut(strings.Replace(line, "go run ./cmd/", "", 1), " > ")
	args := regexp.MustCompile(`('[^']*'|\S)+`).FindAllString(line, -1)
	if args[0] != "forall" {
		t.Fatalf("%s: a console block may run only forall", line)
	}
	for i, arg := range args {
		args[i] = strings.ReplaceAll(arg, "'", "")
	}
	o := command(args[1:]...)
	if redirected {
		write(t, file, o.out)
		return o.err
	}
	return o.err + o.out
}

// resembles compares output with a page, where "..." stands for any lines.
func resembles(got, want []string) bool {
	switch {
	case len(want) > 0 && strings.TrimSpace(want[0]) == "":
		return resembles(got, want[1:])
	case len(got) > 0 && strings.TrimSpace(got[0]) == "":
		return resembles(got[1:], want)
	case len(want) > 0 && strings.TrimSpace(want[0]) == "...":
		return resembles(got, want[1:]) || len(got) > 0 && resembles(got[1:], want)
	case len(got) == 0 || len(want) == 0:
		return len(got) == len(want)
	}
	return sameLine(got[0], want[0]) && resembles(got[1:], want[1:])
}

// sameLine allows for what differs between machines: the cost of a solve, and
// digits below the tolerance.
func sameLine(got, want string) bool {
	cost, numeral := regexp.MustCompile(`\d+ iterations?, .*`), regexp.MustCompile(`\s*-?\d[\d.]*(e[-+]\d+)?`)
	got, want = cost.ReplaceAllString(got, ""), cost.ReplaceAllString(want, "")
	if numeral.ReplaceAllString(got, "#") != numeral.ReplaceAllString(want, "#") {
		return false
	}
	wanted := numeral.FindAllString(want, -1)
	for i, s := range numeral.FindAllString(got, -1) {
		a, _ := strconv.ParseFloat(strings.TrimSpace(s), 64)
		b, _ := strconv.ParseFloat(strings.TrimSpace(wanted[i]), 64)
		if math.Abs(a-b) > 1e-7+1e-5*math.Abs(b) {
			return false
		}
	}
	return true
}
