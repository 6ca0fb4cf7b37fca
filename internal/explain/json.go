package explain

import (
	"encoding/json"
	"io"

	"github.com/sipmetrics/sipmetrics/internal/column"
	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// text is a string from the wire.
type text string

func (t text) MarshalJSON() ([]byte, error) { return plain.AppendJSON(nil, string(t)), nil }

type caseJSON struct {
	Attempt  json.RawMessage   `json:"attempt"`
	Legs     []json.RawMessage `json:"legs"`
	Ratios   []share           `json:"ratios"`
	Joins    []joinJSON        `json:"joins"`
	Messages []messageJSON     `json:"messages"`
}

type joinJSON struct {
	CallID   text   `json:"call_id"`
	To       text   `json:"to"`
	By       string `json:"by"`
	Joined   bool   `json:"joined"`
	Evidence text   `json:"evidence"`
}

type messageJSON struct {
	Time      string   `json:"time"`
	Src       string   `json:"src"`
	Dst       string   `json:"dst"`
	Transport string   `json:"transport"`
	CallID    text     `json:"call_id"`
	Method    text     `json:"method"`
	CSeq      uint32   `json:"cseq"`
	Status    int      `json:"status,omitempty"`
	Repeat    bool     `json:"repeat"`
	File      text     `json:"source_file"`
	Packets   []uint64 `json:"packets"`
	Marks     []string `json:"marks"`
}

// WriteJSON prints the cases, one object a line.
func (s *Search) WriteJSON(w io.Writer) error {
	out := json.NewEncoder(w)
	for i := range s.Cases {
		if err := out.Encode(s.Cases[i].json()); err != nil {
			return err
		}
	}
	return nil
}

func (c *Case) json() caseJSON {
	a := &c.Attempt
	out := caseJSON{column.AppendJSON(nil, column.All, a), []json.RawMessage{}, shares(a), []joinJSON{}, []messageJSON{}}
	for i := range c.Legs {
		out.Legs = append(out.Legs, column.AppendJSON(nil, column.All, &c.Legs[i]))
	}
	for _, j := range joinsOf(a) {
		out.Joins = append(out.Joins, joinJSON{text(j.CallID), text(j.To), j.By.String(), j.Verdict == dialog.Joined, text(joinWords(j))})
	}
	for _, e := range eventsOf(a) {
		m := messageJSON{
			Time: e.Time.Format(column.TimeLayout), Src: e.Src.String(), Dst: e.Dst.String(), Transport: e.Transport.String(),
			CallID: text(e.CallID), Method: text(e.Method), CSeq: e.CSeq, Status: e.Status, Repeat: e.Repeat,
			File: text(e.Packets[0].File()), Marks: []string{},
		}
		for _, p := range e.Packets {
			m.Packets = append(m.Packets, p.Number)
		}
		for _, mark := range e.Marks {
			m.Marks = append(m.Marks, mark.Delay+" "+markName(mark))
		}
		out.Messages = append(out.Messages, m)
	}
	return out
}
