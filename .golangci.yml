version: "2"
run:
  build-tags:
    - slow
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - exhaustive
    - gocritic
    - misspell
    - modernize
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - usetesting
  settings:
    depguard:
      rules:
        # bridge and asf know nothing else, but for timeouts that outlast a suspension.
        core:
          list-mode: lax
          files: ["${base-path}/bridge/**", "${base-path}/wmhttp/asf/**", "!$test"]
          deny: &ours
            - pkg: github.com/wmbridge/wmbridge
              desc: &why imports point one way; see "Layers" in docs/architecture.md
          allow:
            - github.com/wmbridge/wmbridge/internal/lib/awake
        # lib knows no media format.
        lib:
          list-mode: lax
          files: ["${base-path}/internal/lib/**", "!$test"]
          deny: *ours
          allow:
            - github.com/wmbridge/wmbridge/bridge
            - github.com/wmbridge/wmbridge/internal/lib
        # format knows no protocol.
        format:
          list-mode: lax
          files: ["${base-path}/internal/format/**", "!$test"]
          deny: *ours
          allow:
            - github.com/wmbridge/wmbridge/bridge
            - github.com/wmbridge/wmbridge/wmhttp/asf
            - github.com/wmbridge/wmbridge/internal/lib
            - github.com/wmbridge/wmbridge/internal/format
        # The public packages work without the server.
        public:
          list-mode: lax
          files: ["${base-path}/config/**", "${base-path}/mrcp/**", "${base-path}/plugins/**", "${base-path}/rtsp/**", "${base-path}/sdk/**", "${base-path}/wmhttp/**", "!$test"]
          deny: *ours
          allow:
            - github.com/wmbridge/wmbridge/bridge
            - github.com/wmbridge/wmbridge/config
            - github.com/wmbridge/wmbridge/mrcp
            - github.com/wmbridge/wmbridge/plugins
            - github.com/wmbridge/wmbridge/rtsp
            - github.com/wmbridge/wmbridge/sdk
            - github.com/wmbridge/wmbridge/wmhttp
            - github.com/wmbridge/wmbridge/internal/lib
            - github.com/wmbridge/wmbridge/internal/format
        # The seams know no module.
        module:
          list-mode: lax
          files: ["${base-path}/internal/module/**", "!$test"]
          deny: *ours
          allow:
            - github.com/wmbridge/wmbridge/bridge
            - github.com/wmbridge/wmbridge/config
            - github.com/wmbridge/wmbridge/internal/lib
            - github.com/wmbridge/wmbridge/internal/format
        # From here up, each layer lists the layers above it.
        pipeline:
          list-mode: lax
          files: ["${base-path}/internal/pipeline/**", "!$test"]
          deny:
            - {pkg: github.com/wmbridge/wmbridge/internal/text, desc: *why}
            - {pkg: github.com/wmbridge/wmbridge/internal/store, desc: *why}
            - {pkg: github.com/wmbridge/wmbridge/internal/source, desc: *why}
            - {pkg: github.com/wmbridge/wmbridge/internal/forward, desc: *why}
            - {pkg: github.com/wmbridge/wmbridge/internal/service, desc: *why}
            - {pkg: github.com/wmbridge/wmbridge/internal/server, desc: *why}
            - {pkg: github.com/wmbridge/wmbridge$, desc: *why}
            - {pkg: github.com/wmbridge/wmbridge/cmd, desc: *why}
            - {pkg: github.com/wmbridge/wmbridge/internal/cli, desc: *why}
            - {pkg: github.com/wmbridge/wmbridge/internal/dev, desc: *why}
        text-and-store:
          list-mode: lax
          files: ["${base-path}/internal/text/**", "${base-path}/internal/store/**", "!$test"]
          deny:
            - {pkg: github.com/wmbridge/wmbridge/internal/source, desc: *why}
            - {pkg: github.com/wmbridge/wmbridge/internal/forward, desc: *why}
            - {pkg: github.com/wmbridge/wmbridge/internal/service, desc: *why}
            - {pkg: github.com/wmbridge/wmbridge/internal/server, desc: *why}
            - {pkg: github.com/wmbridge/wmbridge$, desc: *why}
            - {pkg: github.com/wmbridge/wmbridge/cmd, desc: *why}
            - {pkg: github.com/wmbridge/wmbridge/internal/cli, desc: *why}
            - {pkg: github.com/wmbridge/wmbridge/internal/dev, desc: *why}
        modules:
          list-mode: lax
          files: ["${base-path}/internal/source/**", "${base-path}/internal/forward/**", "${base-path}/internal/service/**", "!$test"]
          deny:
            - {pkg: github.com/wmbridge/wmbridge/internal/server, desc: *why}
            - {pkg: github.com/wmbridge/wmbridge$, desc: *why}
            - {pkg: github.com/wmbridge/wmbridge/cmd, desc: *why}
            - {pkg: github.com/wmbridge/wmbridge/internal/cli, desc: *why}
            - {pkg: github.com/wmbridge/wmbridge/internal/dev, desc: *why}
        server:
          list-mode: lax
          files: ["${base-path}/internal/server/**", "!$test"]
          deny:
            - {pkg: github.com/wmbridge/wmbridge$, desc: *why}
            - {pkg: github.com/wmbridge/wmbridge/cmd, desc: *why}
            - {pkg: github.com/wmbridge/wmbridge/internal/cli, desc: *why}
            - {pkg: github.com/wmbridge/wmbridge/internal/dev, desc: *why}
        root:
          list-mode: lax
          files: ["${base-path}/*.go", "!$test"]
          deny:
            - {pkg: github.com/wmbridge/wmbridge/cmd, desc: *why}
            - {pkg: github.com/wmbridge/wmbridge/internal/cli, desc: *why}
            - {pkg: github.com/wmbridge/wmbridge/internal/dev, desc: *why}
        # Only tests and benchmarks use dev.
        commands:
          list-mode: lax
          files: ["${base-path}/cmd/**", "${base-path}/internal/cli/**", "${base-path}/examples/**", "!$test"]
          deny:
            - {pkg: github.com/wmbridge/wmbridge/internal/dev, desc: *why}
    exhaustive:
      default-signifies-exhaustive: true
    misspell:
      locale: ""
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets:
      - std-error-handling
formatters:
  enable:
    - gofmt
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
