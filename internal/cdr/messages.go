package cdr

import (
	"cmp"
	"slices"
	"time"
	"unsafe"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// A loggedMessage waits for its turn in time.
type loggedMessage struct {
	at             int64
	text, src, dst string
	transport      dissect.Transport
	origin         quality.Origin
}

func (m *loggedMessage) size() int { return int(unsafe.Sizeof(*m)) + 2*len(m.text) }

// messageLog feeds the engine in order of time, which the logs of several servers are not in.
type messageLog struct {
	*stream
	engine  *dialog.Engine
	waiting []loggedMessage
	bytes   int
	now     int64
	message dissect.Message
	raw     []byte
}

func (s *stream) messageLog() *messageLog {
	if s.messages == nil {
		s.messages = &messageLog{stream: s, engine: dialog.NewEngine(s.Dialog, func(a *dialog.Attempt, legs []dialog.Leg) {
			s.relabel(a)
			for i := range legs {
				s.relabel(&legs[i])
			}
			s.report(a, legs)
		})}
	}
	return s.messages
}

func (s *stream) relabel(a *dialog.Attempt) {
	a.Format, a.Unknown, a.DisconnectFailure = s.name, allFacts&^s.tells, dialog.Optional[bool]{}
}

func (l *messageLog) add(m loggedMessage) {
	l.cover(m.at)
	// After this long, the engine has judged the call without the message.
	if m.at < l.now-32*second {
		l.Summary.Quality.Note(lateRows, m.origin)
		return
	}
	if l.waiting, l.bytes = append(l.waiting, m), l.bytes+m.size(); l.bytes > 2*l.groups.window {
		l.release(len(l.waiting) / 4)
	}
}

// release gives the engine the n earliest messages.
func (l *messageLog) release(n int) {
	slices.SortStableFunc(l.waiting, func(a, b loggedMessage) int { return cmp.Compare(a.at, b.at) })
	for i, m := range l.waiting[:n] {
		if l.bytes -= m.size(); isRepeat(&m, l.waiting[:i]) {
			l.Summary.Quality.Note(duplicateRows, m.origin)
			continue
		}
		l.raw = append(l.raw[:0], m.text...)
		l.message = dissect.Message{Time: m.at * int64(time.Microsecond), Src: address(m.src), Dst: address(m.dst), Origin: m.origin, Transport: m.transport}
		if l.message.Scan(l.raw) == nil {
			l.Summary.Quality.Messages++
			l.engine.Add(&l.message)
		}
		l.now = max(l.now, m.at)
	}
	l.waiting = slices.Delete(l.waiting, 0, n)
}

// isRepeat looks for the same message in the same millisecond.
func isRepeat(m *loggedMessage, earlier []loggedMessage) bool {
	for i, e := range slices.Backward(earlier) {
		if e.at != m.at || len(earlier)-i > maxRows {
			break
		}
		if e.text == m.text && e.src == m.src && e.dst == m.dst {
			return true
		}
	}
	return false
}

func (l *messageLog) flush() {
	l.release(len(l.waiting))
	l.engine.Flush()
	l.Summary.Quality.Merge(&l.engine.Quality)
}
