# See docs/guides/deploy.md.
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=
# The image has a real ffmpeg, so the embedded one is left out.
RUN CGO_ENABLED=0 go build -trimpath -tags noembed -ldflags "-s -w -X main.release=${VERSION}" -o /wmbridge ./cmd/wmbridge

FROM debian:bookworm-slim
# For the builtin speech server: "pocketsphinx pocketsphinx-en-us flite espeak-ng".
ARG PACKAGES=
RUN apt-get update \
 && apt-get install -y --no-install-recommends ca-certificates ffmpeg ${PACKAGES} \
 && rm -rf /var/lib/apt/lists/* \
 && useradd --uid 10001 --create-home --home-dir /var/lib/wmbridge --shell /usr/sbin/nologin wmbridge
COPY --from=build /wmbridge /usr/local/bin/wmbridge
USER 10001
VOLUME /var/lib/wmbridge
ENV WMBRIDGE_CONFIG=/etc/wmbridge/wmbridge.yaml WMBRIDGE_LISTEN_HOST=0.0.0.0 WMBRIDGE_STATE_DIR=/var/lib/wmbridge
EXPOSE 8080 8554 8000/udp 8001/udp
HEALTHCHECK CMD ["bash", "-c", "exec 3<>/dev/tcp/127.0.0.1/9090 && printf 'GET /healthz HTTP/1.0\\r\\n\\r\\n' >&3 && grep -q '^ok' <&3"]
ENTRYPOINT ["wmbridge"]
CMD ["serve"]
