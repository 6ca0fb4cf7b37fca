// Package cpu has the two things on the hot path that Go cannot say: comparing 32 bytes at once,
// and asking for memory ahead of its use. Each has a portable form with the same results.
package cpu

import "bytes"

// Offsets is room for the result of LineFeeds.
type Offsets [96]uint32

// enough line feeds are the headers of most messages, and leave room for 64 more and some rubbish.
const enough = len(Offsets{}) - 68

func portableLineFeeds(out *Offsets, data []byte, at int) (n int) {
	for ; n < enough; n++ {
		i := bytes.IndexByte(data[at:], '\n')
		if i < 0 {
			break
		}
		out[n], at = uint32(at+i), at+i+1
	}
	return n
}
