package fir_test

import (
	"context"
	"fmt"
	"log"

	"github.com/forall/forall/fir"
)

func Example() {
	res, err := fir.Design(context.Background(), fir.Spec{
		Taps: 31,
		Rate: 48000,
		Bands: []fir.Band{
			{Low: 0, High: 7200, Gain: 1},
			{Low: 9600, High: 24000, Gain: 0, Weight: 2},
		},
	}, fir.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: error %.8f at %d frequencies\n", res.Status, res.Objective, len(res.Extremal))
	fmt.Printf("ripple %.3f dB, attenuation %.2f dB\n", res.Bands[0].RippleDB, res.Bands[1].AttenuationDB)
	// Output:
	// optimal: error 0.03700894 at 17 frequencies
	// ripple 0.643 dB, attenuation 34.65 dB
}
