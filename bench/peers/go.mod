module github.com/forall/forall/bench/peers

go 1.24.0

require (
	github.com/forall/forall v0.0.0
	gonum.org/v1/gonum v0.17.0
)

replace github.com/forall/forall => ../..
