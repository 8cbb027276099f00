# A council chamber and a radio link, both pushed from the network.
# Run it with: wmbridge serve -c examples/council.yaml
listen:
  host: 0.0.0.0
users:
  - {name: encoder, password: change-me, can: [push]}
points:
  chamber:
    linger: 2m                 # the encoder is restarted between sittings
    transcode:
      video: {size: 576p, bitrate: 1.2M}
  radio:
    transcode:
      when: on_demand          # most listeners use mmsh
      audio: {codec: opus, bitrate: 64k}
