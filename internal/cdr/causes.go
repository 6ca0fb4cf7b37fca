package cdr

// setCause sets the status that a cause stands for. A known cause with none is a normal hang-up.
func (f *facts) setCause(status uint16, known bool) {
	switch {
	case !known:
		f.setStatus(0, unmapped)
	case status == 0:
		f.setStatus(0, cleared)
	default:
		f.setStatus(status, derived)
	}
}

// q850Statuses is RFC 3398 8.2.6.1 as switches use it: they store a 480 as 18, a 603 as
// 21, a 502 as 38 and a 408 as 102.
var q850Statuses = map[int64]uint16{
	1: 404, 2: 404, 3: 404, 16: 0, 17: 486, 18: 480, 19: 480, 20: 480, 21: 603, 22: 410, 23: 410, 25: 483, 26: 404,
	27: 502, 28: 484, 29: 501, 34: 503, 38: 502, 41: 503, 42: 503, 44: 503, 47: 503, 55: 403, 57: 403, 58: 503,
	65: 488, 70: 488, 79: 501, 87: 403, 88: 488, 102: 408, 111: 500,
}

func (f *facts) setQ850(cause int64) {
	status, known := q850Statuses[cause]
	f.setCause(status, known)
}
