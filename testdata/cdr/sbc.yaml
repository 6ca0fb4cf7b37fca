columns:
  id: session
  start: times.invite
  ringing: times.ring
  answer: times.answer
  end: times.end
  from: from
  to: to
  status: code
