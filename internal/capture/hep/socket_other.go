//go:build !linux

package hep

import "net"

// growBuffer takes the most that the system allows. macOS refuses where Linux would cut.
func growBuffer(c *net.UDPConn) {
	for size := socketBuffer; size > maxPacket && c.SetReadBuffer(size) != nil; {
		size /= 2
	}
}

// socketDrops cannot be told for one socket here.
func socketDrops(*net.UDPConn) uint64 { return 0 }
