package afpacket

import (
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/sipmetrics/sipmetrics/internal/capture"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// ring is a socket and the blocks that it shares with the kernel.
//
//	block: | descriptor | frame | frame | ...
//	frame: | tpacket3_hdr | sockaddr_ll | link header | network header ...
//	       0                             Mac           Net
type ring struct {
	name    string
	options Options
	origin  quality.Origin
	fd      int
	index   int
	memory  []byte
	// offset is that of the block to read next.
	offset int

	// stoppedAt is when Stop was called, in Unix nanoseconds.
	stoppedAt      atomic.Int64
	drained        bool
	down           atomic.Bool
	drops, outages atomic.Uint64
}

// Next copies the next block out, so that the kernel has it back at once.
func (r *ring) Next(b *capture.Block) error {
	block := r.memory[r.offset : r.offset+blockSize]
	header := (*unix.TpacketHdrV1)(unsafe.Pointer(&block[unsafe.Offsetof(unix.TpacketBlockDesc{}.Hdr)]))
	if r.drained {
		return io.EOF
	}
	// After Stop, the kernel still has to give up the block that it was filling.
	for patience := 3; atomic.LoadUint32(&header.Block_status)&unix.TP_STATUS_USER == 0; {
		if patience == 0 {
			return io.EOF
		}
		if r.stoppedAt.Load() != 0 {
			patience--
		}
		if err := r.wait(); err != nil {
			return fmt.Errorf("capturing on %s: %w", r.name, err)
		}
	}
	r.copyFrames(b, block[:header.Blk_len], header.Offset_to_first_pkt, header.Num_pkts)
	atomic.StoreUint32(&header.Block_status, unix.TP_STATUS_KERNEL)
	r.offset = (r.offset + blockSize) % len(r.memory)
	if stopped := r.stoppedAt.Load(); stopped != 0 && len(b.Frames) > 0 {
		r.drained = b.Frames[0].Time > stopped
	}
	return nil
}

func (r *ring) copyFrames(b *capture.Block, block []byte, at, count uint32) {
	const ethernetSize = 14
	b.Buffer, b.Frames = append(b.Buffer[:0], block...), b.Frames[:0]
	for range count {
		h := (*unix.Tpacket3Hdr)(unsafe.Pointer(&block[at]))
		link := (*unix.RawSockaddrLinklayer)(unsafe.Pointer(&block[at+unix.SizeofTpacket3Hdr]))
		start, end := at+uint32(h.Mac), at+uint32(h.Mac)+h.Snaplen
		if link.Hatype != unix.ARPHRD_ETHER && link.Hatype != unix.ARPHRD_LOOPBACK {
			// Any other link gets an Ethernet header in place of its own. The kernel leaves room.
			start = min(at+uint32(h.Net), end) - ethernetSize
			copy(b.Buffer[start+ethernetSize-2:], (*[2]byte)(unsafe.Pointer(&link.Protocol))[:])
		}
		b.Frames = append(b.Frames, dissect.Frame{
			Time: int64(h.Sec)*int64(time.Second) + int64(h.Nsec),
			Data: b.Buffer[start:end:end], Length: int(end - start + h.Len - h.Snaplen),
			Origin: r.origin, Link: dissect.LinkEthernet,
		})
		at += h.Next_offset
	}
}

// wait returns when a block may be ready, and after blockTimeout at the latest.
func (r *ring) wait() error {
	poll := []unix.PollFd{{Fd: int32(r.fd), Events: unix.POLLIN}}
	if _, err := unix.Poll(poll, int(blockTimeout.Milliseconds())); err != nil && !errors.Is(err, unix.EINTR) {
		return err
	}
	if poll[0].Revents&unix.POLLERR == 0 {
		if r.down.Load() && r.reattach() {
			r.down.Store(false)
		}
		return nil
	}
	code, err := unix.GetsockoptInt(r.fd, unix.SOL_SOCKET, unix.SO_ERROR)
	switch {
	case err != nil || code == 0:
		return err
	case unix.Errno(code) != unix.ENETDOWN:
		return unix.Errno(code)
	case !r.down.Swap(true):
		r.outages.Add(1)
	}
	return nil
}

func (r *ring) Stop() { r.stoppedAt.CompareAndSwap(0, time.Now().UnixNano()) }

func (r *ring) Status(s *capture.FeedStatus) {
	// Reading the kernel's count resets it.
	if stats, err := unix.GetsockoptTpacketStatsV3(r.fd, unix.SOL_PACKET, unix.PACKET_STATISTICS); err == nil {
		r.drops.Add(uint64(stats.Drops))
	}
	s.Quality.Add(Drops, r.drops.Load(), r.origin)
	s.Quality.Add(outages, r.outages.Load(), r.origin)
	if r.down.Load() {
		s.Faults = append(s.Faults, "interface "+r.name+" is down")
	}
}

func (r *ring) Close() error {
	var err error
	if r.memory != nil {
		err, r.memory = unix.Munmap(r.memory), nil
	}
	return errors.Join(err, unix.Close(r.fd))
}
