package dialog

import (
	"bytes"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

// joinKeys are the ways in which an INVITE may be tied to one of another Call-ID.
type joinKeys struct {
	ids []idKey
	// The rest are 0 where the INVITE lacks the value.
	tag, sdp uint64
	partyKeys
}

// partyKeys stand for the calling user and the called number.
type partyKeys struct{ user, number uint64 }

// An idKey is one identifier in an INVITE. The INVITE is offered under one key, and looks
// for an incoming one under the other. They differ where one side names the other.
type idKey struct {
	offer, seek uint64
	link        Link
	header      string
}

// Each kind of value has a space of keys to itself.
const (
	keyCallID uint64 = iota + 1
	keyNamed         // a Call-ID that a header holds
	keyStem          // a Call-ID without its suffix
	keyShared
	keyTag
	keySDP
	keyUser
	keyNumber
)

// maxIDs bounds the identifiers taken from one INVITE. Real ones have five at most.
const maxIDs = 32

func keyOf(space uint64, value []byte) uint64 {
	if len(value) == 0 {
		return 0
	}
	return mix(space, xxh3.Hash(value))
}

func (e *Engine) keysOf(r *request) *joinKeys {
	k := &e.keys
	own := r.Hash.CallID
	k.ids = append(k.ids[:0], idKey{mix(keyCallID, own), mix(keyNamed, own), ByHeader, "a header of the incoming INVITE"})
	k.tag, k.sdp = 0, pair(keySDP, r.Clues().SDPOrigin)
	k.user, k.number = keyOf(keyUser, r.field(fieldFromUser)), numberKey(r.field(fieldToUser))
	if r.Hash.FromTag != 0 {
		k.tag = mix(mix(keyTag, r.Hash.FromTag), k.user+uint64(r.CSeq))
	}
	if r.HasLinkID() || len(e.config.LinkHeaders) > 0 {
		for name, value := range r.Headers() {
			e.addHeaderKeys(k, name, value)
		}
	}
	k.add(idKey{seek: mix(keyStem, own), link: ByCallID})
	for id := r.callID(); len(k.ids) < maxIDs && bytes.IndexByte(id, '_') >= 0; { // only that search is vectorised
		cut := bytes.LastIndexByte(id, '_')
		if cut == 0 {
			break
		}
		id = id[:cut]
		k.add(idKey{offer: keyOf(keyStem, id), seek: keyOf(keyCallID, id), link: ByCallID})
	}
	return k
}

func (k *joinKeys) add(id idKey) {
	if len(k.ids) < maxIDs {
		k.ids = append(k.ids, id)
	}
}

func (e *Engine) addHeaderKeys(k *joinKeys, name, value []byte) {
	is := func(header string) bool { return len(name) == len(header) && strings.EqualFold(string(name), header) }
	shared := func(header string, id []byte) {
		// A nil UUID or GUID says that the sender has none.
		if len(bytes.Trim(id, "0-")) > 0 {
			key := mix(keyOf(keyShared, id), xxh3.HashString(header))
			k.add(idKey{key, key, ByHeader, header})
		}
	}
	names := func(header string) {
		k.add(idKey{keyOf(keyNamed, value), keyOf(keyCallID, value), ByHeader, header})
	}
	switch {
	case is("Session-ID"):
		uuid, _, _ := bytes.Cut(value, []byte(";"))
		shared("Session-ID", bytes.TrimSpace(uuid))
	case is("P-Charging-Vector"):
		shared("P-Charging-Vector", dissect.Param(value, "icid-value"))
	case is("Cisco-Guid"):
		shared("Cisco-Guid", value)
	case is("X-CID"):
		names("X-CID")
	case is("X-Call-ID"):
		names("X-Call-ID")
	}
	for _, header := range e.config.LinkHeaders {
		if is(header) {
			names(header)
			shared(header, value)
		}
	}
}

// numberKey stands for the last digits of a called number, which survive a change of prefix.
// A user that is no number must agree in full.
func numberKey(user []byte) uint64 {
	var digits [6]byte
	n := len(digits)
	for i := len(user) - 1; i >= 0 && n > 0; i-- {
		if c := user[i]; c-'0' < 10 {
			n--
			digits[n] = c
		} else if strings.IndexByte("+*#-.() ", c) < 0 {
			return keyOf(keyNumber, user)
		}
	}
	return keyOf(keyNumber, digits[n:])
}

// pair is the key of two values that must both be there.
func pair(a, b uint64) uint64 {
	if a == 0 || b == 0 {
		return 0
	}
	return mix(a, b)
}

func (k partyKeys) both() uint64 { return pair(k.user, k.number) }

// hostKeys stand for a host with the user, with the number, and with both.
type hostKeys struct{ user, number, both uint64 }

func (k partyKeys) with(at host) hostKeys {
	h := at.hash()
	return hostKeys{pair(h, k.user), pair(h, k.number), pair(h, k.both())}
}
