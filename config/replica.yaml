# One of several replicas behind HAProxy (haproxy.cfg). systemd/ntrip-reframe@.service sets REPLICA to 1, 2, ...

listen:
  - host: 127.0.0.1
    port: 211${REPLICA}
    # Only these addresses may say who the rover is.
    proxyProtocol: [127.0.0.1]
admin:
  host: 127.0.0.1
  port: 218${REPLICA}

# Long enough for HAProxy to see /readyz fail before any rover is closed.
timeouts: { drain: 2 }

upstreams:
  network:
    url: ${UPSTREAM_URL}
mountpoints:
  - { name: "*", upstream: network, frame: itacyl07, access: upstream }
