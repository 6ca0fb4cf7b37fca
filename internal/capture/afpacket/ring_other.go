//go:build !linux

package afpacket

import (
	"errors"

	"github.com/sipmetrics/sipmetrics/internal/capture"
)

// Open fails, since only Linux has AF_PACKET.
func Open(string, Options) (capture.Feed, error) {
	return nil, errors.New("capturing from an interface needs Linux; here, use --hep, or pipe tcpdump -w - into sipmetrics analyze -")
}
