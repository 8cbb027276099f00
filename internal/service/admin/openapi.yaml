openapi: 3.0.3
info:
  title: wmbridge
  version: "1"
  description: >-
    The admin port. It takes a login once some user can `admin`. It refuses with 403 a foreign `Host`, a request that
    another site's page has caused, and an address outside `allow.admin`. Later releases may add routes, fields and
    values; they take none away. Durations are in seconds, and bitrates in bits per second.
servers: [{url: "http://127.0.0.1:9090"}]
security: [{}, {digest: []}, {basic: []}]

paths:
  /healthz:
    get:
      summary: Whether the server answers. It takes no login.
      security: []
      responses:
        "200": {description: The word ok, content: {text/plain: {schema: {type: string}}}}
  /metrics:
    get:
      summary: Prometheus metrics
      responses:
        "200": {description: The metrics, content: {text/plain: {schema: {type: string}}}}
        default: {$ref: "#/components/responses/Refusal"}
  /api/openapi.yaml:
    get:
      summary: This file
      responses:
        "200": {description: The file, content: {application/yaml: {}}}
        default: {$ref: "#/components/responses/Refusal"}
  /api/server:
    get:
      summary: The server as a whole
      responses:
        "200": {description: Its state, content: {application/json: {schema: {$ref: "#/components/schemas/Info"}}}}
        default: {$ref: "#/components/responses/Refusal"}
  /api/reload:
    post:
      summary: Read the settings again
      description: 422 says why they are bad, and then nothing has changed.
      responses:
        "200": {description: What has changed, content: {application/json: {schema: {$ref: "#/components/schemas/Reload"}}}}
        default: {$ref: "#/components/responses/Refusal"}
  /api/events:
    get:
      summary: Server-sent events
      description: >-
        `server` (Info) and `points` (PointList) come at once and then each second; in `points` a point lists at most
        50 players, the slow ones first. `cue` (CueEvent) comes for each new caption, and
        `plugin_event` (PluginEvent) for each event that a plugin raises. 503 beyond 32 streams.
      responses:
        "200": {description: The events, content: {text/event-stream: {}}}
        default: {$ref: "#/components/responses/Refusal"}
  /api/points:
    get:
      summary: All points, by name
      responses:
        "200": {description: The points, content: {application/json: {schema: {$ref: "#/components/schemas/PointList"}}}}
        default: {$ref: "#/components/responses/Refusal"}
  /api/points/{name}:
    parameters: [{$ref: "#/components/parameters/Name"}]
    get:
      summary: One point
      responses:
        "200": {description: Its state, content: {application/json: {schema: {$ref: "#/components/schemas/Point"}}}}
        default: {$ref: "#/components/responses/Refusal"}
  /api/points/{name}/snapshot.jpg:
    parameters: [{$ref: "#/components/parameters/Name"}]
    get:
      summary: The latest keyframe, at most 1280 pixels wide
      description: A picture is used again for 2 s. 409 if the point has none.
      parameters:
        - {name: optional, in: query, allowEmptyValue: true, schema: {type: string}, description: "With it, to have none is no error"}
      responses:
        "200": {description: The picture, content: {image/jpeg: {}}}
        "204": {description: "The point has none, and it is optional"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/points/{name}/source:
    parameters: [{$ref: "#/components/parameters/Name"}]
    delete:
      summary: Disconnect the encoder
      description: Players stay. A source in the settings connects again. 409 if there is none.
      responses:
        "204": {description: It is disconnected}
        default: {$ref: "#/components/responses/Refusal"}
  /api/points/{name}/players:
    parameters: [{$ref: "#/components/parameters/Name"}]
    delete:
      summary: Disconnect a player
      description: 404 if there is none at that address. An HLS player has no connection of its own to end. All of the point's MSRP sessions at the address end.
      parameters:
        - {name: address, in: query, required: true, schema: {type: string}, example: "192.0.2.7:50312"}
      responses:
        "204": {description: It is disconnected}
        default: {$ref: "#/components/responses/Refusal"}
  /api/points/{name}/captions:
    parameters: [{$ref: "#/components/parameters/Name"}]
    get:
      summary: The latest 200 captions, oldest first
      responses:
        "200": {description: The cues, content: {application/json: {schema: {$ref: "#/components/schemas/CueList"}}}}
        default: {$ref: "#/components/responses/Refusal"}
    post:
      summary: Show a caption now
      description: 409 if the point is off the air.
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/CueRequest"}}}}
      responses:
        "202": {description: It is on its way through the text plugins}
        default: {$ref: "#/components/responses/Refusal"}
  /api/points/{name}/say:
    parameters: [{$ref: "#/components/parameters/Name"}]
    get:
      summary: The queue of announcements, and the last 32 before it
      responses:
        "200": {$ref: "#/components/responses/Announcements"}
        default: {$ref: "#/components/responses/Refusal"}
    post:
      summary: Speak into the stream
      description: 409 if the point is off the air or has no speech server, and 429 if its queue is full.
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/SayRequest"}}}}
      responses:
        "202": {description: It is queued, content: {application/json: {schema: {$ref: "#/components/schemas/Announcement"}}}}
        default: {$ref: "#/components/responses/Refusal"}
    delete:
      summary: Cancel all announcements, or one
      parameters:
        - {name: id, in: query, schema: {type: integer, minimum: 1}}
      responses:
        "200": {$ref: "#/components/responses/Announcements"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/points/{name}/msrp:
    parameters: [{$ref: "#/components/parameters/Name"}]
    post:
      summary: Set up an MSRP session with the point's text, or change one
      description: >-
        The session gets the cues, and may send captions and announcements. 400 if nothing in the offer fits, 409 if
        MSRP is off, and 429 at the limit of sessions.
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Description"}}}}
      responses:
        "200": {description: The answer, content: {application/json: {schema: {$ref: "#/components/schemas/Description"}}}}
        default: {$ref: "#/components/responses/Refusal"}

components:
  securitySchemes:
    digest: {type: http, scheme: digest}
    basic: {type: http, scheme: basic}
  parameters:
    Name:
      {name: name, in: path, required: true, schema: {type: string}, description: "A point, in any letter case. Its slashes may be escaped or not."}
  responses:
    Refusal:
      description: 400 for a bad request, 401 or 403 for a login, 404 for no such point, and as each operation says.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    Announcements:
      description: The announcements
      content: {application/json: {schema: {$ref: "#/components/schemas/AnnouncementList"}}}
  schemas:
    Error:
      type: object
      properties:
        error: {type: string}
        at: {type: string, format: date-time}
    Info:
      type: object
      properties:
        version: {type: string}
        started: {type: string, format: date-time}
        now: {type: string, format: date-time, description: "The server's clock, for working out ages"}
        host: {type: string, description: The setting listen.host}
        ports: {$ref: "#/components/schemas/Ports"}
        protocols: {type: array, items: {$ref: "#/components/schemas/Protocol"}, description: Those of players}
        auto_points: {type: boolean}
        push_login: {type: boolean, description: Pushing takes a login}
        play_login: {type: boolean}
        connections: {type: integer}
        max_connections: {type: integer, description: "The setting limits.connections, or less if that does not fit max_open_files"}
        max_open_files: {type: integer, description: "The system's limit on the process, if that has lowered max_connections"}
        dropped_log_lines: {type: integer, description: Lines that were dropped while the log was not being read}
        reload: {nullable: true, allOf: [{$ref: "#/components/schemas/Reload"}], description: The latest}
    Ports:
      type: object
      description: The ports of encoders and players, by their keys under listen. A port that is off is 0.
      properties:
        http: {type: integer}
        rtsp: {type: integer}
        rtp: {type: integer}
        https: {type: integer}
        rtsps: {type: integer}
        msrp: {type: integer}
        msrps: {type: integer}
        sip: {type: integer}
      additionalProperties: {type: integer}
    Protocol:
      type: object
      properties:
        name: {type: string, description: "As in a player's protocol"}
        label: {type: string, description: For people}
        can_disconnect: {type: boolean, description: False if its players have no lasting connection}
    Link:
      type: object
      description: "The URL scheme://HOST:port/POINT followed by suffix. For a folder, add a file's name to POINT."
      properties:
        label: {type: string}
        scheme: {type: string}
        port: {type: integer}
        tls_port: {type: integer, description: 'Serves the same link with an "s" after the scheme'}
        suffix: {type: string}
    Reload:
      type: object
      properties:
        at: {type: string, format: date-time}
        error: {type: string, description: Why nothing has changed}
        added: {type: array, items: {type: string}}
        changed: {type: array, items: {type: string}}
        removed: {type: array, items: {type: string}}
        needs_restart: {type: array, items: {type: string}, description: Keys whose new values are not in force}
        kept_shut: {type: array, items: {type: string}, description: "A sentence for each right that the settings would have opened to all, and that stays shut"}
    PointList:
      type: object
      properties:
        points: {type: array, items: {$ref: "#/components/schemas/Point"}}
    Point:
      type: object
      properties:
        name: {type: string}
        state:
          type: string
          enum: [idle, live, fallback, waiting, stopped, folder]
          description: "`waiting` while the encoder is away or silent and players stay; `stopped` by a plugin"
        origin:
          type: string
          enum: [settings, template, auto]
          description: "`template`: it lasts until an encoder asks for its removal. `auto`: it goes with its stream."
        takes_push: {type: boolean}
        title: {type: string, description: The stream's}
        source: {nullable: true, allOf: [{$ref: "#/components/schemas/Source"}]}
        fallback: {nullable: true, allOf: [{$ref: "#/components/schemas/Source"}]}
        tracks: {type: array, items: {$ref: "#/components/schemas/Track"}}
        bytes: {type: integer, description: The media that all its sources have sent}
        bitrates: {type: array, items: {type: integer}, description: "Of each of the last 60 seconds, oldest first"}
        transcode: {$ref: "#/components/schemas/Transcode"}
        plugins: {type: array, items: {$ref: "#/components/schemas/Plugin"}}
        events: {type: array, items: {$ref: "#/components/schemas/Event"}, description: "The last 20 of its plugins, oldest first"}
        captions: {nullable: true, allOf: [{$ref: "#/components/schemas/Recognizer"}]}
        announcements: {nullable: true, allOf: [{$ref: "#/components/schemas/SpeechServer"}]}
        recording: {nullable: true, allOf: [{$ref: "#/components/schemas/Recording"}]}
        forward: {type: array, items: {$ref: "#/components/schemas/Forward"}}
        players: {type: array, items: {$ref: "#/components/schemas/Player"}}
        links: {type: array, items: {$ref: "#/components/schemas/Link"}, description: Where it can be played}
        player_counts: {type: object, additionalProperties: {type: integer}, description: By protocol}
        slow_players: {type: integer}
        last_error: {nullable: true, allOf: [{$ref: "#/components/schemas/Error"}], description: Of an encoder or a source}
    Source:
      type: object
      properties:
        protocol: {type: string, description: "Such as push, pull or file; go for a program that embeds the server"}
        publisher: {type: boolean, description: "It has connected to this server, rather than being pulled or played from a file"}
        address: {type: string}
        agent: {type: string, description: "What it calls itself, or its URL or path"}
        user: {type: string, description: Who an encoder has logged in as}
        since: {type: string, format: date-time}
        packets: {type: integer}
        bytes: {type: integer}
    Player:
      type: object
      properties:
        protocol: {type: string, description: "Such as mmsh, rtsp, hls or msrp; go for a program that embeds the server"}
        address: {type: string}
        agent: {type: string}
        user: {type: string, description: Who it has logged in as}
        since: {type: string, format: date-time}
        skips: {type: integer, description: How often it fell behind}
        slow: {type: boolean, description: "It is over a second behind, or has had to skip within 30 s"}
        file: {type: string, description: What a player of a folder plays}
    Track:
      type: object
      properties:
        id: {type: integer}
        kind: {type: string, enum: [video, audio, text, data]}
        codec: {type: string}
        width: {type: integer}
        height: {type: integer}
        sample_rate: {type: integer}
        channels: {type: integer}
        bitrate: {type: integer}
        language: {type: string}
        encrypted: {type: boolean}
    Transcode:
      type: object
      properties:
        when: {type: string, enum: [always, on_demand, never]}
        running: {type: boolean}
        engine: {type: string, enum: [ffmpeg, embedded]}
        speed: {type: number, description: "1 keeps up with the source, and less does not; the median of 5 s"}
        lag_seconds: {type: number, description: How far its output is behind its input}
        tracks: {type: array, items: {$ref: "#/components/schemas/Track"}}
        renditions: {type: array, items: {$ref: "#/components/schemas/Rendition"}}
        restarts: {type: integer}
        overruns: {type: integer, description: Times that an engine could not keep up}
        problems: {type: array, items: {type: string}, description: What is wrong now}
    Rendition:
      type: object
      properties:
        name: {type: string}
        active: {type: boolean, description: "False if it would have the size of another picture, is failing, or is paused by an overload"}
    Plugin:
      type: object
      properties:
        path: {type: string}
        stage: {type: string}
        on_error: {type: string, enum: [bypass, drop, stop]}
        running: {type: boolean}
        error: {type: string}
        failures: {type: integer}
        packets_in: {type: integer}
        packets_out: {type: integer}
        packets_changed: {type: integer}
        packets_dropped: {type: integer}
        cues: {type: integer}
        events: {type: integer}
        events_dropped: {type: integer, description: Beyond the rate limit}
        seconds_per_packet: {type: number}
        memory_bytes: {type: integer}
        metrics: {type: object, additionalProperties: {type: number}, description: The plugin's own}
    Event:
      type: object
      properties:
        plugin: {type: string, description: The name of its file}
        name: {type: string}
        text: {type: string, description: "One line of up to 512 bytes, which may be empty"}
        time: {type: number, description: On the point's timeline}
        at: {type: string, format: date-time}
        dropped_before: {type: integer, description: The plugin's events since its previous one that were beyond the rate limit}
    PluginEvent:
      type: object
      description: An Event, with its point
      properties:
        point: {type: string}
        plugin: {type: string}
        name: {type: string}
        text: {type: string}
        time: {type: number}
        at: {type: string, format: date-time}
        dropped_before: {type: integer}
    SpeechServer:
      type: object
      properties:
        server: {type: string}
        state: {type: string}
        sessions: {type: integer}
        failures: {type: integer}
        last_error: {nullable: true, allOf: [{$ref: "#/components/schemas/Error"}]}
    Recognizer:
      type: object
      properties:
        server: {type: string}
        state: {type: string}
        sessions: {type: integer}
        failures: {type: integer}
        last_error: {nullable: true, allOf: [{$ref: "#/components/schemas/Error"}]}
        utterances: {type: integer}
        pending: {type: integer}
        missed: {type: integer}
    Recording:
      type: object
      properties:
        file: {type: string, description: The one being written}
        files: {type: integer}
        bytes: {type: integer}
        error: {type: string, description: Why it has stopped}
        last_error: {nullable: true, allOf: [{$ref: "#/components/schemas/Error"}], description: "What went wrong without stopping it, such as a gap"}
        expiring: {nullable: true, allOf: [{$ref: "#/components/schemas/Expiring"}]}
    Expiring:
      type: object
      description: The recordings that will be deleted when tighter retention takes effect
      properties:
        files: {type: integer}
        at: {type: string, format: date-time}
    Forward:
      type: object
      properties:
        url: {type: string}
        state: {type: string, enum: [idle, connecting, sending, down]}
        failures: {type: integer}
        last_error: {nullable: true, allOf: [{$ref: "#/components/schemas/Error"}]}
    CueList:
      type: object
      properties:
        cues: {type: array, items: {$ref: "#/components/schemas/Cue"}}
    Cue:
      type: object
      properties:
        text: {type: string}
        time: {type: number, description: On the point's timeline}
        duration: {type: number}
        at: {type: string, format: date-time}
    CueEvent:
      type: object
      properties:
        point: {type: string}
        text: {type: string}
        time: {type: number}
        duration: {type: number}
        at: {type: string, format: date-time}
    CueRequest:
      type: object
      required: [text]
      properties:
        text: {type: string, description: Up to 4096 bytes}
        duration: {type: number, minimum: 0, maximum: 60, description: "Without it, as long as the text takes to read"}
    Description:
      type: object
      required: [sdp]
      properties:
        sdp: {type: string, description: "An offer or an answer (RFC 4975 8), of up to 16 KiB"}
    SayRequest:
      type: object
      description: One of the two.
      properties:
        text: {type: string}
        ssml: {type: string}
    AnnouncementList:
      type: object
      properties:
        announcements: {type: array, items: {$ref: "#/components/schemas/Announcement"}}
    Announcement:
      type: object
      properties:
        id: {type: integer}
        text: {type: string}
        state: {type: string, enum: [queued, speaking, done, cancelled, failed]}
        error: {type: string}
        at: {type: string, format: date-time}
