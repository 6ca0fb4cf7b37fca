# Objectives that any call records can be judged on.
objectives:
  - {metric: ser, min: 55, window: 1h, min_samples: 20}
  - {metric: sdt_success.mean, min: 30s}
