package dissect

import "github.com/sipmetrics/sipmetrics/pkg/quality"

// What a capture holds besides SIP.
var (
	notSIP       = quality.Define("not_sip", "packets that hold no SIP", "")
	rtpPackets   = quality.Define("rtp", "RTP and RTCP packets", "")
	httpPackets  = quality.Define("http", "HTTP packets", "")
	tlsPackets   = quality.Define("tls", "TLS packets, which cannot be read", "")
	icmpQuotes   = quality.Define("icmp_quotes", "ICMP errors that quote a SIP message", "")
	tlsOnSIPPort = quality.Define("tls_on_sip_port", "TLS packets on a SIP port",
		"SIP over TLS cannot be read, so those calls are in no metric: capture behind the TLS end point, or use HEP.")
	encryptedESP = quality.Define("encrypted_esp", "IPsec packets that are encrypted",
		"Encrypted IPsec cannot be read, so any calls inside it are in no metric.")
	compressedWS = quality.Define("compressed_websocket", "compressed WebSocket messages on a connection for SIP",
		"Compressed WebSocket messages are not read, so their calls are in no metric.")
	unknownLink = quality.Define("unknown_link", "packets of a link type that is not read",
		"Packets of an unknown link type were passed over, so any calls in them are in no metric.")
)

// What was seen twice.
var (
	duplicates = quality.Define("duplicates", "messages captured twice within 100 ms", "")
	resent     = quality.Define("resent_segments", "TCP segments, SCTP chunks and IP fragments that came again", "")
)

// What was damaged or lost.
var (
	badHeaders = quality.Define("bad_headers", "packets with a broken link, IP, tunnel or transport header", "")
	cutHeaders = quality.Define("cut_headers", "packets that the snap length cut before their payload",
		"The snap length is too short to tell what some packets hold: capture whole packets (tcpdump -s 0).")
	tooDeep   = quality.Define("tunnel_limit", "packets in more nested tunnels than the limit", "")
	malformed = quality.Define("malformed", "SIP messages with no valid status, Call-ID or CSeq",
		"Malformed messages were passed over, so their attempts may be missing or look unanswered.")
	truncated = quality.Define("truncated", "SIP messages that were read without their end",
		"A short snap length or a lost packet cut some messages. They count, but a Reason, credentials or SDP in the lost part do not.")
	unreadable = quality.Define("truncated_unreadable", "SIP messages that were cut before the headers that identify them",
		"A short snap length or a lost packet left too little of some messages, so their attempts may be missing or look unanswered.")
	lostFragments = quality.Define("missing_fragments", "IP datagrams and SCTP messages with a fragment missing",
		"Fragments are missing, so large messages may be too. A capture filter on a port drops every fragment but the first.")
	streamGaps = quality.Define("tcp_gaps", "stretches of a SIP stream that were not captured or held no whole message",
		"Parts of TCP streams are missing, so some attempts may be missing or look unanswered.")
	badHEP = quality.Define("bad_hep", "HEP packets that are broken or cannot be inflated",
		"Broken HEP packets were passed over, so their attempts may be missing or look unanswered.")
	overLimit = quality.Define("reassembly_limit", "datagrams, streams and messages given up at a limit of reassembly",
		"Reassembly reached a limit on memory, so some messages may be missing.")
)
