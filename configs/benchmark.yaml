# The results table in docs/results.md: built-in scenarios, with their tuned defaults.
scenarios:
  - hotspot-small
  - hotspot-paper
  - hotspot-busy
  - hotspot-qos
  - hotspot-bursty
  - hotspot-radar
  - market-small
  - market-large
  - market-paper
  - dpass-paper
  - dpass-contested
  - dpass-continuous
  - dpass-purchase
  - sps-paper
  - mesh-auction
  - mesh-first-price
  - mesh-tost
  - mesh-admission
  - mesh-admission-unseen
  - providers-duopoly
seeds: [0, 1, 2]
