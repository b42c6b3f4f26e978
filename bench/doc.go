// Package bench holds the benchmarks that need no other solver:
//
//	go test -bench . ./bench
//
// The comparisons with other solvers are in the module bench/peers.
package bench
