// Command peers times forall beside other solvers and prints the results as
// Markdown tables. The script run installs those solvers, builds this command
// and starts it:
//
//	bench/peers/run [-quick] [TABLE...]
//	bench/peers/run -list
//
// A ratio is the peer's time over ours, so higher is better.
package main

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"

	"github.com/forall/forall/dense"
)

// A table is one comparison. Each file adds its own with register, in init.
type table struct {
	name, title string
	// env is added to the environment, and purego selects the build with no
	// assembly.
	env    []string
	purego bool
	// print measures and prints. With quick, it should take a few seconds.
	print func(quick bool) error
}

var tables []table

func register(t table) { tables = append(tables, t) }

func main() {
	quick := flag.Bool("quick", false, "fewer rounds and smaller problems")
	list := flag.Bool("list", false, "name the tables")
	child := flag.Bool("child", false, "print the tables in this process, with no headings")
	flag.Parse()
	if *list {
		for _, t := range tables {
			fmt.Printf("%-12s %s\n", t.name, t.title)
		}
		return
	}
	chosen, err := choose(flag.Args())
	if err != nil {
		fmt.Fprintln(os.Stderr, "peers:", err)
		os.Exit(2)
	}
	if !*child {
		fmt.Printf("%s, %d cores, %s. Kernels: forall %s, OpenBLAS %s.\n",
			processor(), runtime.NumCPU(), runtime.Version(), dense.Kernel(), openBLASKernel())
	}
	status := 0
	for _, t := range chosen {
		if !*child {
			fmt.Printf("\n## %s: %s\n\n", t.name, t.title)
		}
		if *child {
			err = t.print(*quick)
		} else {
			err = t.printInChild()
		}
		if err != nil {
			fmt.Fprintf(os.Stderr, "peers: %s: %v\n", t.name, err)
			status = 1
		}
	}
	os.Exit(status)
}

func choose(names []string) ([]table, error) {
	if len(names) == 0 {
		return tables, nil
	}
	var chosen []table
	for _, name := range names {
		i := slices.IndexFunc(tables, func(t table) bool { return t.name == name })
		if i < 0 {
			return nil, fmt.Errorf("no table %q; -list names them, and flags go first", name)
		}
		chosen = append(chosen, tables[i])
	}
	return chosen, nil
}

// printInChild gives a table a process of its own, so that it does not inherit another's heap.
func (t table) printInChild() error {
	program, err := os.Executable()
	if err != nil {
		return err
	}
	if t.purego {
		program += "-purego"
	}
	args := []string{"-child"}
	flag.Visit(func(f *flag.Flag) { args = append(args, "-"+f.Name+"="+f.Value.String()) })
	cmd := exec.Command(program, append(args, t.name)...)
	cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), t.env...), os.Stdout, os.Stderr
	return cmd.Run()
}

func processor() string {
	info, _ := os.ReadFile("/proc/cpuinfo") // without it, the architecture will do
	for line := range strings.Lines(string(info)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == "model name" {
			return strings.TrimSpace(value)
		}
	}
	return runtime.GOARCH
}
