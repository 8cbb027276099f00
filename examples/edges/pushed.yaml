# An edge that the origin pushes to. It plays at rtsp://127.0.0.1:8555/live.
listen: {http: 8081, rtsp: 8555, rtp: 8002, admin: 9091}
users:
  - {name: origin, password: change-me, can: [push]}
points:
  live:
