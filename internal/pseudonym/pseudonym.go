// Package pseudonym replaces what identifies people and hosts with keyed stand-ins.
//
// Telephone numbers and addresses are few enough to try them all, so a plain hash hides
// nothing: every stand-in is an HMAC. Equal values get equal stand-ins and different ones
// different stand-ins, so that every metric and slice keeps its figures.
package pseudonym

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"hash"
	"io"
	"net/netip"
	"os"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

const (
	// minKey is 128 bits, if the bytes are random.
	minKey = 16
	// maxKey refuses a capture that was given as the key by mistake.
	maxKey = 4096
	// maxCached bounds each cache of values that recur. A full one starts again.
	maxCached = 1 << 16
)

// Key makes stand-ins. It is not safe for concurrent use.
type Key struct {
	mac       hash.Hash
	buffer    []byte
	addresses map[netip.Addr]netip.Addr
	texts     map[string]string
	files     map[string]quality.Origin
	// words are those of the watched file names, and true once a user was seen to have one.
	words map[string]bool
}

// Load reads a key. White space around it does not count, so an editor cannot change it.
func Load(path string) (*Key, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	secret, err := io.ReadAll(io.LimitReader(f, maxKey+1))
	if err != nil {
		return nil, err
	}
	if len(secret) > maxKey {
		return nil, fmt.Errorf("%s: a key has at most %d bytes; is this the right file?", path, maxKey)
	}
	if secret = bytes.TrimSpace(asText(secret)); len(secret) < minKey {
		return nil, fmt.Errorf("%s: the key has %d bytes and needs %d or more; make one with: openssl rand -hex 32", path, len(secret), minKey)
	}
	return newKey(secret), nil
}

// asText gives a key that is text in one form, whatever its encoding and line ends: PowerShell
// saves UTF-16. It leaves random bytes as they are.
func asText(secret []byte) []byte {
	text, err := io.ReadAll(plain.NewReader(bytes.NewReader(secret)))
	if err != nil || bytes.ContainsFunc(text, func(r rune) bool { return r == utf8.RuneError || r < ' ' && !unicode.IsSpace(r) }) {
		return secret
	}
	return lineEnd.ReplaceAll(text, []byte("\n"))
}

var lineEnd = regexp.MustCompile(`[ \t]*(\r\n?|\n)`)

func newKey(secret []byte) *Key {
	return &Key{mac: hmac.New(sha256.New, secret), words: map[string]bool{},
		addresses: map[netip.Addr]netip.Addr{}, texts: map[string]string{}, files: map[string]quality.Origin{}}
}

// sum is valid until the next call. The purpose keeps a user and a Call-ID of one spelling apart.
func (k *Key) sum(purpose, value string) []byte {
	k.buffer = append(append(append(k.buffer[:0], purpose...), 0), value...)
	k.mac.Reset()
	k.mac.Write(k.buffer)
	k.buffer = k.mac.Sum(k.buffer[:0])
	return k.buffer
}

func (k *Key) token(purpose, value string, size int) string {
	if value == "" {
		return ""
	}
	return purpose + "-" + hex.EncodeToString(k.sum(purpose, value)[:size])
}

// user has 64 bits: among ten million users, two share a stand-in under 3 keys in a million.
func (k *Key) user(name string) string {
	return k.token("u", name, 8)
}

func cached[K comparable, V any](cache map[K]V, key K, compute func(K) V) V {
	value, ok := cache[key]
	if !ok {
		if len(cache) >= maxCached {
			clear(cache)
		}
		value = compute(key)
		cache[key] = value
	}
	return value
}

// address keeps the family. A hash of 32 bits would merge hosts, so IPv4 goes through a
// Feistel network, which is a permutation. IPv6 lands in fd00::/8.
func (k *Key) address(a netip.Addr) netip.Addr {
	if !a.IsValid() {
		return a
	}
	return cached(k.addresses, a.Unmap(), func(a netip.Addr) netip.Addr {
		if a.Is6() {
			b := [16]byte(k.sum("ipv6", string(a.AsSlice())))
			b[0] = 0xfd
			return netip.AddrFrom16(b)
		}
		b := a.As4()
		for round := range byte(10) {
			f := k.sum("ipv4", string([]byte{round, b[2], b[3]}))
			b = [4]byte{b[2], b[3], b[0] ^ f[0], b[1] ^ f[1]}
		}
		return netip.AddrFrom4(b)
	})
}

// Record replaces a record's users, addresses, Call-ID, id and file.
func (k *Key) Record(a *dialog.Attempt) {
	a.Origin, a.UserAgent = k.Origin(a.Origin), k.recurring(a.UserAgent)
	for _, user := range [...]string{a.FromUser, a.ToUser} {
		a.UserAgent = k.replaceWord(a.UserAgent, user)
		if isUser, watched := k.words[strings.TrimPrefix(user, "+")]; watched && !isUser {
			k.words[strings.Clone(strings.TrimPrefix(user, "+"))] = true
		}
	}
	a.FromUser, a.ToUser = k.user(a.FromUser), k.user(a.ToUser)
	a.FromDomain, a.ToDomain = k.recurring(a.FromDomain), k.recurring(a.ToDomain)
	a.SrcPeer, a.DstPeer = k.recurring(a.SrcPeer), k.recurring(a.DstPeer) // a switch may name a gateway by its address
	a.Src = netip.AddrPortFrom(k.address(a.Src.Addr()), a.Src.Port())
	a.Dst = netip.AddrPortFrom(k.address(a.Dst.Addr()), a.Dst.Port())
	a.CallID = k.token("c", a.CallID, 10)
	// The id is an unkeyed hash of the Call-ID, so it would confirm a guess.
	a.ID = binary.BigEndian.Uint64(k.sum("id", string(binary.BigEndian.AppendUint64(nil, a.ID))))
	a.Trace = nil
}

// Origin replaces the name of a file.
func (k *Key) Origin(o quality.Origin) quality.Origin {
	if o.File() == "" {
		return o
	}
	return cached(k.files, o.File(), func(name string) quality.Origin {
		k.Watch(name)
		return quality.In(k.token("file", name, 6))
	}).At(o.Number)
}

// Columns lists the names in an expression whose values Record may replace.
func Columns() []string {
	return []string{"from", "to", "from_user", "to_user", "from_domain", "to_domain", "prefix",
		"src", "dst", "src_peer", "dst_peer", "call_id", "attempt_id", "user_agent", "source_file"}
}
