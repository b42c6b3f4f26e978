// Command tables reruns the experiments of the three papers, and prints our
// iteration counts beside the published ones, as printed and by default.
//
//	go run ./bench/tables [-data DIR] [-full] [sip] [soc] [sdp]
//
// With no name it runs all three papers.
package main

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"text/tabwriter"
)

// papers maps a solver's name to the function that prints its paper's tables.
// Each paper's file adds its own entry.
var papers = map[string]func(options) error{}

// options are the flags.
type options struct {
	// data is the folder of public test sets. Tables that need one say so if it is absent.
	data string
	// full asks for the sizes that take minutes.
	full bool
}

func main() {
	var o options
	flag.StringVar(&o.data, "data", filepath.Join("..", "shared", "data"), "`folder` of the public test sets")
	flag.BoolVar(&o.full, "full", false, "include the sizes that take minutes")
	flag.Parse()
	known := slices.Sorted(maps.Keys(papers))
	names := flag.Args()
	if len(names) == 0 {
		names = known
	}
	for _, name := range names {
		if papers[name] == nil {
			fmt.Fprintf(os.Stderr, "tables: no paper for %q; choose from %s\n", name, strings.Join(known, ", "))
			os.Exit(2)
		}
	}
	for _, name := range names {
		if err := papers[name](o); err != nil {
			fmt.Fprintf(os.Stderr, "tables: %s: %v\n", name, err)
			os.Exit(1)
		}
	}
}

// table aligns rows of cells on standard output.
type table struct{ w *tabwriter.Writer }

// newTable prints the title and starts a table with the given column names.
func newTable(title string, columns ...string) table {
	fmt.Printf("\n%s\n\n", title)
	t := table{tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', tabwriter.AlignRight)}
	t.row("%s", strings.Join(columns, "\t"))
	return t
}

// row adds a line whose cells the format separates with tabs.
func (t table) row(format string, args ...any) { fmt.Fprintf(t.w, format+"\t\n", args...) }

// flush prints the table.
func (t table) flush() error { return t.w.Flush() }
