package document

import (
	"fmt"
	"math"
	"slices"

	"github.com/go-analyze/charts/chartdraw"
	"github.com/go-analyze/charts/chartdraw/drawing"

	"github.com/sipmetrics/sipmetrics/internal/plain"
)

// The library places points on whole pixels, so charts are drawn at twice the size shown.
const (
	chartWidth, chartHeight = 1080, 440
	chartFontSize           = 16
)

// The palette is told apart with the common kinds of colour blindness too.
var (
	palette    = []string{"1f5fa8", "e08a1e", "2a9d8f", "8e5fb5", "6b7785", "a0522d"}
	toneColors = [...]string{Good: "5b9bd5", Warning: "e8a33d", Bad: "c9352f", Muted: "b9c2cc"}
)

func (c *Chart) color(series int) drawing.Color {
	if tone := c.Series[series].Tone; tone != Neutral {
		return drawing.ColorFromHex(toneColors[tone])
	}
	return drawing.ColorFromHex(palette[series%len(palette)])
}

// chart leaves the title and the legend to the page, which wraps them better.
func (w pageWriter) chart(c Chart) error {
	p := newPlot(&c)
	if !p.x.any {
		return nil
	}
	fmt.Fprintf(w, `<figure><figcaption><b>%s</b>`, escape(c.Title))
	if c.YLabel != "" {
		fmt.Fprintf(w, "<span>%s</span>", escape(c.YLabel))
	}
	for i, s := range c.Series {
		if s.Name != "" {
			fmt.Fprintf(w, `<span><i style="background:%s"></i>%s</span>`, c.color(i), escape(s.Name))
		}
	}
	fmt.Fprintf(w, `</figcaption><div role="img" aria-label="%s">`, escape(c.Title))
	text := chartdraw.FontStyle{FontSize: chartFontSize, FontColor: drawing.ColorFromHex("5f6c7b")}
	faint := chartdraw.Style{StrokeColor: drawing.ColorFromHex("e6eaef"), StrokeWidth: 2}
	axis := chartdraw.Style{StrokeColor: drawing.ColorFromHex("c3cbd4"), StrokeWidth: 2, FontStyle: text}
	err := chartdraw.Chart{
		Width: chartWidth, Height: chartHeight, Series: []chartdraw.Series{p},
		Background: chartdraw.Style{Padding: chartdraw.Box{Top: 16, Left: 6, Right: 12, Bottom: 10, IsSet: true}},
		XAxis: chartdraw.XAxis{Name: plain.Text(c.XLabel), NameStyle: axis, Style: axis, Ticks: c.horizontalTicks(p.x),
			GridMajorStyle: chartdraw.Hidden(), GridMinorStyle: chartdraw.Hidden()},
		YAxis: chartdraw.YAxis{AxisType: chartdraw.YAxisSecondary, Style: axis, Ticks: valueTicks(p.y), // that type is on the left
			Zero: chartdraw.GridLine{Style: chartdraw.Hidden()}, GridMajorStyle: faint, GridMinorStyle: faint},
		YAxisSecondary: chartdraw.HideYAxis(),
	}.Render(chartdraw.SVG, w)
	if err != nil {
		return fmt.Errorf("chart %q: %w", c.Title, err)
	}
	w.WriteString("</div></figure>")
	return nil
}

// plot is all of a chart's data as one series of the library, whose own have no gaps and do
// not stack.
type plot struct {
	chartdraw.ContinuousSeries
	chart *Chart
	// marks has the bars or the points of each series.
	marks [][]mark
	x, y  extent
}

// mark is a bar, or a point at x and y.
type mark struct{ x, endX, baseY, y float64 }

func newPlot(c *Chart) *plot {
	p := &plot{chart: c, marks: make([][]mark, len(c.Series))}
	tops := map[float64]float64{}
	for i, s := range c.Series {
		for j := range min(len(s.X), len(s.Y)) {
			m := mark{x: c.position(s.X[j]), y: s.Y[j]}
			if m.endX = m.x; s.Bars && isFinite(m.y) {
				m.endX, m.baseY = c.barEnd(s.X, j), tops[m.x]
				m.y += m.baseY
				tops[m.x] = m.y
			}
			if p.marks[i] = append(p.marks[i], m); isFinite(m.x) {
				p.x.add(m.x)
				p.x.add(m.endX)
				p.y.add(m.y)
			}
		}
	}
	if !p.y.any {
		return &plot{}
	}
	if len(c.Marks) > 0 { // room for their labels
		p.y.add(1.15 * p.y.most)
	}
	for _, limit := range c.Limits {
		p.y.add(1.05 * limit.At)
	}
	return p
}

func (c *Chart) position(x float64) float64 {
	if c.LogX {
		return math.Log10(x)
	}
	return x
}

