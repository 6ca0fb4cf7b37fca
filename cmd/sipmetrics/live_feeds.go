package main

import (
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/capture"
	"github.com/sipmetrics/sipmetrics/internal/capture/afpacket"
	"github.com/sipmetrics/sipmetrics/internal/capture/hep"
	"github.com/sipmetrics/sipmetrics/internal/plain"
)

func feedFlags() []cli.Flag {
	const category = "Sources"
	return []cli.Flag{
		&cli.StringSliceFlag{Name: "interface", Aliases: []string{"i"}, Category: category,
			Usage: "capture on `IFACE`, or on any; repeat it for several (Linux)"},
		&cli.StringFlag{Name: "ports", Category: category, Value: "5060,5061",
			Usage: "capture these `PORTS`, such as 5060,5070-5080, or all; fragments and tunnels always pass"},
		&cli.IntFlag{Name: "buffer", Category: category, Value: 64, Usage: "give each interface a kernel buffer of this many `MIB`"},
		&cli.BoolFlag{Name: "no-promiscuous", Category: category, Usage: "leave out frames for other hosts, which a mirror port carries"},
		&cli.StringFlag{Name: "hep", Category: category,
			Usage: "take HEP v3 over UDP and TCP at `ADDR`: 9060 is on loopback, 0.0.0.0:9060 on every address"},
		&cli.StringFlag{Name: "hep-password-file", Category: category, Usage: "take only HEP packets with the password in `FILE`"},
		&cli.IntFlag{Name: "hep-connections", Category: category, Value: hep.DefaultMaxConnections, Usage: "keep at most `N` HEP connections"},
	}
}

// feeds are the sources of a live run.
type feeds struct {
	list  []capture.Feed
	names []string
}

// open opens what feedFlags ask for. Close the feeds after an error too.
func (f *feeds) open(c *cli.Context) error {
	if err := f.openInterfaces(c); err != nil || !c.IsSet("hep") {
		return err
	}
	address, err := listenAddress(c, "hep")
	if err != nil {
		return err
	}
	o := hep.Options{MaxConnections: c.Int("hep-connections")}
	if o.MaxConnections < 1 {
		return errors.New("--hep-connections must be at least 1")
	}
	if c.IsSet("hep-password-file") {
		if o.Password, err = readHEPPassword(c.String("hep-password-file")); err != nil {
			return fmt.Errorf("--hep-password-file: %w", err)
		}
	}
	l, err := hep.Listen(address, o)
	if err != nil {
		return fmt.Errorf("--hep: %w", err)
	}
	f.list, f.names = append(f.list, l), append(f.names, "HEP "+l.Addr())
	return nil
}

func (f *feeds) openInterfaces(c *cli.Context) (err error) {
	var names []string
	for _, list := range c.StringSlice("interface") {
		for name := range strings.SplitSeq(list, ",") {
			if name = strings.TrimSpace(name); !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	if len(names) > 1 && slices.Contains(names, afpacket.Any) {
		return errors.New("-i any takes in every interface; name no other with it")
	}
	const maxBuffer = 2047 // a mapping's size must fit in 32 bits
	if n := c.Int("buffer"); n < 1 || n > maxBuffer {
		return fmt.Errorf("--buffer must be from 1 to %d (MiB)", maxBuffer)
	}
	o := afpacket.Options{Buffer: c.Int("buffer") << 20, Promiscuous: !c.Bool("no-promiscuous")}
	if o.Ports, err = afpacket.ParsePorts(c.String("ports")); err != nil {
		return fmt.Errorf("--ports: %w", err)
	}
	for _, name := range names {
		feed, err := afpacket.Open(name, o)
		if err != nil {
			return err
		}
		f.list, f.names = append(f.list, feed), append(f.names, name)
	}
	return nil
}

func (f *feeds) close() {
	for _, feed := range f.list {
		_ = feed.Close() // nothing is written to them
	}
}

// listenAddress takes an address with no host for one on loopback.
func listenAddress(c *cli.Context, flag string) (string, error) {
	value := c.String(flag)
	host, port, err := net.SplitHostPort(value)
	if !strings.Contains(value, ":") {
		port, err = value, nil
	}
	if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil {
		return "", fmt.Errorf("--%s cannot be %q; write PORT for loopback, or HOST:PORT, such as 0.0.0.0:9060 or [::1]:9060", flag, value)
	}
	if host == "" {
		host = "127.0.0.1"
	}
	return net.JoinHostPort(host, port), nil
}

// readHEPPassword quotes nothing of the file in its errors.
func readHEPPassword(path string) (string, error) {
	text, err := plain.ReadFile(path)
	if err != nil {
		return "", err
	}
	password := strings.TrimSpace(string(text))
	if password == "" || strings.Contains(password, "\n") {
		return "", fmt.Errorf("%s must hold the password, on one line and with nothing else", path)
	}
	return password, nil
}
