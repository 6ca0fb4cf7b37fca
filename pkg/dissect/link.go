package dissect

// LinkType is a number from tcpdump's list of link-layer header types.
type LinkType uint16

// The link types that a source of frames may need to name.
const (
	LinkEthernet LinkType = 1
	// LinkRaw is an IPv4 or IPv6 packet with no header before it.
	LinkRaw LinkType = 101
	// LinkHEP is not in tcpdump's list: the frame is one HEP packet, as a socket gives it.
	LinkHEP LinkType = 0xffff
)

// Known reports whether a Decoder reads frames of this type.
func (t LinkType) Known() bool {
	switch t {
	case LinkEthernet, LinkRaw, LinkHEP, 0, 9, 12, 14, 50, 51, 104, 108, 113, 228, 229, 239, 252, 276:
		return true
	}
	return false
}
