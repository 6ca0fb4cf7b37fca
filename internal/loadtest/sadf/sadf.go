// Package sadf reads the CPU and memory use of a server from the output of sysstat's sadf -d.
//
// That output is rows of fields between semicolons, in sections. Each section has its own
// header, and the columns differ between versions and options, so they are found by name.
package sadf

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/plain"
)

const (
	// maxLine holds sadf -dh -A on a machine with a thousand CPUs.
	maxLine = 4 << 20
	// maxSamples is a month at one a second, of CPU, busiest core and memory.
	maxSamples = 8_000_000
	// maxHosts bounds the hosts of one file.
	maxHosts = 1024

	howTo = "make it with: sadf -d FILE -- -u -r"
)

// Read reads sadf -d output. The zone is for times that name none, and may be nil. A row that
// cannot be read is passed over with a warning.
func Read(name string, in io.Reader, zone *time.Location) (*Stats, error) {
	r := reader{stats: &Stats{}, zone: zone}
	lines := bufio.NewScanner(plain.NewReader(in))
	lines.Buffer(nil, maxLine)
	lines.Split(splitLines)
	var firstBad error
	bad, n := 0, 0
	for lines.Scan() {
		if n++; r.samples > maxSamples {
			return nil, fmt.Errorf("%s:%d: more than %d samples; cut it to the run with sadf -s and -e", name, n, maxSamples)
		}
		if err := r.line(lines.Text()); err != nil {
			if bad++; bad == 1 {
				firstBad = fmt.Errorf("%s:%d: %w", name, n, err)
			}
		}
	}
	switch err := lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return nil, fmt.Errorf("%s:%d: the line is too long for sadf -d output; %s", name, n+1, howTo)
	case err != nil:
		return nil, fmt.Errorf("%s: %w", name, err)
	case r.samples == 0 && firstBad != nil:
		return nil, firstBad
	case r.samples == 0:
		return nil, fmt.Errorf("%s has no rows under a header such as \"# hostname;interval;timestamp;CPU;%%user;...;%%idle\"; %s", name, howTo)
	case firstBad != nil:
		r.stats.Warnings = append(r.stats.Warnings, fmt.Sprintf("%v (rows passed over: %d)", firstBad, bad))
	}
	if r.guessedZone {
		r.stats.Warnings = append(r.stats.Warnings, name+": its times name no zone and were taken as UTC; --timezone gives another")
	}
	return r.stats, nil
}

// splitLines ends a line at LF, CRLF or CR.
func splitLines(data []byte, atEOF bool) (int, []byte, error) {
	switch i := bytes.IndexAny(data, "\r\n"); {
	case i >= 0 && data[i] == '\r' && i+1 < len(data) && data[i+1] != '\n':
		return i + 1, data[:i], nil
	default:
		return bufio.ScanLines(data, atEOF)
	}
}

type reader struct {
	stats *Stats
	zone  *time.Location

	separator string
	columns   []string
	// repeats is true where sadf -h put each CPU's columns side by side.
	repeats     bool
	samples     int
	guessedZone bool
}

// split also undoes what a spreadsheet does to a row: quotes, blanks and empty last fields.
func split(line, separator string) []string {
	rows := csv.NewReader(strings.NewReader(line))
	rows.Comma, rows.LazyQuotes, rows.TrimLeadingSpace = rune(separator[0]), true, separator != "\t"
	fields := strings.Split(line, separator)
	if strings.Contains(line, `"`) {
		if quoted, err := rows.Read(); err == nil {
			fields = quoted
		}
	}
	for i, f := range fields {
		fields[i] = strings.TrimSpace(f)
	}
	for len(fields) > 0 && fields[len(fields)-1] == "" {
		fields = fields[:len(fields)-1]
	}
	return fields
}

func (r *reader) line(line string) error {
	if r.header(line) || r.columns == nil {
		return nil
	}
	fields := split(line, r.separator)
	// Restarts and comments have an interval of -1.
	if len(fields) == 0 || strings.HasPrefix(fields[0], "#") || len(fields) > 1 && (fields[1] == "-1" || fields[1] == "0") {
		return nil
	}
	cpu, idle, memory := slices.Index(r.columns, "cpu"), slices.Index(r.columns, "%idle"), slices.Index(r.columns, "%memused")
	if idle < 0 && memory < 0 {
		return nil
	}
	if len(fields) < len(r.columns) || len(fields) > len(r.columns) && !r.repeats {
		return fmt.Errorf("the row has %d fields and its header %d", len(fields), len(r.columns))
	}
	interval, err := number(fields[1])
	if err != nil || interval <= 0 || interval > 366*24*3600 {
		return fmt.Errorf("the interval %q is no number of seconds", fields[1])
	}
	end, err := r.time(fields[2])
	if err != nil {
		return err
	}
	h := r.stats.host(plain.Text(fields[0]))
	if h == nil {
		return fmt.Errorf("more than %d hosts", maxHosts)
	}
	s := sample{from: end.UnixNano() - int64(interval*float64(time.Second)), to: end.UnixNano()}
	shift := 0
	if cpu >= 0 && idle > cpu {
		if shift, err = r.cpus(h, s, fields, cpu, idle); err != nil {
			return err
		}
	}
	// Other repeated groups may lie between, so a wide row must add up.
	if memory >= 0 && len(fields) == len(r.columns)+shift {
		if s.percent, err = percentage(fields[memory+shift], "%memused"); err != nil {
			return err
		}
		h.memory = append(h.memory, s)
		r.samples++
	}
	return nil
}

