package dialog

import (
	"bytes"
	"math"
	"strconv"

	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

// reason is one value of a BYE's Reason header.
type reason struct {
	protocol protocol
	failure  bool
	cause    uint16
}

type protocol uint8

const (
	q850 protocol = iota + 1
	sip
	releaseCause // 3GPP TS 24.229
)

var protocolNames = [...]string{q850: "Q.850", sip: "SIP", releaseCause: "RELEASE_CAUSE"}

func (r reason) String() string {
	if r.protocol == 0 {
		return ""
	}
	return protocolNames[r.protocol] + ";cause=" + strconv.Itoa(int(r.cause))
}

// causeSet holds the normal causes, of Q.850's seven bits.
type causeSet [128]bool

func newCauseSet(causes []int) (set causeSet) {
	if causes == nil {
		// Q.850's normal class, but for 27: destination out of order.
		for cause := range 32 {
			set[cause] = cause != 27
		}
	}
	for _, cause := range causes {
		if cause >= 0 && cause < len(set) {
			set[cause] = true
		}
	}
	return set
}

// worstReason returns the first value that is a failure, else the first that is known.
func (set *causeSet) worstReason(m *dissect.Message) (worst reason) {
	for value := range m.Reasons() {
		r, cause := reason{cause: uint16(min(value.Cause, math.MaxUint16))}, value.Cause
		for p := q850; p <= releaseCause; p++ {
			if bytes.EqualFold(value.Protocol, []byte(protocolNames[p])) {
				r.protocol = p
			}
		}
		switch r.protocol {
		case q850:
			r.failure = cause >= len(set) || !set[cause]
		case sip:
			r.failure = cause >= 400 && cause != 486 && cause != 487 && cause != 600 && cause != 603
		case releaseCause:
			r.failure = cause > 1
		}
		if r.failure {
			return r
		}
		if worst.protocol == 0 && r.protocol != 0 {
			worst = r
		}
	}
	return worst
}
