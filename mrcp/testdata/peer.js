// Lends the npm package "mrcp" to the Go tests.
//   build SYNTH RECOG  writes requests for two channels, with a NUL between them
//   parse FILE         writes each message of a stream as a line of JSON
const fs = require("fs");
const { builder, parser } = require("mrcp");

const [command, ...args] = process.argv.slice(2);
if (command === "build") {
  const request = (method, id, channel, type, body) =>
    builder.build_request(method, id, { "channel-identifier": channel, "content-type": type }, body);
  process.stdout.write([
    request("SPEAK", 1, args[0], "text/plain", "Grüß Gott"),
    request("RECOGNIZE", 2, args[1], "text/uri-list", "builtin:speech/transcribe"),
  ].join("\0"));
} else {
  for (let rest = fs.readFileSync(args[0]); rest.length > 0; ) {
    const length = parser.get_msg_len(rest);
    console.log(JSON.stringify(parser.parse_msg(rest.subarray(0, length))));
    rest = rest.subarray(length);
  }
}
