package queue

import (
	"math"
	"slices"

	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/internal/loadtest"
)

// Title names the method.
func (r *Result) Title() string { return "Load test: the proxy as a queue" }

// Blocks are the tables and the charts.
func (r *Result) Blocks() []document.Block {
	q := &r.Queue
	if q.Proxy == nil {
		return nil
	}
	loads := q.Steps
	if len(loads) < 2 {
		loads = []Load{q.Load}
	}
	d := &document.Document{}
	d.Add(q.figures())
	d.Add(q.charts(loads)...)

	ofType := loadtest.Measured[Type]
	d.Add(document.Heading{Text: "Time in the proxy, in µs"}, loadtest.Table(q.Types,
		loadtest.Worded("type", func(t Type) (string, document.Tone) { return t.Name, document.Neutral }),
		loadtest.Counted("messages", func(t Type) int { return t.Messages }),
		ofType("transit", func(t Type) number { return t.Transit }), ofType("p50", func(t Type) number { return t.TransitP50 }),
		ofType("p95", func(t Type) number { return t.TransitP95 }), ofType("service", func(t Type) number { return t.Service }),
		ofType("waiting", func(t Type) number { return t.Wait })))

	ofLoad, heading := loadtest.Measured[Load], "Load"
	columns := []loadtest.Field[Load]{ofLoad("calls/s", func(l Load) number { return l.Calls }), ofLoad("λ /s", func(l Load) number { return l.Arrivals })}
	if q.ModelHolds {
		heading, columns = "Measurement and model", append(columns,
			ofLoad("E[X] µs", func(l Load) number { return l.Service }), ofLoad("E[X²] µs²", func(l Load) number { return l.ServiceSquare }),
			ofLoad("ρ", func(l Load) number { return l.Utilization }), ofLoad("waited µs", func(l Load) number { return l.Wait }),
			ofLoad("model W µs", func(l Load) number { return l.WaitModel }))
	} else {
		columns = append(columns, ofLoad("transit µs", func(l Load) number { return l.Transit }))
	}
	d.Add(document.Heading{Text: heading}, loadtest.Table(loads, columns...))

	if predicted := loadtest.Measured[Prediction]; len(q.Predictions) > 0 {
		if heading = "Predicted"; q.CacheMiss {
			heading += ", with cache misses"
		}
		d.Add(document.Heading{Text: heading}, loadtest.Table(q.Predictions,
			predicted("calls/s", func(p Prediction) number { return p.Calls }), predicted("λ /s", func(p Prediction) number { return p.Arrivals }),
			predicted("E[X] µs", func(p Prediction) number { return p.Service }), predicted("ρ", func(p Prediction) number { return p.Utilization }),
			loadtest.Field[Prediction]{Title: "model W µs", Cell: func(p Prediction) document.Cell {
				if !p.Wait.Known() {
					return document.Cell{Text: "saturated", Value: float64(p.Wait), Tone: document.Bad}
				}
				return document.Cell{Text: p.Wait.String(), Value: float64(p.Wait)}
			}}))
	}
	return d.Blocks
}

func (q *Queue) figures() document.Figures {
	items := []document.Figure{{Label: "Workers", Value: q.Workers, Detail: q.Proxy.String()}, {Label: "Transit", Value: micros(q.Transit)}}
	if q.ModelHolds {
		items = append(items,
			document.Figure{Label: "Service", Value: micros(q.Service)}, document.Figure{Label: "Busy", Value: (100 * q.Utilization).Percent()},
			document.Figure{Label: "Predicted saturation", Value: q.Saturation.String(), Detail: "calls a second"})
	}
	return document.Figures{Items: items}
}

func (q *Queue) charts(loads []Load) []document.Block {
	rate := func(l Load) number { return l.Arrivals }
	chart := document.Chart{Title: "Time in the proxy against load", XLabel: "messages a second", YLabel: "µs"}
	// The wait of a saturated step grows with its length, and would flatten all the others.
	stable := slices.DeleteFunc(slices.Clone(loads), func(l Load) bool { return l.Utilization >= saturated })
	var blocks []document.Block
	if len(stable) > 1 {
		blocks = loadtest.Plot(chart, stable, rate,
			loadtest.Measured("transit", func(l Load) number { return l.Transit }), loadtest.Measured("service", func(l Load) number { return l.Service }))
	}
	if !q.ModelHolds {
		return blocks
	}
	const points, upTo = 48, 0.96
	wait, busy := document.Series{Name: "M/G/1 model"}, document.Series{Name: "model"}
	for i := range points + 1 {
		p := q.at(float64(q.SaturationMessages) * upTo * float64(i) / points)
		wait.X, wait.Y, busy.Y = append(wait.X, float64(p.Arrivals)), append(wait.Y, float64(p.Wait)), append(busy.Y, float64(p.Utilization))
	}
	// A last point with no wait keeps the mark of saturation on the chart.
	wait.X, wait.Y, busy.Y = append(wait.X, float64(q.SaturationMessages)), append(wait.Y, math.NaN()), append(busy.Y, 1)
	busy.X = wait.X
	chart.Marks = []document.Rule{{Label: "saturation", At: float64(q.SaturationMessages)}}
	if q.Saturation.Known() {
		chart.Marks[0].Label += " " + q.Saturation.String() + " calls/s"
	}
	chart.Title, chart.Series = "Waiting against load", []document.Series{wait}
	waiting := loadtest.Plot(chart, stable, rate, loadtest.Measured("measured", func(l Load) number { return l.Wait }))
	chart.Title, chart.YLabel, chart.Series, chart.Limits = "Utilization against load", "ρ", []document.Series{busy}, loadtest.Limit(1, "")
	return slices.Concat(waiting, loadtest.Plot(chart, loads, rate, loadtest.Measured("measured", func(l Load) number { return l.Utilization })), blocks)
}
