state_dir: state
users:
  - name: encoder
    password_hash: v1.9ff94c3e3620fe6465dc7d6247f137c6793e61442edbf2855162e79bc3d3b2713faf93ac2edbf2855162e79bc3d3b2713faf93ac
    can: [push]
  - {name: clerk, password: 007, can: push, points: [council]}
push: {idle_timeout: 90}
point_defaults:
  transcode: {when: never, video: {size: 720p, bitrate: 1.5M}}
points:
  model: {linger: 1m}
  council:
    linger: 0
    plugins:
      - {path: filter.wasm, config: {title: Rat & Bürger}, time_limit: 1s}
    captions: {transcript: transcripts, mmsh: always}
    record: {dir: recordings, segment: 30m, keep: 2592000, max_size: 500}
  archive: {directory: recordings}
