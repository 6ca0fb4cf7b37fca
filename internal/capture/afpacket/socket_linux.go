package afpacket

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"github.com/sipmetrics/sipmetrics/internal/capture"
	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

const (
	// blockSize holds several of the 64 KiB frames that receive offload makes.
	blockSize = 256 << 10
	// blockTimeout is how long the kernel keeps a block that is not full.
	blockTimeout = 50 * time.Millisecond
)

// Open starts to capture on an interface, or on Any.
func Open(name string, o Options) (capture.Feed, error) {
	r := &ring{name: name, options: o, origin: quality.In(name)}
	index, err := indexOf(name)
	if err != nil {
		return nil, err
	}
	// With no protocol the socket gets nothing until it is bound, when its filter is in place.
	if r.fd, err = unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0); err != nil {
		return nil, explain(name, err)
	}
	if err = r.setUp(); err == nil {
		err = r.bind(index)
	}
	if err != nil {
		return nil, errors.Join(explain(name, err), r.Close())
	}
	return r, nil
}

func indexOf(name string) (int, error) {
	if name == Any {
		return 0, nil
	}
	all, err := net.Interfaces()
	if err != nil {
		return 0, fmt.Errorf("cannot list the interfaces: %w", err)
	}
	names := []string{Any}
	for _, i := range all {
		if i.Name == name {
			return i.Index, nil
		}
		names = append(names, i.Name)
	}
	return 0, fmt.Errorf("there is no interface %q%s", name, plain.Suggest(name, names))
}

func explain(name string, err error) error {
	if !errors.Is(err, os.ErrPermission) {
		return fmt.Errorf("cannot capture on %s: %w", name, err)
	}
	binary, pathErr := os.Executable()
	if pathErr != nil {
		binary = "$(command -v sipmetrics)"
	}
	return fmt.Errorf("cannot capture on %s: %w\nRun it with sudo, or give it the right to capture once:\n  sudo setcap cap_net_raw+ep %s", name, err, binary)
}

func (r *ring) setUp() error {
	code, err := filter(r.options.Ports)
	if err != nil {
		return err
	}
	program := make([]unix.SockFilter, len(code))
	for i, c := range code {
		program[i] = unix.SockFilter{Code: c.Op, Jt: c.Jt, Jf: c.Jf, K: c.K}
	}
	if err := unix.SetsockoptSockFprog(r.fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &unix.SockFprog{Len: uint16(len(program)), Filter: &program[0]}); err != nil {
		return fmt.Errorf("attaching the filter: %w", err)
	}
	if err := unix.SetsockoptInt(r.fd, unix.SOL_PACKET, unix.PACKET_VERSION, unix.TPACKET_V3); err != nil {
		return fmt.Errorf("choosing TPACKET_V3: %w", err)
	}
	blocks := uint32(max(2, r.options.Buffer/blockSize))
	request := unix.TpacketReq3{Block_size: blockSize, Block_nr: blocks, Frame_size: blockSize, Frame_nr: blocks,
		Retire_blk_tov: uint32(blockTimeout.Milliseconds())}
	if err = unix.SetsockoptTpacketReq3(r.fd, unix.SOL_PACKET, unix.PACKET_RX_RING, &request); err == nil {
		r.memory, err = unix.Mmap(r.fd, 0, int(blocks)*blockSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	}
	if err != nil {
		return fmt.Errorf("making a buffer of %d MiB: %w", r.options.Buffer>>20, err)
	}
	return nil
}

func (r *ring) bind(index int) error {
	if r.options.Promiscuous && index != 0 && index != r.index {
		request := unix.PacketMreq{Ifindex: int32(index), Type: unix.PACKET_MR_PROMISC}
		if err := unix.SetsockoptPacketMreq(r.fd, unix.SOL_PACKET, unix.PACKET_ADD_MEMBERSHIP, &request); err != nil {
			return fmt.Errorf("entering promiscuous mode: %w", err)
		}
	}
	r.index = index
	all := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_ALL))
	return unix.Bind(r.fd, &unix.SockaddrLinklayer{Protocol: all, Ifindex: index})
}

// reattach looks whether the interface is back. One that was made anew, as a VPN's is, has
// another index and must be bound again.
func (r *ring) reattach() bool {
	i, err := net.InterfaceByName(r.name)
	return err == nil && i.Flags&net.FlagUp != 0 && r.bind(i.Index) == nil
}
