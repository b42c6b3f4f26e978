package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// The files in testdata/format1 were saved by the first release. They must
// never be edited or made again.

func TestFormat1StillOpens(t *testing.T) {
	if testing.Short() {
		t.Skip("slow under emulation")
	}
	t.Chdir(filepath.Join("testdata", "format1"))
	for name, line := range map[string]string{
		"language.forall": "solve language.forall -set n=4 -prove",
		"blocks.dat-s":    "solve blocks.dat-s",
		"bounds.qps":      "solve bounds.qps",
		"matrix.cbf":      "solve matrix.cbf",
		"ray.mps":         "solve ray.mps",
		"filter":          "fir -taps 5 -band 0:0.2:1 -band 0.7:1:0 -prove",
	} {
		content, err := os.ReadFile(name + ".json")
		if err != nil {
			t.Fatal(err)
		}
		var saved record
		decoder := json.NewDecoder(strings.NewReader(string(content)))
		decoder.DisallowUnknownFields()
		if err := decoder.Decode(&saved); err != nil {
			t.Errorf("%s.json does not open whole: %v", name, err)
		}
		if name != "filter" {
			command("check", name, name+".json").expect(t, 0, "passed")
		}

		o := command(append(strings.Fields(line), "-json")...)
		if now := o.record(t); now.Status != saved.Status {
			t.Errorf("%s is %s, and was %s", name, now.Status, saved.Status)
		} else if now.hasPoint() {
			near(t, name, now.Objective, float64(saved.Objective), 1e-6)
		}
		for _, key := range regexp.MustCompile(`"\w+":`).FindAllString(string(content), -1) {
			if !strings.Contains(o.out, key) {
				t.Errorf("%s: the key %s has gone", name, key)
			}
		}
	}
}

func TestFormat1FlagsRemain(t *testing.T) {
	const common = "json v prove time workers memory tol "
	for name, flags := range map[string]string{
		"solve": common + "iterations margin plot set limit",
		"check": common + "set limit",
		"fir":   common + "iterations margin plot taps band delay rate",
	} {
		for _, flag := range strings.Fields(flags) {
			if newOptions(name).flags.Lookup(flag) == nil {
				t.Errorf("forall %s has lost -%s", name, flag)
			}
		}
	}
}
