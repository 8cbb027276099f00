# Settings to start from, for the systemd unit and the container. See docs/reference/settings.md.
listen:
  host: 127.0.0.1     # 0.0.0.0 takes encoders and players from the network, once a user can push
state_dir: /var/lib/wmbridge
# users:
#   - {name: encoder, password: 'choose one', can: [push]}
points:
  live:
