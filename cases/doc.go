// Package cases builds the papers' test problems from seeds or from your own
// data. The .forall files beside it are commented models of real jobs.
package cases
