// Package fuzz holds the module's fuzz targets and its tests on generated
// problems. Each target checks an answer against an oracle that does not share
// code with the routine under test. The seed inputs run with the ordinary
// tests; to search further:
//
//	go test ./fuzz -run '^$' -fuzz '^FuzzCholesky$' -fuzztime 3m
package fuzz
