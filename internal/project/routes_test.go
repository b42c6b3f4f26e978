package project

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/forall/forall/internal/testenv"
)

// shell runs a script in dir as a user would who has no network and an empty
// module cache, and returns its output. $SOURCE is this checkout.
func shell(t *testing.T, dir, script string) string {
	t.Helper()
	for _, tool := range []string{"sh", "go", "git"} {
		if _, err := exec.LookPath(tool); err != nil || testing.Short() || runtime.GOOS == "windows" {
			t.Skip("needs sh, go and git, and builds programs")
		}
	}
	cmd := exec.Command("sh", "-ec", script)
	cmd.Dir = dir
	cmd.Env = append(os.Environ(), "SOURCE="+testenv.Root(t), "GOPROXY=off", "GIT_ALLOW_PROTOCOL=file", "GOWORK=off",
		"GOFLAGS=-modcacherw -buildvcs=false", "GOMODCACHE="+t.TempDir(), "GOBIN="+filepath.Join(dir, "bin"))
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v, from\n%s\n%s", err, script, out)
	}
	return string(out)
}

// documented returns the shell block of the vendoring page that holds a phrase.
func documented(t *testing.T, phrase string) string {
	t.Helper()
	for _, b := range testenv.DocBlocks(t)[filepath.Join("docs", "vendoring.md")] {
		if b.Language == "sh" && strings.Contains(b.Text, phrase) {
			return b.Text
		}
	}
	t.Fatalf("docs/vendoring.md has no block with %q", phrase)
	return ""
}

func save(t *testing.T, dir, name, content string) {
	t.Helper()
	if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o644); err != nil {
		t.Fatal(err)
	}
}

// TestInstallRoutes follows the manual, from the last commit.
func TestInstallRoutes(t *testing.T) {
	testenv.NeedLong(t)
	if _, err := os.Stat(filepath.Join(testenv.Root(t), ".git")); err != nil {
		t.Skip("not a git checkout")
	}
	for _, phrase := range []string{"git clone", "insteadOf", "archive --prefix"} {
		dir := t.TempDir()
		save(t, dir, "m.forall", "var x\nminimize x\nforall t in [0, 1]: x >= t*(1 - t)\n")
		if out := shell(t, dir, "(\n"+documented(t, phrase)+")\nbin/forall solve m.forall"); !strings.Contains(out, "objective  0.25\n") {
			t.Errorf("%s: %s", phrase, out)
		}
	}
}

func TestOneSolverVendorsAlone(t *testing.T) {
	testenv.NeedLong(t)
	for solver, problem := range map[string]string{
		"qp":  "Linear: []float64{1}, Lower: []float64{2}",
		"sip": "N: 1, Lower: []float64{2}",
	} {
		dir := t.TempDir()
		save(t, dir, "main.go", fmt.Sprintf(`package main
import ("context"; "fmt"; "%s/%s")
func main() { res, err := %[2]s.Solve(context.Background(), %[2]s.Problem{%s}, %[2]s.Settings{}); fmt.Println(res.Status, err) }
`, module, solver, problem))
		out := shell(t, dir, documented(t, "go mod vendor")+"./app; go version -m app; ls vendor/"+module+"; wc -c app; cat $(find vendor -type f) | wc")
		t.Log(out)
		if !strings.Contains(out, "optimal <nil>") || strings.Count(out, "\tdep\t") != 1 || strings.Contains(out, "\nmodel\n") {
			t.Errorf("%s: %s", solver, out)
		}
	}
}

// TestGoInTheDocs runs each Go program of the manual in a module of its own.
func TestGoInTheDocs(t *testing.T) {
	for page, blocks := range testenv.DocBlocks(t) {
		for _, b := range blocks {
			if b.Language != "go" {
				continue
			}
			dir := t.TempDir()
			save(t, dir, "main.go", b.Text)
			save(t, dir, "go.mod", fmt.Sprintf("module example\ngo 1.24\nrequire %s v0.0.0\nreplace %[1]s => %q\n", module, testenv.Root(t)))
			_, comment, _ := strings.Cut(b.Text, "// Output:")
			want := strings.Fields(strings.NewReplacer("//", "", "\n}", "").Replace(comment))
			if got := shell(t, dir, "go run ."); len(want) == 0 || strings.Join(strings.Fields(got), " ") != strings.Join(want, " ") {
				t.Errorf("%s: a program printed %q, and the page has %q", page, got, want)
			}
		}
	}
}

func TestLinksInTheDocs(t *testing.T) {
	link := regexp.MustCompile(`\]\(([\w./-]+)[#)]`)
	pages := testenv.Pages(t)
	for page, content := range pages {
		for _, match := range link.FindAllStringSubmatch(content, -1) {
			if _, err := os.Stat(filepath.Join(testenv.Root(t), filepath.Dir(page), match[1])); err != nil {
				t.Errorf("%s links to %s, which is absent", page, match[1])
			}
		}
		if page != "README.md" && !strings.Contains(pages["README.md"], filepath.ToSlash(page)) {
			t.Errorf("the README does not list %s", page)
		}
	}
}
