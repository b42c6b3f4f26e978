package project

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"

	"github.com/forall/forall/internal/testenv"
)

const module = "github.com/forall/forall"

// sources parses the module's code, less its tests, by folder from the root.
func sources(t *testing.T) map[string][]*ast.File {
	t.Helper()
	root := testenv.Root(t)
	packages := make(map[string][]*ast.File)
	err := filepath.WalkDir(root, func(path string, d fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		dir, _ := filepath.Rel(root, filepath.Dir(path))
		switch name := d.Name(); {
		case d.IsDir() && path != root && (name[0] == '.' || name == "testdata" || name == "peers"):
			return filepath.SkipDir
		case strings.HasSuffix(name, ".go") && !strings.HasSuffix(name, "_test.go"):
			file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ParseComments|parser.SkipObjectResolution)
			packages[filepath.ToSlash(dir)] = append(packages[filepath.ToSlash(dir)], file)
			return err
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return packages
}

// isPublic reports whether other modules can import the package in dir.
func isPublic(dir string, files []*ast.File) bool {
	return !strings.HasPrefix(dir, "internal/") && files[0].Name.Name != "main" && dir != "fuzz" && dir != "bench"
}
