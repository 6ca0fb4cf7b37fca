package dialog

import "time"

// Config tunes an Engine. The zero value gives the defaults.
type Config struct {
	// T1 is SIP's estimate of the round trip. Timers B and F are 64 times it.
	T1 time.Duration
	// MaxSilence is how long an answered call stays open with no message.
	MaxSilence time.Duration
	// MaxOpen bounds the Call-IDs that are followed at once. Past it, the one nearest to
	// expiry is closed early and counted.
	MaxOpen int
	// NormalCauses are the Q.850 causes that make no disconnect failure. Nil means 0 to
	// 26 and 28 to 31.
	NormalCauses []int

	// Linking is how far Call-IDs are joined.
	Linking Linking
	// LinkHeaders name further headers that hold the other Call-ID, or one value on both.
	LinkHeaders []string

	// Legs makes the engine report each attempt's legs with it.
	Legs bool
	// Trace makes it keep each attempt's messages, in Attempt.Trace.
	Trace bool
	// EarlySetup makes it report a call's setup while the call is still up. See Stage.
	EarlySetup bool
}

// The defaults of Config.
const (
	DefaultT1         = 500 * time.Millisecond
	DefaultMaxSilence = 12 * time.Hour
	// DefaultMaxOpen is a million calls through a B2BUA.
	DefaultMaxOpen = 2_000_000
)

// Linking is the evidence on which Call-IDs may be joined.
type Linking uint8

// The choices of Linking.
const (
	LinkAll  Linking = iota
	LinkIDs          // everything but timing
	LinkNone         // every Call-ID stands alone
)

const (
	// maxRinging is how long an INVITE may hear nothing after a provisional response.
	// It is over three times the least Timer C.
	maxRinging = int64(10 * time.Minute)
	// guessWindow bounds how far a B2BUA's two sides may lag each other.
	guessWindow = int64(2 * time.Second)
	// maxSkew bounds the disagreement of two capture points' clocks that is put right.
	maxSkew = int64(time.Second)

	// maxTransactions for one Call-ID is a hunt group of 50 seen on five hops, and its BYEs.
	maxTransactions = 512
	// maxDialogs bounds the To tags that are kept for one Call-ID, over all hops.
	maxDialogs = 1024
	// maxChain bounds the attempts that are open at once on one Call-ID: a client that
	// registers all its lines under one.
	maxChain = 1024
	// maxFamily bounds the Call-IDs of one attempt: a queue that rings 20 agents 50 times.
	maxFamily = 1024
	// maxField bounds a Call-ID, user, domain or User-Agent in a record.
	maxField = 1024
	// maxEvents bounds the trace of one Call-ID.
	maxEvents = 10_000
	// maxChallenges ends a REGISTER or MESSAGE attempt whose password is wrong.
	maxChallenges = 3
)
