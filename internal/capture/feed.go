package capture

import "github.com/sipmetrics/sipmetrics/pkg/quality"

// Feed is a Source that has no end of its own: an interface or a listener. A frame's Origin
// names the clock that timed it. Stop and Status may be called while Next waits.
type Feed interface {
	Source
	// Stop makes Next return io.EOF, once it has yielded what has already arrived.
	Stop()
	// Status adds what the feed has lost or refused since it was opened.
	Status(*FeedStatus)
	// Close frees the feed. Next must not be running.
	Close() error
}

// FeedStatus is the state of some feeds.
type FeedStatus struct {
	Quality quality.Counts
	// Connections counts the TCP connections of HEP agents.
	Connections int
	// Faults say what keeps a feed from working just now.
	Faults []string
}
