package hep

import (
	"bufio"
	"bytes"
	"container/list"
	"errors"
	"net"
	"net/netip"
	"os"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

const (
	// maxPacket is all that HEP's 16-bit length allows.
	maxPacket = 1<<16 - 1
	// maxGarbage is how far a stream is searched for its next packet: past two broken ones.
	maxGarbage = 2 * maxPacket
)

var errGarbage = errors.New("no HEP in the stream")

type connection struct {
	net.Conn
	from  netip.Addr
	place *list.Element
	// proven is set by its reader, under the listener's lock, at its first valid packet.
	proven bool
}

func isOver(err error) bool {
	return errors.Is(err, net.ErrClosed) || errors.Is(err, os.ErrDeadlineExceeded)
}

func (l *Listener) accept() {
	for {
		conn, err := l.tcp.AcceptTCP()
		if isOver(err) {
			return
		} else if err != nil {
			time.Sleep(50 * time.Millisecond) // out of file descriptors, most likely
			continue
		}
		c := &connection{Conn: conn, from: conn.RemoteAddr().(*net.TCPAddr).AddrPort().Addr().Unmap()}
		ousted := l.enter(c)
		switch {
		case ousted == c:
			l.note(refused, c.from)
			_ = c.Close() // nothing was written
			continue
		case ousted != nil:
			l.note(idle, ousted.from)
			_ = ousted.Close()
		}
		l.readers.Go(func() { l.serve(c) })
	}
}

// enter lists a connection. At the limit it returns the one that has to go: the oldest that
// has sent nothing valid, so that idle clients cannot lock agents out, or else the new one.
func (l *Listener) enter(c *connection) (ousted *connection) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.connections.Len() >= l.options.MaxConnections {
		if ousted = l.connections.Front().Value.(*connection); ousted.proven {
			return c
		}
		l.connections.Remove(ousted.place)
	}
	for e := l.connections.Front(); e != nil; e = e.Next() {
		if e.Value.(*connection).proven {
			c.place = l.connections.InsertBefore(c, e)
			return ousted
		}
	}
	c.place = l.connections.PushBack(c)
	return ousted
}

func (l *Listener) serve(c *connection) {
	l.setDeadline(c, time.Now().Add(l.options.Patience))
	if err := l.readStream(c); errors.Is(err, os.ErrDeadlineExceeded) && l.stopAt.Load() == 0 {
		l.note(idle, c.from)
	}
	_ = c.Close() // nothing was written
	l.mu.Lock()
	defer l.mu.Unlock()
	l.connections.Remove(c.place)
}

// setDeadline never undoes that of Stop.
func (l *Listener) setDeadline(c *connection, deadline time.Time) {
	_ = c.SetReadDeadline(deadline) // on a closed connection the next read fails too
	l.drain(c)
}

func (l *Listener) readStream(c *connection) error {
	r := bufio.NewReaderSize(c, maxPacket)
	names := agentNames{}
	for {
		if c.proven && r.Buffered() == 0 {
			l.setDeadline(c, time.Time{}) // TCP keep-alives find an agent that has gone
		}
		if _, err := r.Peek(1); err != nil {
			return err
		}
		if c.proven && !hasPacket(r) {
			l.setDeadline(c, time.Now().Add(l.options.Patience))
		}
		packet, skipped, err := peekPacket(r)
		if skipped || err != nil {
			l.note(Unframed, c.from)
		}
		if err != nil {
			return err
		}
		if l.admits(packet, c.from) {
			l.prove(c)
			if !l.queue.put(packet, names.of(c.from, packet), true) {
				return net.ErrClosed
			}
		}
		_, _ = r.Discard(len(packet)) // they are buffered
	}
}

func (l *Listener) prove(c *connection) {
	if !c.proven {
		l.mu.Lock()
		defer l.mu.Unlock()
		c.proven = true
		l.connections.MoveToBack(c.place)
	}
}

func hasPacket(r *bufio.Reader) bool {
	data, _ := r.Peek(r.Buffered()) // that much is there
	n := dissect.HEPLength(data)
	return n != 0 && n <= len(data)
}

// peekPacket returns the next packet of a stream, and reports whether it passed over anything
// to find it.
func peekPacket(r *bufio.Reader) (packet []byte, skipped bool, err error) {
	for garbage := 0; garbage <= maxGarbage; {
		header, err := r.Peek(dissect.HEPHeaderSize)
		if err != nil {
			return nil, garbage > 0, err
		}
		if n := dissect.HEPLength(header); n != 0 {
			packet, err = r.Peek(n)
			return packet, garbage > 0, err
		}
		data, _ := r.Peek(r.Buffered())
		n := 1 + bytes.IndexByte(data[1:], 'H')
		if n == 0 {
			n = len(data)
		}
		_, _ = r.Discard(n)
		garbage += n
	}
	return nil, true, errGarbage
}
