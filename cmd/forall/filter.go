package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/forall/forall/fir"
	"github.com/forall/forall/internal/plot"
)

// filter is the part of a record that only fir has.
type filter struct {
	Rate       number  `json:"rate"`
	Delay      number  `json:"delay"`
	LowerBound number  `json:"lower_bound"`
	Bands      []band  `json:"bands"`
	Extremal   numbers `json:"extremal"`
	Samples    int     `json:"samples"`
}

type band struct {
	Low           number `json:"low"`
	High          number `json:"high"`
	Gain          number `json:"gain"`
	Weight        number `json:"weight"`
	Error         number `json:"error"`
	RippleDB      number `json:"ripple_db"`
	AttenuationDB number `json:"attenuation_db"`
}

func (c console) fir(ctx context.Context, o *options) (bool, error) {
	if o.filter.Taps == 0 || len(o.filter.Bands) == 0 {
		return false, errors.New("forall fir: give -taps and at least one -band, as in: forall fir -taps 51 -band 0:0.2:1 -band 0.3:1:0")
	}
	watch, began := c.watch(o), time.Now()
	res, err := fir.Design(ctx, o.filter, fir.Settings{Settings: o.settings, Prove: o.prove, Margin: o.margin})
	watch.finish()
	if err != nil {
		return false, fmt.Errorf("forall fir: %s", strings.TrimPrefix(err.Error(), "fir: "))
	}
	r := newRecord(res.Summary, "soc", began)
	r.Variables, r.Warnings, r.Proof = variables{{"taps", vectorTensor(res.Taps)}}, res.Warnings, newProof(res.Proof)
	r.Filter = &filter{Rate: number(res.Rate), Delay: number(res.Delay), LowerBound: number(res.LowerBound), Extremal: res.Extremal, Samples: res.Samples}
	for _, b := range res.Bands {
		out := band{number(b.Low), number(b.High), number(b.Gain), number(b.Weight), number(b.Error), number(b.RippleDB), notANumber()}
		if b.Gain == 0 {
			out.RippleDB, out.AttenuationDB = notANumber(), number(b.AttenuationDB)
		}
		r.Filter.Bands = append(r.Filter.Bands, out)
	}
	var panels []plot.Panel
	if o.plot != "" {
		panels = append(filterPanels(res), watch.panel())
	}
	return c.deliver(r, panels, o)
}
