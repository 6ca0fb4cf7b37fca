package metrics

import "github.com/sipmetrics/sipmetrics/pkg/dialog"

func outcomes(list ...dialog.Outcome) Match { return Match{Outcomes: list} }
func endings(list ...dialog.Ending) Match   { return Match{Endings: list} }

var (
	success     = outcomes(dialog.Success)
	redirected  = outcomes(dialog.Redirected)
	ineffective = []int{408, 500, 503, 504}
)

// The ratios. "Draft" is draft-ietf-pmol-sip-perf-metrics-02.
var (
	SER = &Metric{
		Key: "ser", Label: "SER", Name: "calls answered (ASR)", Source: "RFC 6076 4.6",
		Kind: dialog.Invite, Except: redirected, Count: success, HigherIsBetter: true,
	}
	SEER = &Metric{
		Key: "seer", Label: "SEER", Name: "calls that reached the callee (NER)", Source: "RFC 6076 4.7",
		Kind: dialog.Invite, Except: redirected, Needs: dialog.FactStatus, HigherIsBetter: true,
		Count: Match{Outcomes: success.Outcomes, Statuses: []int{480, 486, 600, 603}},
	}
	SEERDraft = &Metric{
		Key: "seer_draft", Label: "SEER draft", Name: "the same, by the draft's formula", Source: "draft 4.8",
		Kind: dialog.Invite, Except: outcomes(dialog.Redirected, dialog.Challenged), Needs: dialog.FactStatus, HigherIsBetter: true,
		Count: Match{Outcomes: success.Outcomes, Statuses: []int{480, 486, 600}},
	}
	SD = &Metric{
		Key: "sd", Label: "SD", Name: "session defects (500, 503, 504)", Source: "draft 4.9",
		Kind: dialog.Invite, Needs: dialog.FactStatus, Count: Match{Statuses: []int{500, 503, 504}},
	}
	ISA = &Metric{
		Key: "isa", Label: "ISA", Name: "ineffective attempts (SD and 408)", Source: "RFC 6076 4.8",
		Kind: dialog.Invite, Needs: dialog.FactStatus, Count: Match{Statuses: ineffective},
	}
	SDF = &Metric{
		Key: "sdf", Label: "SDF", Name: "calls cut off by a failure", Source: "draft 4.11",
		Kind: dialog.Invite, Needs: dialog.FactReason, Count: Match{DisconnectFailure: true},
	}
	SCR = &Metric{
		Key: "scr", Label: "SCR", Name: "calls completed", Source: "RFC 6076 4.9",
		Kind: dialog.Invite, Except: endings(dialog.Open), Needs: dialog.FactEnding, HigherIsBetter: true,
		Count: endings(dialog.Completed, dialog.Refused),
	}
	SSR = &Metric{
		Key: "ssr", Label: "SSR", Name: "calls in neither ISA nor SDF", Source: "draft 4.13",
		Kind: dialog.Invite, Needs: dialog.FactStatus | dialog.FactReason, HigherIsBetter: true,
		Count: Match{Statuses: ineffective, DisconnectFailure: true}, Invert: true,
	}
	IRA = &Metric{
		Key: "ira", Label: "IRA", Name: "ineffective registrations", Source: "RFC 6076 4.2",
		Kind: dialog.Register, Count: outcomes(dialog.Failed, dialog.Cancelled, dialog.Timeout),
	}
	IMSER = &Metric{
		Key: "im_ser", Label: "IM SER", Name: "messages delivered", Source: "draft 4.7.1",
		Kind: dialog.Message, Except: redirected, Count: success, HigherIsBetter: true,
	}
)

