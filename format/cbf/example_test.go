package cbf_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/forall/forall/conic"
	"github.com/forall/forall/format"
	"github.com/forall/forall/format/cbf"
)

func ExampleRead() {
	const content = `# minimise x0 with (x0, 3, 4) in the second-order cone
VER
3
OBJSENSE
MIN
VAR
1 1
F 1
CON
3 1
Q 3
OBJACOORD
1
0 1
ACOORD
1
0 0 1
BCOORD
2
1 3
2 4
`
	file, err := cbf.Read(strings.NewReader(content), "small.cbf", format.Limits{})
	if err != nil {
		log.Fatal(err)
	}
	res, err := conic.Solve(context.Background(), file.Problem, conic.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %.4f\n", res.Status, res.Objective)
	// Output: optimal 5.0000
}
