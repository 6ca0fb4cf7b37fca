package sla

import (
	"encoding/xml"
	"fmt"
	"io"
	"strings"

	"github.com/sipmetrics/sipmetrics/internal/plain"
)

type junitCounts struct {
	Name     string `xml:"name,attr"`
	Tests    int    `xml:"tests,attr"`
	Failures int    `xml:"failures,attr"`
	Errors   int    `xml:"errors,attr"`
}

type junitSuites struct {
	XMLName xml.Name `xml:"testsuites"`
	junitCounts
	Suite struct {
		junitCounts
		Cases []junitCase `xml:"testcase"`
	} `xml:"testsuite"`
}

type junitCase struct {
	Name    string      `xml:"name,attr"`
	Class   string      `xml:"classname,attr"`
	Failure *junitFault `xml:"failure"`
	Error   *junitFault `xml:"error"`
	Output  string      `xml:"system-out,omitempty"`
}

type junitFault struct {
	Message string `xml:"message,attr"`
	Type    string `xml:"type,attr"`
	Text    string `xml:",chardata"`
}

// WriteJUnit prints one test case for each objective. One that was not judged is an error,
// since a server shows a skipped test as a pass.
func (r *Result) WriteJUnit(w io.Writer) error {
	suites := junitSuites{junitCounts: junitCounts{"sipmetrics check", len(r.Outcomes), r.count(Missed), r.count(NoData)}}
	suites.Suite.junitCounts = suites.junitCounts
	for i, out := range r.Outcomes {
		lines := out.remarks()
		misses, rest := out.listed()
		for i := range misses {
			lines = append(lines, misses[i].String(), "    "+r.Calls.command(&misses[i]))
		}
		lines = append(lines, rest)
		for i := range lines {
			lines[i] = plain.Text(lines[i])
		}
		text := strings.TrimSpace(strings.Join(lines, "\n"))
		c := junitCase{Name: plain.Text(fmt.Sprintf("%d. %s", i+1, r.title(out.Objective))), Class: "sla." + out.Metric.Key}
		switch out.Verdict {
		case Missed:
			c.Failure = &junitFault{plain.Text(out.overallWorst().String()), Missed.String(), text}
		case NoData:
			c.Error = &junitFault{plain.Text(out.Reason), NoData.String(), text}
		default:
			c.Output = strings.TrimSpace("Worst: " + plain.Text(out.overallWorst().String()) + "\n" + text)
		}
		suites.Suite.Cases = append(suites.Suite.Cases, c)
	}
	body, err := xml.MarshalIndent(suites, "", "  ")
	if err == nil {
		_, err = fmt.Fprintf(w, "%s%s\n", xml.Header, body)
	}
	return err
}
