package afpacket

import (
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

const (
	// snapLength is tcpdump's. The kernel cuts a frame to fit a block in any case.
	snapLength = 256 << 10
	// maxTags is how many VLAN tags the filter looks behind. A frame with more passes.
	maxTags = 3
	// networkHeader is SKF_NET_OFF: loads from there on are relative to the network header.
	networkHeader = 0xfff00000
)

// tunnelPorts are those of GTP-U, ESP in UDP, GRE in UDP, VXLAN and its GPE, Geneve, MPLS in
// UDP, Linux's VXLAN and TZSP.
var tunnelPorts = []uint32{2152, 4500, 4754, 4789, 4790, 6081, 6635, 8472, 37008}

// filter returns a program that drops only what cannot be SIP on the ports. Whatever it cannot
// see into passes: fragments, tunnels, extension headers and protocols that it does not know.
// Throughout, X is the offset of the header at hand.
func filter(ports []PortRange) ([]bpf.RawInstruction, error) {
	var p program
	// Loopback shows each frame as it leaves and again as it arrives.
	p.add(bpf.LoadExtension{Num: bpf.ExtLinkLayerType})
	p.jumpIf(bpf.JumpNotEqual, unix.ARPHRD_LOOPBACK, "once")
	p.add(bpf.LoadExtension{Num: bpf.ExtType})
	p.jumpIf(bpf.JumpEqual, unix.PACKET_OUTGOING, "drop")
	p.label("once")
	if ports == nil {
		p.jump("pass")
	} else {
		p.link()
		p.network()
		p.transport(ports)
	}
	p.label("drop")
	p.add(bpf.RetConstant{Val: 0})
	p.label("pass")
	p.add(bpf.RetConstant{Val: snapLength})
	return p.assemble()
}

// link leaves the EtherType in A.
func (p *program) link() {
	p.add(bpf.LoadExtension{Num: bpf.ExtLinkLayerType})
	p.jumpIfAny("ethernet", unix.ARPHRD_ETHER, unix.ARPHRD_LOOPBACK)
	p.add(bpf.LoadConstant{Dst: bpf.RegX, Val: networkHeader}, bpf.LoadExtension{Num: bpf.ExtProto})
	p.jump("network")
	p.label("ethernet")
	for tags := range uint32(maxTags + 1) {
		p.add(bpf.LoadConstant{Dst: bpf.RegX, Val: 14 + 4*tags}, bpf.LoadAbsolute{Off: 12 + 4*tags, Size: 2},
			bpf.JumpIf{Cond: bpf.JumpEqual, Val: unix.ETH_P_8021Q, SkipTrue: 2},
			bpf.JumpIf{Cond: bpf.JumpEqual, Val: unix.ETH_P_8021AD, SkipTrue: 1})
		p.jumpIf(bpf.JumpNotEqual, unix.ETH_P_QINQ1, "network")
	}
	p.jump("pass")
}

// network leaves the IP protocol in A.
func (p *program) network() {
	const fragmentBits, ipv6Size = 0x3fff, 40
	p.label("network")
	p.jumpIf(bpf.JumpEqual, unix.ETH_P_IP, "ipv4")
	p.jumpIfAny("drop", unix.ETH_P_ARP, unix.ETH_P_LLDP)
	p.jumpIf(bpf.JumpNotEqual, unix.ETH_P_IPV6, "pass")
	p.add(bpf.LoadIndirect{Off: 6, Size: 1}, bpf.StoreScratch{Src: bpf.RegA}, bpf.LoadConstant{Dst: bpf.RegA, Val: ipv6Size})
	p.jump("payload")

	p.label("ipv4")
	// First fragments pass too, whatever their port, so that no datagram is left half seen.
	p.add(bpf.LoadIndirect{Off: 6, Size: 2})
	p.jumpIf(bpf.JumpBitsSet, fragmentBits, "pass")
	p.add(bpf.LoadIndirect{Off: 9, Size: 1}, bpf.StoreScratch{Src: bpf.RegA}, bpf.LoadIndirect{Size: 1},
		bpf.ALUOpConstant{Op: bpf.ALUOpAnd, Val: 15}, bpf.ALUOpConstant{Op: bpf.ALUOpShiftLeft, Val: 2})

	p.label("payload")
	p.add(bpf.ALUOpX{Op: bpf.ALUOpAdd}, bpf.TAX{}, bpf.LoadScratch{Dst: bpf.RegA})
}

func (p *program) transport(ports []PortRange) {
	p.jumpIfAny("drop", unix.IPPROTO_ICMP, unix.IPPROTO_ICMPV6, unix.IPPROTO_IGMP)
	p.jumpIfAny("ports", unix.IPPROTO_TCP, unix.IPPROTO_SCTP)
	p.jumpIf(bpf.JumpNotEqual, unix.IPPROTO_UDP, "pass")
	for _, offset := range []uint32{0, 2} {
		p.add(bpf.LoadIndirect{Off: offset, Size: 2})
		p.jumpIfAny("pass", tunnelPorts...)
	}
	p.label("ports")
	for _, offset := range []uint32{0, 2} {
		p.add(bpf.LoadIndirect{Off: offset, Size: 2})
		for _, r := range ports {
			p.add(bpf.JumpIf{Cond: bpf.JumpLessThan, Val: uint32(r.First), SkipTrue: 1})
			p.jumpIf(bpf.JumpLessOrEqual, uint32(r.Last), "pass")
		}
	}
}

// program is classic BPF with named targets, which bpf.Assemble lacks.
type program struct {
	code []bpf.Instruction
	// waiting lists the jumps to each label that is still to come. BPF jumps only forward.
	waiting map[string][]int
}

func (p *program) add(code ...bpf.Instruction) { p.code = append(p.code, code...) }

func (p *program) addJump(jump bpf.Instruction, label string) {
	if p.waiting == nil {
		p.waiting = map[string][]int{}
	}
	p.waiting[label] = append(p.waiting[label], len(p.code))
	p.add(jump)
}

func (p *program) jump(label string) { p.addJump(bpf.Jump{}, label) }

func (p *program) jumpIf(test bpf.JumpTest, value uint32, label string) {
	p.addJump(bpf.JumpIf{Cond: test, Val: value}, label)
}

func (p *program) jumpIfAny(label string, values ...uint32) {
	for _, v := range values {
		p.jumpIf(bpf.JumpEqual, v, label)
	}
}

func (p *program) label(name string) {
	for _, at := range p.waiting[name] {
		skip := len(p.code) - at - 1
		if jump, ok := p.code[at].(bpf.JumpIf); ok {
			jump.SkipTrue = uint8(skip)
			p.code[at] = jump
		} else {
			p.code[at] = bpf.Jump{Skip: uint32(skip)}
		}
	}
}

func (p *program) assemble() ([]bpf.RawInstruction, error) { return bpf.Assemble(p.code) }
