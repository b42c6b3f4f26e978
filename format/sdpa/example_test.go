package sdpa_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/forall/forall/conic"
	"github.com/forall/forall/format"
	"github.com/forall/forall/format/sdpa"
)

func ExampleRead() {
	const content = `* minimise x1 + 4 x2 with [x1 2; 2 x2] semidefinite
2
1
2
1 4
0 1 1 2 -2
1 1 1 1 1
2 1 2 2 1
`
	file, err := sdpa.Read(strings.NewReader(content), "small.dat-s", format.Limits{})
	if err != nil {
		log.Fatal(err)
	}
	res, err := conic.Solve(context.Background(), file.Problem, conic.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %.4f\n", res.Status, res.Objective)
	// Output: optimal 8.0000
}