// The delays.
var (
	RRD = &Metric{
		Key: "rrd", Label: "RRD", Name: "registration delay", Source: "RFC 6076 4.1", Unit: Milliseconds,
		Kind: dialog.Register, Only: success, Needs: dialog.FactRRD, Column: "rrd_ms",
	}
	SRDSuccess = &Metric{
		Key: "srd_success", Label: "SRD", Name: "setup delay, answered", Source: "RFC 6076 4.3.1", Unit: Seconds,
		Kind: dialog.Invite, Only: success, Needs: dialog.FactSRD, Column: "srd_s",
	}
	SRDFailed = &Metric{
		Key: "srd_failed", Label: "SRD", Name: "setup delay, failed", Source: "RFC 6076 4.3.2", Unit: Seconds,
		Kind: dialog.Invite, Only: outcomes(dialog.Failed, dialog.Cancelled), Needs: dialog.FactSRD, Column: "srd_s",
	}
	SRDDialog = &Metric{
		Key: "srd_dialog", Label: "SRD", Name: "setup delay, each dialog", Source: "RFC 6076 5.4", Unit: Seconds,
		Kind: dialog.Invite, Needs: dialog.FactDialogs, Column: "dialog_srds_s",
	}
	SDDSuccess = &Metric{
		Key: "sdd_success", Label: "SDD", Name: "hang-up delay", Source: "RFC 6076 4.4", Unit: Milliseconds,
		Kind: dialog.Invite, Only: success, Except: endings(dialog.Refused, dialog.ByeTimeout, dialog.Open),
		Needs: dialog.FactSDD, Column: "sdd_ms",
	}
	SDDFailed = &Metric{
		Key: "sdd_failed", Label: "SDD", Name: "hang-up delay, timed out", Source: "draft 4.4.2", Unit: Milliseconds,
		Kind: dialog.Invite, Only: endings(dialog.ByeTimeout), Needs: dialog.FactSDD, Column: "sdd_ms",
	}
	// A CDR gives a duration and no verdict on the BYE, so this names the endings left out.
	SDTSuccess = &Metric{
		Key: "sdt_success", Label: "SDT", Name: "call duration", Source: "RFC 6076 4.5.1", Unit: Seconds,
		Kind: dialog.Invite, Only: success, Except: endings(dialog.ByeTimeout, dialog.Open), Needs: dialog.FactSDT, Column: "sdt_s",
	}
	SDTFailed = &Metric{
		Key: "sdt_failed", Label: "SDT", Name: "duration, BYE timed out", Source: "RFC 6076 4.5.2", Unit: Seconds,
		Kind: dialog.Invite, Only: endings(dialog.ByeTimeout), Needs: dialog.FactSDT, Column: "sdt_s",
	}
	HpR = &Metric{
		Key: "hpr", Label: "HpR", Name: "hops per request", Source: "draft 4.6", Unit: Hops,
		Kind: dialog.Invite, Needs: dialog.FactHops, Column: "hops",
	}
	IMSRDSuccess = &Metric{
		Key: "im_srd_success", Label: "IM SRD", Name: "message delay, delivered", Source: "draft 4.3.3", Unit: Seconds,
		Kind: dialog.Message, Only: success, Needs: dialog.FactSRD, Column: "srd_s",
	}
	IMSRDFailed = &Metric{
		Key: "im_srd_failed", Label: "IM SRD", Name: "message delay, failed", Source: "draft 4.3.3", Unit: Seconds,
		Kind: dialog.Message, Only: outcomes(dialog.Failed), Needs: dialog.FactSRD, Column: "srd_s",
	}
	IMHpR = &Metric{
		Key: "im_hpr", Label: "IM HpR", Name: "hops per message", Source: "draft 4.6", Unit: Hops,
		Kind: dialog.Message, Needs: dialog.FactHops, Column: "hops",
	}
)

var (
	ratios = listed(SER, SEER, SEERDraft, SD, ISA, SDF, SCR, SSR, IRA, IMSER)
	delays = listed(RRD, SRDSuccess, SRDFailed, SRDDialog, SDDSuccess, SDDFailed, SDTSuccess, SDTFailed, HpR,
		IMSRDSuccess, IMSRDFailed, IMHpR)
)

func listed(list ...*Metric) []*Metric {
	for i, m := range list {
		if m.index = i; m.Column == "" {
			m.Unit = Percent
		}
	}
	return list
}
