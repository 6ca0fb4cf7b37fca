package dialog_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/sipmetrics/sipmetrics/internal/synth"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

func TestEachLegHasItsOwnParties(t *testing.T) {
	long := strings.Repeat("x", 1024)
	r := run(dialog.Config{}, synth.Ladder(fmt.Sprintf(`
		0.0  a -> sbc  INVITE call=c from=a@example.com to=b@example.com
		0.1  sbc -> b  INVITE call=c from=b@example.com to=a@example.com
		0.2  sbc -> c  INVITE call=c from=a@example.com to=b@example.com | User-Agent: other
		0.3  sbc -> d  INVITE call=c from=a@example.com to=b@example.com
		0.4  sbc -> e  INVITE call=c from=%[1]s1@example.com to=b@example.com
		0.5  sbc -> f  INVITE call=c from=%[1]s1@example.com to=b@example.com`, long)))
	var got []string
	for _, leg := range r.legs {
		got = append(got, fmt.Sprint(strings.ReplaceAll(leg.FromUser, long, "cut"), ">", leg.ToUser, " ", leg.UserAgent == "other"))
	}
	const want = "a>b false; b>a false; a>b true; a>b false; cut>b false; cut>b false"
	if strings.Join(got, "; ") != want || r.count("long_fields") != 2 {
		t.Errorf("got %q, with %d fields cut", got, r.count("long_fields"))
	}
}

func TestExpectChangesNoRecord(t *testing.T) {
	forSeeds(t, func(random *rand.Rand, attempts [][]synth.Packet) (string, string) {
		var messages []dissect.Message
		for _, p := range synth.Merge(attempts...) {
			if m := (dissect.Message{Time: p.Time.UnixNano(), Src: p.Src, Dst: p.Dst}); m.Scan(p.Payload) == nil {
				messages = append(messages, m)
			}
		}
		records := func(expects bool) string {
			var b strings.Builder
			// So few may be open that sessions are closed and reused between the hint and the message.
			engine := dialog.NewEngine(dialog.Config{MaxOpen: 3}, func(a *dialog.Attempt, _ []dialog.Leg) { fmt.Fprintln(&b, *a) })
			for i := range messages {
				if expects {
					engine.Expect(&messages[(i+random.IntN(9))%len(messages)])
				}
				engine.Add(&messages[i])
			}
			engine.Flush()
			return b.String()
		}
		return records(true), records(false)
	})
}
