package project

import (
	"flag"
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/forall/forall/internal/testenv"
)

var update = flag.Bool("update", false, "add new exported names to api.txt")

// TestAPI holds the exported API to api.txt. The flag -update adds lines and
// never removes one: what a release offered must keep working.
func TestAPI(t *testing.T) {
	path := filepath.Join(testenv.Root(t), "api.txt")
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	recorded := strings.FieldsFunc(string(content), func(r rune) bool { return r == '\n' || r == '\r' })
	var current []string
	for dir, files := range sources(t) {
		if isPublic(dir, files) {
			current = append(current, exported(t, dir, files)...)
		}
	}
	for _, line := range recorded {
		if !slices.Contains(current, line) {
			t.Errorf("removed or changed, which breaks users' programs: %s", line)
		}
	}
	for _, line := range current {
		if slices.Contains(recorded, line) {
			continue
		}
		if recorded = append(recorded, line); !*update {
			t.Errorf("not in api.txt (go test ./internal/project -run TestAPI -update): %s", line)
		}
	}
	if *update {
		slices.Sort(recorded)
		if err := os.WriteFile(path, []byte(strings.Join(recorded, "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

// listing gathers one package's lines.
type listing struct {
	t     *testing.T
	dir   string
	lines []string
}

func (l *listing) add(format string, args ...any) {
	l.lines = append(l.lines, l.dir+": "+fmt.Sprintf(format, args...))
}

func (l *listing) needDoc(name *ast.Ident, docs ...*ast.CommentGroup) {
	if !slices.ContainsFunc(docs, func(d *ast.CommentGroup) bool { return d != nil }) {
		l.t.Errorf("%s: %s has no doc comment", l.dir, name)
	}
}

func exported(t *testing.T, dir string, files []*ast.File) []string {
	l := listing{t: t, dir: strings.Replace(dir, ".", "forall", 1)}
	for _, file := range files {
		for _, decl := range file.Decls {
			switch d := decl.(type) {
			case *ast.FuncDecl:
				l.function(d)
			case *ast.GenDecl:
				l.declaration(d)
			}
		}
	}
	return l.lines
}

func (l *listing) function(d *ast.FuncDecl) {
	name := d.Name.Name
	if d.Recv != nil {
		receiver := typeString(d.Recv.List[0].Type)
		if !ast.IsExported(strings.TrimPrefix(receiver, "*")) {
			return
		}
		name = "(" + receiver + ") " + name
	}
	if d.Name.IsExported() {
		l.needDoc(d.Name, d.Doc)
		l.add("func %s%s", name, strings.TrimPrefix(typeString(d.Type), "func"))
	}
}

func (l *listing) declaration(d *ast.GenDecl) {
	var kind, value string // a constant with no value repeats the one before
	for position, spec := range d.Specs {
		switch s := spec.(type) {
		case *ast.TypeSpec:
			if s.Name.IsExported() {
				l.needDoc(s.Name, d.Doc, s.Doc)
				l.namedType(s)
			}
		case *ast.ValueSpec:
			if len(s.Values) > 0 || s.Type != nil {
				kind, value = "", ""
			}
			if s.Type != nil {
				kind = " " + typeString(s.Type)
			}
			if d.Tok == token.CONST && len(s.Values) > 0 {
				value = " = " + types.ExprString(s.Values[0])
			}
			for _, name := range s.Names {
				if name.IsExported() {
					l.needDoc(name, d.Doc, s.Doc)
					l.add("%s %s%s%s", d.Tok, name, kind, strings.ReplaceAll(value, "iota", fmt.Sprint(position)))
				}
			}
		}
	}
}

func (l *listing) namedType(s *ast.TypeSpec) {
	fields, isStruct := s.Type.(*ast.StructType)
	switch {
	case s.Assign.IsValid():
		l.add("type %s = %s", s.Name, typeString(s.Type))
	case !isStruct:
		l.add("type %s %s", s.Name, typeString(s.Type))
	default:
		l.add("type %s struct", s.Name)
		for _, f := range fields.Fields.List {
			kind := typeString(f.Type)
			if len(f.Names) == 0 && ast.IsExported(kind[strings.LastIndexAny(kind, ".*")+1:]) {
				l.add("type %s embeds %s", s.Name, kind)
			}
			for _, name := range f.Names {
				if name.IsExported() {
					l.add("type %s field %s %s", s.Name, name, kind)
				}
			}
		}
	}
}

// typeString writes a type without its parameters' names, which callers do not depend on.
func typeString(e ast.Expr) string {
	ast.Inspect(e, func(n ast.Node) bool {
		if f, ok := n.(*ast.FuncType); ok {
			f.Params, f.Results = unnamed(f.Params), unnamed(f.Results)
		}
		return true
	})
	return types.ExprString(e)
}

func unnamed(list *ast.FieldList) *ast.FieldList {
	if list == nil {
		return nil
	}
	out := new(ast.FieldList)
	for _, f := range list.List {
		for range max(len(f.Names), 1) {
			out.List = append(out.List, &ast.Field{Type: f.Type})
		}
	}
	return out
}

func TestPublicPackagesHaveADocCommentAndAnExample(t *testing.T) {
	for dir, files := range sources(t) {
		if !isPublic(dir, files) {
			continue
		}
		if !slices.ContainsFunc(files, func(f *ast.File) bool { return f.Doc != nil }) {
			t.Errorf("%s has no package comment", dir)
		}
		tests, _ := filepath.Glob(filepath.Join(testenv.Root(t), dir, "*_test.go"))
		if !slices.ContainsFunc(tests, func(path string) bool {
			content, _ := os.ReadFile(path)
			return strings.Contains(string(content), "\nfunc Example") && strings.Contains(string(content), "// Output:")
		}) {
			t.Errorf("%s has no runnable example", dir)
		}
	}
}