// barEnd makes the last bar as wide as the one before it.
func (c *Chart) barEnd(xs []float64, i int) float64 {
	switch {
	case i+1 < len(xs):
		return c.position(xs[i+1])
	case i > 0:
		return 2*c.position(xs[i]) - c.position(xs[i-1])
	}
	return c.position(xs[i]) + 1
}

// canvas draws in the units of the data.
type canvas struct {
	chartdraw.Renderer
	box            chartdraw.Box
	xRange, yRange chartdraw.Range
}

func (c canvas) at(x, y float64) (int, int) {
	return c.box.Left + c.xRange.Translate(x), c.box.Bottom - c.yRange.Translate(y)
}

func (p *plot) Render(r chartdraw.Renderer, box chartdraw.Box, xRange, yRange chartdraw.Range, _ chartdraw.Style) {
	c := canvas{r, box, xRange, yRange}
	for _, bars := range []bool{true, false} { // lines go over bars, and the first line on top
		for i, s := range slices.Backward(p.chart.Series) {
			if c.ResetStyle(); s.Bars && bars {
				c.bars(p.marks[i], p.chart.color(i))
			} else if !s.Bars && !bars {
				c.line(c.thin(p.marks[i]), p.chart.color(i))
			}
		}
	}
	for _, limit := range p.chart.Limits {
		if _, y := c.at(p.x.least, limit.At); isFinite(limit.At) {
			c.rule(limit.Label, box.Left, y, box.Right, y, y-8)
		}
	}
	for i, m := range p.chart.Marks {
		if at := p.chart.position(m.At); at >= p.x.least && at <= p.x.most {
			x, _ := c.at(at, 0)
			c.rule(m.Label, x, box.Top, x, box.Bottom, box.Top+22+i%4*26)
		}
	}
}

func (c canvas) bars(marks []mark, color drawing.Color) {
	c.SetFillColor(color)
	for _, m := range marks {
		if !isFinite(m.x+m.endX+m.y) || m.y == m.baseY {
			continue
		}
		left, bottom := c.at(m.x, m.baseY)
		right, top := c.at(m.endX, m.y)
		if right-left >= 6 {
			left, right = left+1, right-1
		}
		top = min(top, bottom-1) // the few must not vanish beside the many
		c.MoveTo(left, bottom)
		c.LineTo(left, top)
		c.LineTo(max(right, left+1), top)
		c.LineTo(max(right, left+1), bottom)
		c.Close()
	}
	c.Fill()
}

// thin keeps the lowest and the highest of the points that fall in one column of pixels, so
// that a long series stays small and loses no peak.
func (c canvas) thin(marks []mark) (kept []mark) {
	column := func(m mark) int { x, _ := c.at(m.x, 0); return x / 2 }
	for len(marks) > 0 {
		n := 1
		for n < len(marks) && column(marks[n]) == column(marks[0]) {
			n++
		}
		var e extent
		for _, m := range marks[:n] {
			e.add(m.y)
		}
		if n <= 2 || !e.any {
			kept = append(kept, marks[:min(n, 2)]...)
		} else {
			kept = append(kept, mark{x: marks[0].x, y: e.most}, mark{x: marks[n-1].x, y: e.least})
		}
		marks = marks[n:]
	}
	return kept
}

func (c canvas) line(marks []mark, color drawing.Color) {
	has := func(i int) bool { return i >= 0 && i < len(marks) && isFinite(marks[i].x+marks[i].y) }
	c.SetStrokeColor(color)
	c.SetStrokeWidth(3)
	for i, m := range marks {
		if has(i) && has(i-1) {
			c.LineTo(c.at(m.x, m.y))
		} else if has(i) && has(i+1) {
			c.MoveTo(c.at(m.x, m.y))
		}
	}
	c.Stroke()
	c.SetFillColor(color)
	for i, m := range marks {
		if x, y := c.at(m.x, m.y); has(i) && !has(i-1) && !has(i+1) {
			c.Circle(4, x, y)
		}
	}
	c.Fill()
}

func (c canvas) rule(label string, x1, y1, x2, y2, labelY int) {
	color := drawing.ColorFromHex("39434f")
	c.ResetStyle()
	c.SetStrokeColor(color)
	c.SetStrokeWidth(2)
	c.SetStrokeDashArray([]float64{8, 6})
	c.MoveTo(x1, y1)
	c.LineTo(x2, y2)
	c.Stroke()
	c.ResetStyle()
	c.SetFont(chartdraw.GetDefaultFont())
	c.SetFontColor(color)
	c.SetFontSize(chartFontSize)
	label = Shorten(plain.Text(label), 40)
	x, width := x1+8, c.MeasureText(label).Width()
	if x+width > c.box.Right {
		x = x1 - 8 - width
	}
	c.Text(label, x, max(labelY, chartFontSize))
}
