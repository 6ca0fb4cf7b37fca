# Names for address ranges, for --peers. The longest prefix wins.
proxy: 192.0.2.10
customers: 192.0.2.0/24
carrier-a:
  - 198.51.100.0/24
  - 2001:db8:a::/48
carrier-b:
  - 203.0.113.0/24
  - 198.51.100.200:5080
