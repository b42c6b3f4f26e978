package project

import (
	"cmp"
	"go/ast"
	"slices"
	"strings"
	"testing"
)

// layers lists the public packages from the bottom up, as docs/architecture.md
// does. A package may import only those of lower layers, and that includes
// what it reaches through internal packages.
var layers = [][]string{
	{"."},
	{"dense", "format"},
	{"chol", "eig"},
	{"lmi", "index", "qp"},
	{"conic"},
	{"sip", "soc", "sdp"},
	{"format/sdpa", "format/cbf", "format/qps"},
	{"model"},
	{"fir", "cases"},
}

// lightLayers is how many layers, from the bottom, must import nothing heavy.
const lightLayers = 6

func layerOf(dir string) int {
	return slices.IndexFunc(layers, func(layer []string) bool { return slices.Contains(layer, dir) })
}

func importsOf(files []*ast.File) (paths []string) {
	for _, f := range files {
		for _, spec := range f.Imports {
			paths = append(paths, strings.Trim(spec.Path.Value, `"`))
		}
	}
	return paths
}

// reach gathers what dir imports, directly or through this module's packages.
// Those are given as folders, and others with a leading space.
func reach(packages map[string][]*ast.File, dir string, found map[string]bool) {
	for _, path := range importsOf(packages[dir]) {
		if rest, ours := strings.CutPrefix(path, module); !ours {
			found[" "+path] = true
		} else if below := cmp.Or(strings.TrimPrefix(rest, "/"), "."); !found[below] {
			found[below] = true
			reach(packages, below, found)
		}
	}
}

func TestImportsPointDown(t *testing.T) {
	packages := sources(t)
	for dir, files := range packages {
		if !isPublic(dir, files) {
			continue
		}
		layer := layerOf(dir)
		if layer < 0 {
			t.Errorf("%s has no layer", dir)
		}
		found := make(map[string]bool)
		reach(packages, dir, found)
		for other := range found {
			if layerOf(other) >= max(layer, 0) {
				t.Errorf("%s reaches %s, which is not below it", dir, other)
			}
			family, _, _ := strings.Cut(other, "/")
			if layer < lightLayers && slices.Contains([]string{" os", " net", " encoding", " compress", " reflect", " regexp"}, family) {
				t.Errorf("%s imports%s, which is too heavy for a solver", dir, other)
			}
		}
	}
}

func TestOnlyTheStandardLibrary(t *testing.T) {
	for dir, files := range sources(t) {
		for _, path := range importsOf(files) {
			host, _, _ := strings.Cut(path, "/")
			if path == "C" || strings.Contains(host, ".") && !strings.HasPrefix(path, module) || path == "unsafe" && dir != "internal/kernel" {
				t.Errorf("%s imports %s", dir, path)
			}
		}
	}
}