func (r *reader) header(line string) bool {
	start := strings.TrimLeft(line, "#\" \t")
	if len(start) < len("hostname;") || !strings.EqualFold(start[:len("hostname")], "hostname") {
		return false
	}
	at := strings.IndexAny(start, ";,\t|")
	if at < 0 {
		return false
	}
	columns := split(strings.ToLower(strings.ReplaceAll(line, "[...]", "")), start[at:at+1])
	if len(columns) < 3 || columns[1] != "interval" || columns[2] != "timestamp" {
		return false
	}
	r.separator, r.columns, r.repeats = start[at:at+1], columns, strings.Contains(line, "[...]")
	return true
}

// cpus reads a row's groups of CPU columns, and returns by how many fields they outrun the header.
func (r *reader) cpus(h *host, s sample, fields []string, cpu, idle int) (shift int, err error) {
	width := idle - cpu + 1
	for {
		var free float64
		if free, err = percentage(fields[idle+shift], "%idle"); err != nil {
			return 0, err
		}
		s.percent = 100 - free
		id, idErr := number(strings.Replace(strings.ToLower(fields[cpu+shift]), "all", "-1", 1))
		switch group := fields[cpu+shift+1 : idle+shift+1]; {
		case idErr != nil:
			return 0, fmt.Errorf("the CPU %q is neither -1, for all, nor a number", fields[cpu+shift])
		case id == -1:
			h.cpu = append(h.cpu, s)
			r.samples++
		case !slices.ContainsFunc(group, func(f string) bool { v, _ := number(f); return v != 0 }): // offline
		case h.addCore(s):
			r.samples++
		}
		if len(fields) < len(r.columns)+shift+width {
			return shift, nil
		}
		if next, err := strconv.Atoi(fields[cpu+shift+width]); err != nil || float64(next) != id+1 {
			return shift, nil
		}
		shift += width
	}
}

// number takes a decimal comma too, which sadf prints in many locales.
func number(field string) (float64, error) {
	return strconv.ParseFloat(strings.Replace(strings.TrimSuffix(field, "%"), ",", ".", 1), 64)
}

func percentage(field, column string) (float64, error) {
	v, err := number(field)
	if err != nil || math.IsNaN(v) || v < 0 || v > 101 {
		return 0, fmt.Errorf("%s is %q, which is no percentage", column, field)
	}
	return min(v, 100), nil
}

// time reads the forms of sadf: UTC by default, local with -t or -T, and seconds with -U.
func (r *reader) time(field string) (time.Time, error) {
	const lastSecond = 1 << 32
	if seconds, err := strconv.ParseInt(field, 10, 64); err == nil && seconds > 0 && seconds < lastSecond {
		return time.Unix(seconds, 0), nil
	}
	n := min(len(field), len(time.DateTime))
	clock, suffix := strings.Replace(field[:n], "T", " ", 1), strings.TrimSpace(field[n:])
	t, err := time.Parse(time.DateTime, clock)
	if err != nil || t.Unix() < 0 || t.Unix() > lastSecond {
		return t, fmt.Errorf("the timestamp %q is not like 2026-03-02 14:00:10 UTC", field)
	}
	if suffix == "UTC" || suffix == "GMT" || suffix == "Z" {
		return t, nil
	}
	for _, layout := range []string{"-07", "-0700", "-07:00"} {
		if withOffset, err := time.Parse(time.DateTime+layout, clock+suffix); err == nil {
			return withOffset, nil
		}
	}
	switch {
	case r.zone != nil:
		return time.ParseInLocation(time.DateTime, clock, r.zone)
	case suffix != "":
		return t, fmt.Errorf("the zone %q is ambiguous; name it with --timezone, or run sadf without -t and -T", suffix)
	}
	r.guessedZone = true
	return t, nil
}
