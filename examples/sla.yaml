# An SLA for a service with two carriers. It goes with peers.yaml:
#   sipmetrics check --sla examples/sla.yaml --peers examples/peers.yaml testdata/pcaps/calls.pcap
objectives:
  - name: Calls are answered
    metric: ser
    min: 40

  - name: Calls reach the callee
    metric: seer
    min: 80
    window: 5m
    min_samples: 10
    min_share: 80          # one window in five may miss

  - name: Callers hear ringing soon
    metric: srd_success.p95
    max: 6s

  - name: Phones register
    metric: ira
    max: 20

  # Failover hides a carrier's failures from the callers, so a carrier is judged by its legs.
  - name: Each carrier takes calls
    metric: isa
    max: 5
    view: legs
    where: dst_peer in ["carrier-a", "carrier-b"]
    by: dst-peer
    window: 10m
    min_samples: 10
