# An origin that receives the encoder's push, and feeds two edges. To try all
# three on one machine, run "wmbridge serve -c" on each file here, and push to
# http://127.0.0.1:8080/live.
point_defaults:
  transcode: {when: never}    # the edges transcode
points:
  live:
    forward: ["http://origin:change-me@127.0.0.1:8081/live"]
