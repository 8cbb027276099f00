# An edge that pulls from the origin while it has players. It plays at
# rtsp://127.0.0.1:8556/live.
listen: {http: 8082, rtsp: 8556, rtp: 8004, admin: 9092}
points:
  live:
    source: mmsh://127.0.0.1:8080/live
    connect: on_demand
