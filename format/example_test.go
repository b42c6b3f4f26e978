package format_test

import (
	"fmt"

	"github.com/forall/forall/format"
)

func ExampleError() {
	fmt.Println(&format.Error{File: "fit.forall", Line: 3, Col: 10, Cause: "unknown name eer", Source: "minimize eer"})
	// Output:
	// fit.forall:3:10: unknown name eer
	//     minimize eer
	//              ^
}
