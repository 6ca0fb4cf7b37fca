package pipeline

import (
	"context"
	"errors"
	"io"
	"sync"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/capture"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// LiveOptions says what to follow. Of Options, only Dialog and the callbacks apply.
type LiveOptions struct {
	Options
	Feeds []capture.Feed
	// OnTick gets the state about once a second, just after the second begins, on the goroutine
	// of the other callbacks. An error ends the run.
	OnTick func(*LiveStatus) error
}

// LiveStatus is the state of a live run. Its counts run from the start.
type LiveStatus struct {
	capture.FeedStatus
	// Time is this host's.
	Time time.Time
	// Open counts the Call-IDs being followed, and CallsUp the answered calls with no BYE.
	Open, CallsUp int
}

const (
	// beat is how often held packets are let go and timers looked at.
	beat = 100 * time.Millisecond
	// stall is a pause after which the feeds have a backlog, which must not pass for silence.
	stall = 2 * time.Second
	// countEvery is how many open Call-IDs buy a second's rest from counting the calls up.
	countEvery = 200_000
)

// RunLive follows the feeds until ctx ends or one fails. Either way it takes what has already
// arrived and reports every open attempt, and it returns the last state.
func RunLive(ctx context.Context, o *LiveOptions) (*LiveStatus, error) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	run := &liveRun{options: o, stage: newLiveStage(o.Options), began: time.Now()}
	batches := run.start(ctx)
	beats := time.NewTicker(beat)
	defer beats.Stop()
	var failure error
	for {
		select {
		case b, more := <-batches:
			switch {
			case !more:
				run.stage.flush(run.elapsed())
				return run.status(time.Now()), errors.Join(failure, run.stage.err)
			case b.err != nil:
				failure = errors.Join(failure, b.err)
			default:
				run.stage.arrive(b, run.elapsed())
			}
		case <-beats.C:
			if err := run.beat(); failure == nil {
				failure = err
			}
		}
		if failure != nil || run.stage.err != nil {
			stop()
		}
	}
}

type liveRun struct {
	options *LiveOptions
	stage   *liveStage
	began   time.Time

	lastBeat, resumeAt int64
	lastSecond         int64
	callsUp, rest      int
}

func (r *liveRun) elapsed() int64 { return int64(time.Since(r.began)) }

// start reads and decodes each feed on a goroutine of its own.
func (r *liveRun) start(ctx context.Context) <-chan *batch {
	batches := make(chan *batch, 8)
	var readers sync.WaitGroup
	for _, feed := range r.options.Feeds {
		context.AfterFunc(ctx, feed.Stop)
		readers.Go(func() {
			for more := true; more; {
				b := r.stage.pool.get()
				if b.err = feed.Next(&b.block); errors.Is(b.err, io.EOF) {
					return
				}
				if more = b.err == nil; more {
					b.decodeAsArrived()
				}
				batches <- b
			}
		})
	}
	go func() {
		readers.Wait()
		close(batches)
	}()
	return batches
}

func (r *liveRun) beat() error {
	elapsed := r.elapsed()
	if elapsed-r.lastBeat > int64(stall) {
		r.resumeAt = elapsed + int64(stall)
	}
	r.lastBeat = elapsed
	r.stage.pool.shrink()
	if r.stage.letGo(elapsed); elapsed >= r.resumeAt {
		r.stage.runTimers(elapsed)
	}
	now := time.Now()
	if now.Unix() == r.lastSecond {
		return nil
	}
	r.lastSecond = now.Unix()
	return r.options.OnTick(r.status(now))
}

func (r *liveRun) status(now time.Time) *LiveStatus {
	s := &LiveStatus{Time: now, Open: r.stage.engine.Open()}
	if r.rest--; r.rest < 0 || s.Open < countEvery {
		r.callsUp, r.rest = r.stage.engine.CallsUp(), s.Open/countEvery
	}
	s.CallsUp = r.callsUp
	for _, feed := range r.options.Feeds {
		feed.Status(&s.FeedStatus)
	}
	for _, q := range []*quality.Counts{&r.stage.quality, &r.stage.assembler.Quality, &r.stage.engine.Quality, &r.stage.timeline.quality} {
		s.Quality.Packets += q.Packets
		s.Quality.Messages += q.Messages
		for _, o := range quality.Oddities() {
			tally := q.Of(o)
			s.Quality.Add(o, tally.Count, tally.First.At(0)) // the number is an offset: see arrive
		}
	}
	return s
}
