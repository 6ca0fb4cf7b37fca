package hep

import (
	"net"
	"unsafe"

	"golang.org/x/sys/unix"
)

// growBuffer asks for what net.core.rmem_max allows, and with CAP_NET_ADMIN for the rest. A
// smaller buffer still works, and what it drops is counted.
func growBuffer(c *net.UDPConn) {
	_ = c.SetReadBuffer(socketBuffer)
	control(c, func(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, socketBuffer) })
}

// socketDrops counts the datagrams for which the socket's buffer had no room.
func socketDrops(c *net.UDPConn) uint64 {
	var info [unix.SK_MEMINFO_VARS]uint32
	size := uint32(unsafe.Sizeof(info))
	control(c, func(fd uintptr) {
		// Before Linux 4.12 this fails, and leaves the count at 0.
		_, _, _ = unix.Syscall6(unix.SYS_GETSOCKOPT, fd, unix.SOL_SOCKET, unix.SO_MEMINFO,
			uintptr(unsafe.Pointer(&info)), uintptr(unsafe.Pointer(&size)), 0)
	})
	return uint64(info[unix.SK_MEMINFO_DROPS])
}

// control does nothing on a closed socket.
func control(c *net.UDPConn, f func(fd uintptr)) {
	if raw, err := c.SyscallConn(); err == nil {
		_ = raw.Control(f)
	}
}
