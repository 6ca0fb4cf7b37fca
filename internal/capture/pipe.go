package capture

import (
	"context"
	"io"
	"sync"
	"time"
)

const (
	// Ctrl-C reaches tcpdump too, which then writes out what it had buffered. So after an
	// interrupt a pipe is read until it ends, is quiet for drainPause, or drainLimit is over.
	drainPause = 300 * time.Millisecond
	drainLimit = 2 * time.Second

	// chunkSize is what Linux holds in a pipe.
	chunkSize = 64 << 10
	chunks    = 4
)

// A pipe reads on a goroutine of its own, since neither a read of standard input nor the
// opening of a named pipe can be called off.
type pipe struct {
	ctx        context.Context
	full, free chan []byte
	closed     chan struct{}
	close      sync.Once
	// failure is why full was closed.
	failure error

	chunk, unread []byte
	deadline      time.Time
	err           error
}

func newPipe(ctx context.Context, open func() (io.ReadCloser, error)) *pipe {
	p := &pipe{ctx: ctx, full: make(chan []byte, chunks), free: make(chan []byte, chunks), closed: make(chan struct{})}
	for range chunks {
		p.free <- make([]byte, chunkSize)
	}
	go func() {
		p.failure = p.pump(open)
		close(p.full)
	}()
	return p
}

func (p *pipe) pump(open func() (io.ReadCloser, error)) error {
	r, err := open()
	if err != nil {
		return err
	}
	for err == nil {
		select {
		case chunk := <-p.free:
			var n int
			n, err = r.Read(chunk[:chunkSize])
			p.full <- chunk[:n]
		case <-p.closed:
			err = io.ErrClosedPipe
		}
	}
	_ = r.Close() // it was only read
	return err
}

func (p *pipe) Read(b []byte) (int, error) {
	for len(p.unread) == 0 {
		if p.err != nil {
			return 0, p.err
		}
		if p.chunk != nil {
			p.free <- p.chunk
		}
		p.chunk, p.err = p.receive()
		p.unread = p.chunk
	}
	n := copy(b, p.unread)
	p.unread = p.unread[n:]
	return n, nil
}

func (p *pipe) receive() ([]byte, error) {
	interrupt, quiet := p.ctx.Done(), (<-chan time.Time)(nil)
	if p.ctx.Err() != nil {
		if p.deadline.IsZero() {
			p.deadline = time.Now().Add(drainLimit)
		} else if time.Now().After(p.deadline) {
			return nil, io.EOF
		}
		interrupt, quiet = nil, time.After(drainPause)
	}
	select {
	case chunk, ok := <-p.full:
		if !ok {
			return nil, p.failure
		}
		return chunk, nil
	case <-interrupt:
		return nil, nil
	case <-quiet:
		return nil, io.EOF
	case <-p.closed:
		return nil, io.ErrClosedPipe
	}
}

// Close may be called while another goroutine waits in Read.
func (p *pipe) Close() error {
	p.close.Do(func() { close(p.closed) })
	return nil
}

// forgiving hides a decompressor's complaint about the cut that an interrupt made.
func (p *pipe) forgiving(content io.Reader) io.Reader {
	return readerFunc(func(b []byte) (int, error) {
		n, err := content.Read(b)
		if err != nil && p.ctx.Err() != nil {
			err = io.EOF
		}
		return n, err
	})
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(b []byte) (int, error) { return f(b) }
