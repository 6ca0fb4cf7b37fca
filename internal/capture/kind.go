package capture

import (
	"bytes"
	"errors"
	"fmt"
)

var errEmpty = errors.New("it is empty")

// IsCapture reports whether the input is a capture file.
func (in *Input) IsCapture() bool { return formatOf(in.Head) != nil }

func formatOf(head []byte) format {
	switch {
	case isPcap(head):
		return &pcap{recordSize: leastRecord}
	case isSection(head):
		return &pcapng{}
	}
	return nil
}

const (
	convert = "; convert it with: editcap -F pcapng FILE NEW.pcapng"
	unpack  = "; unpack it and name the directory"
)

// foreignKinds are what users may well take for a capture.
var foreignKinds = []struct {
	offset      int
	magic, what string
}{
	{0, "snoop\x00\x00\x00", "a Solaris snoop capture" + convert},
	{0, "GMBU", "a Microsoft Network Monitor capture" + convert},
	{0, "RTSS", "a Microsoft Network Monitor capture" + convert},
	{0, "XCP\x00", "a NetXRay or Sniffer capture" + convert},
	{0, "TRSNIFF data", "a DOS Sniffer capture" + convert},
	{0, "\x7fver", "an OmniPeek capture" + convert},
	{0, "ObserverPktBuffer", "an Observer capture" + convert},
	{0, "iptrace ", "an AIX iptrace capture" + convert},
	{0, "btsnoop\x00", "a Bluetooth log"},
	{0, "HEP3", "a bare HEP stream; send it to sipmetrics live --hep"},
	{0, "7z\xbc\xaf\x27\x1c", "a 7-Zip archive" + unpack},
	{0, "Rar!\x1a\x07", "a RAR archive" + unpack},
	{257, "ustar\x00", "a tar archive" + unpack},
	{257, "ustar  \x00", "a tar archive" + unpack},
}

// refusal says why content that starts so cannot be read, or nil where it may.
func refusal(head []byte) error {
	switch {
	case len(head) == 0:
		return errEmpty
	case len(head) < pcapHeaderSize && (isPcap(head) || bytes.HasPrefix(head, []byte(sectionMagic))):
		return fmt.Errorf("the capture ends inside its header, after %d bytes", len(head))
	case formatOf(head) != nil:
		return nil
	case bytes.HasPrefix(head, []byte("\r\n\r\r\r\n")), bytes.HasPrefix(head, []byte("\n\r\n")) && bytes.Contains(head[:min(len(head), 12)], []byte("\x4d\x3c\x2b\x1a")):
		return errors.New("a pcapng capture whose line ends were changed; copy it again in binary mode")
	case codecOf(head) != nil:
		return errors.New("it is compressed twice; decompress it once")
	}
	for _, kind := range foreignKinds {
		if len(head) > kind.offset && bytes.HasPrefix(head[kind.offset:], []byte(kind.magic)) {
			return errors.New("cannot read " + kind.what)
		}
	}
	return nil
}
