package media

import (
	"fmt"
	"strings"
	"testing"
)

var bodies = map[string]string{
	"m=audio 9 RTP/AVP 0\na=candidate:1 1 UDP 9 192.0.2.7 4000 typ host\na=candidate:1 2 UDP 9 192.0.2.7 4001 typ host":             "192.0.2.7:4000[]",
	"v=0\r\nc=IN IP4 192.0.2.1\r\nm=audio 4000 RTP/AVP 0 96\r\na=rtpmap:0 PCMU/8000\r\na=rtpmap:96 opus/48000/2\r\n":                "192.0.2.1:4000[{96 48000}]",
	"c=IN IP4 192.0.2.1\nm=audio 4000/2 RTP/SAVP 0\nc=IN IP6 2001:db8::1\nm=video 4002 UDP/TLS/RTP/SAVPF 97\n":                      "[2001:db8::1]:4000[] 192.0.2.1:4002[]",
	"c=IN IP4 192.0.2.1\nm=audio 0 RTP/AVP 0\nm=image 4000 udptl t38\nc=IN IP4 192.0.2.9\nm=audio  4002  RTP/AVP 0":                 "192.0.2.1:4002[]",
	"c=IN IP4 0.0.0.0\nm=audio 4000 RTP/AVP 0\nm=audio 4002 RTP/AVP 101\nc=IN IP4 192.0.2.1/127\na=rtpmap:101 Telephone-Event/8000": "192.0.2.1:4002[{101 0}]",
	"--b\r\nContent-Type: application/sdp\r\n\r\nv=0\r\nc=IN IP4 192.0.2.1\r\nm=audio 4000 RTP/AVP 0\r\n--b--":                      "192.0.2.1:4000[]",
	"c=IN IP4 host.example.com\nm=audio 4000 RTP/AVP 0":                                                                             "",
	"c=IN IP4 192.0.2.1\nm=audio 70000 RTP/AVP 0\na=rtpmap:96 x/1":                                                                  "",
}

func TestSDP(t *testing.T) {
	var r sdpReader // one for all, to show that nothing carries over
	for body, want := range bodies {
		var got []string
		for _, s := range r.read([]byte(body)) {
			got = append(got, fmt.Sprintf("%v%v", s.address, s.formats))
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%q gives %v, want %v", body, got, want)
		}
	}
}

func FuzzSDP(f *testing.F) {
	for body := range bodies {
		f.Add([]byte(body))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		var r sdpReader
		sections := r.read(body)
		for _, s := range sections {
			if !s.address.IsValid() || s.address.Port() == 0 || len(s.formats) > 128 || len(sections) > maxSections {
				t.Errorf("%d sections, with %+v", len(sections), s)
			}
		}
	})
}
