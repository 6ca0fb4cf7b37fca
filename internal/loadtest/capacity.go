package loadtest

// Trial is one step as the rule for capacity sees it.
type Trial struct {
	Load float64
	// Judged is false where the step can neither pass nor fail.
	Judged, Failed bool
}

// Knee returns the step with the highest load that passed below a failure, and that failure.
// Each is -1 where there is none. With rising loads they are the last step before the first
// failing one, and that one; a run that goes down or bisects gets the same meaning.
//
// A failure well under a load that has already passed is an after-effect, such as a backlog
// or a generator that slowed down. It counts only where nothing else failed.
func Knee(trials []Trial) (passed, failed int) {
	const wellUnder = 0.9
	passed, failed = -1, -1
	highest, afterEffect := 0.0, -1
	for i, t := range trials {
		switch {
		case !t.Judged:
		case !t.Failed:
			highest = max(highest, t.Load)
		case t.Load < wellUnder*highest:
			if afterEffect < 0 {
				afterEffect = i
			}
		case failed < 0 || t.Load < wellUnder*trials[failed].Load:
			failed = i
		}
	}
	if failed < 0 && afterEffect >= 0 {
		failed, trials = afterEffect, trials[:afterEffect]
	}
	for i, t := range trials {
		// Random arrivals may put an earlier step a little above the one that failed.
		below := failed < 0 || failed == len(trials) || t.Load < wellUnder*trials[failed].Load || i < failed && wellUnder*t.Load < trials[failed].Load
		if t.Judged && !t.Failed && below && (passed < 0 || t.Load > trials[passed].Load) {
			passed = i
		}
	}
	return passed, failed
}
