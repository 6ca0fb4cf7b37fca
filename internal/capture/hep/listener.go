// Package hep receives HEP version 3 from capture agents, over UDP and TCP.
//
// It only cuts what arrives into packets, checks their password and names their agent. Each
// becomes a frame of dissect.LinkHEP, so HEP is decoded in one place whether it comes from a
// socket or a file. Anyone who can reach the port can send anything, so everything that a
// sender can make it keep has a limit.
package hep

import (
	"container/list"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/capture"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// Options says whom to accept.
type Options struct {
	// Password, if set, must be in every packet.
	Password string
	// MaxConnections bounds the TCP connections; 0 means DefaultMaxConnections.
	MaxConnections int
	// Patience is how long a connection may take over its first packet, or over the rest of
	// one that it has begun; 0 means a minute. An agent may be silent between packets.
	Patience time.Duration
}

// DefaultMaxConnections is a large network's agents, at 64 KiB each.
const DefaultMaxConnections = 512

// What a Listener loses or refuses.
var (
	Drops = quality.Define("hep_drops", "HEP datagrams dropped because they came faster than they were read",
		"HEP packets were dropped, so attempts may be missing or look unanswered.")
	Unframed = quality.Define("hep_unframed", "datagrams or stretches of a stream that are no whole HEP version 3 packet",
		"Something other than HEP version 3 reached the HEP port and was passed over.")
	WrongPassword = quality.Define("hep_wrong_password", "HEP packets with a wrong password or none",
		"HEP packets were refused for their password, so their attempts are missing.")
	refused = quality.Define("hep_connections_refused", "HEP connections refused at the limit",
		"HEP agents were refused, so their attempts are missing; raise --hep-connections.")
	idle = quality.Define("hep_connections_idle", "HEP connections closed for sending no valid packet in time", "")
)

// Listener is a capture.Feed.
type Listener struct {
	options  Options
	password [sha256.Size]byte
	udp      *net.UDPConn
	tcp      *net.TCPListener
	queue    *queue
	readers  sync.WaitGroup
	// stopAt is when readers give up, in Unix nanoseconds, and 0 until Stop.
	stopAt atomic.Int64

	mu      sync.Mutex
	quality quality.Counts
	// connections has those that have yet to send a valid packet first, oldest foremost.
	connections list.List
}

// socketBuffer rides out a pause of a few hundred milliseconds at 50,000 packets a second.
const socketBuffer = 16 << 20

// Listen listens on one host and port for both UDP and TCP.
func Listen(address string, o Options) (*Listener, error) {
	if o.MaxConnections == 0 {
		o.MaxConnections = DefaultMaxConnections
	}
	if o.Patience == 0 {
		o.Patience = time.Minute
	}
	l := &Listener{options: o, password: sha256.Sum256([]byte(o.Password)), queue: newQueue()}
	at, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		return nil, err
	}
	// A port that the system chose for TCP may be taken for UDP.
	for try := 0; l.udp == nil; try++ {
		if l.tcp, err = net.ListenTCP("tcp", at); err != nil {
			return nil, err
		}
		both := &net.UDPAddr{IP: at.IP, Zone: at.Zone, Port: l.tcp.Addr().(*net.TCPAddr).Port}
		if l.udp, err = net.ListenUDP("udp", both); err != nil {
			if err = errors.Join(err, l.tcp.Close()); at.Port != 0 || try == 10 {
				return nil, err
			}
		}
	}
	growBuffer(l.udp)
	l.readers.Go(l.readDatagrams)
	l.readers.Go(l.accept)
	go func() {
		l.readers.Wait()
		l.queue.end()
	}()
	return l, nil
}

// Addr is where the listener is bound.
func (l *Listener) Addr() string { return l.tcp.Addr().String() }

// Next waits for packets.
func (l *Listener) Next(b *capture.Block) error { return l.queue.take(b) }

// After Stop a reader goes on with what is already in its socket: until that has been empty
// for grace, and for maxDrain at most.
const (
	grace    = 300 * time.Millisecond
	maxDrain = 2 * time.Second
)

// drain gives a socket its deadline, if Stop was called.
func (l *Listener) drain(c net.Conn) {
	if at := l.stopAt.Load(); at != 0 {
		_ = c.SetReadDeadline(time.Unix(0, min(at, time.Now().Add(grace).UnixNano()))) // a closed one fails its next read too
	}
}

// Stop ends the feed after a moment.
func (l *Listener) Stop() {
	if !l.stopAt.CompareAndSwap(0, time.Now().Add(maxDrain).UnixNano()) {
		return
	}
	_ = l.tcp.SetDeadline(time.Now().Add(grace)) // as in drain
	l.drain(l.udp)
	l.mu.Lock()
	defer l.mu.Unlock()
	for e := l.connections.Front(); e != nil; e = e.Next() {
		l.drain(e.Value.(*connection))
	}
}

// Close closes the sockets, and discards what Next has not taken.
func (l *Listener) Close() error {
	l.Stop()
	l.queue.end()
	err := errors.Join(l.udp.Close(), l.tcp.Close())
	l.readers.Wait()
	return err
}

// Status adds the listener's counts.
func (l *Listener) Status(s *capture.FeedStatus) {
	s.Quality.Add(Drops, socketDrops(l.udp), quality.Origin{})
	l.mu.Lock()
	defer l.mu.Unlock()
	s.Quality.Merge(&l.quality)
	s.Connections += l.connections.Len()
}

func (l *Listener) note(o *quality.Oddity, from netip.Addr) {
	l.mu.Lock()
	defer l.mu.Unlock()
	var at quality.Origin
	if l.quality.Of(o).Count == 0 {
		at = quality.In(from.String())
	}
	l.quality.Note(o, at)
}

func (l *Listener) readDatagrams() {
	buffer := make([]byte, maxPacket+1)
	names := agentNames{}
	for {
		l.drain(l.udp)
		n, from, err := l.udp.ReadFromUDPAddrPort(buffer)
		if isOver(err) {
			return
		} else if err == nil {
			l.datagram(buffer[:n], from.Addr().Unmap(), names)
		}
	}
}

// datagram takes one packet or, as some relays send, several.
func (l *Listener) datagram(data []byte, from netip.Addr, names agentNames) {
	for len(data) > 0 {
		n := dissect.HEPLength(data)
		if n == 0 || n > len(data) {
			l.note(Unframed, from)
			return
		}
		if l.admits(data[:n], from) && !l.queue.put(data[:n], names.of(from, data[:n]), false) {
			l.note(Drops, from)
		}
		data = data[n:]
	}
}

// admits compares digests, so that the time taken tells nothing of the password, nor its length.
func (l *Listener) admits(packet []byte, from netip.Addr) bool {
	if l.options.Password == "" {
		return true
	}
	given := sha256.Sum256(dissect.HEPPassword(packet))
	if subtle.ConstantTimeCompare(given[:], l.password[:]) == 1 {
		return true
	}
	l.note(WrongPassword, from)
	return false
}
