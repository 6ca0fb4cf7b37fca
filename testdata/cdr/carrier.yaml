name: carrier
timezone: Europe/Berlin
columns:
  id: Call ID
  start: [Date, Time]
  from: Caller
  to: Called
  duration: Talk time
  outcome: Result
  dst_peer: Trunk
outcomes:
  Answered: success
  Busy: 486
  No answer: 480
  Congestion: 503
  Test: ignore
