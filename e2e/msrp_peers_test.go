package e2e

import (
	enc "encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/msrptest"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// sparePort returns a port that was just free for TCP and UDP, for a peer that can't be
// told to take any.
func sparePort(t *testing.T) string {
	for range 100 {
		l, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		udp, err := net.ListenPacket("udp", l.Addr().String())
		if l.Close(); err == nil {
			udp.Close()
			return strings.TrimPrefix(l.Addr().String(), "127.0.0.1:")
		}
	}
	t.Fatal("no port is free")
	return ""
}

// relayScript makes kamailio a relay of RFC 4976 that takes any AUTH.
const relayScript = `#!KAMAILIO
children=1
tcp_children=1
auto_aliases=no
dns=no
rev_dns=no
use_dns_cache=no
tcp_accept_no_cl=yes
listen=tcp:ADDRESS
loadmodule "pv.so"
loadmodule "msrp.so"
modparam("msrp", "cmap_size", 4)
modparam("msrp", "use_path_addr", "ADDRESS")
request_route { exit; }
event_route[msrp:frame-in] {
	if (msrp_is_reply()) { exit; }
	if ($msrp(method) == "AUTH") { msrp_cmap_save(); exit; }
	if ($msrp(method) == "SEND") { msrp_reply("200", "OK"); }
	if ($msrp(prevhops) == 1 && $msrp(prevhop) =~ "peer.invalid") { msrp_relay(); exit; }
	if (msrp_cmap_lookup()) { msrp_relay_flags("1"); msrp_relay(); }
}
`

func TestACaptionCrossesAKamailioRelay(t *testing.T) {
	parallel(t)
	address := "127.0.0.1:" + sparePort(t)
	script := testkit.WriteFile(t, "relay.cfg", []byte(strings.ReplaceAll(relayScript, "ADDRESS", address)))
	relay := newProcess(t, kamailio(t), "-DD", "-E", "-f", script, "-m", "16", "-Y", t.TempDir(), "-w", t.TempDir()).start(t)
	t.Cleanup(func() { _ = relay.interrupt(t) }) // so that it takes its children with it
	testkit.Eventually(t, "kamailio listens", func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil || !relay.running()
	})
	s := serveText(t, msrpPorts+msrpPoint)
	peers := make([]*msrptest.Peer, 2)
	for i := range peers {
		p := msrptest.Dial(t, "msrp://"+address+";tcp")
		p.From = fmt.Sprintf("msrp://peer.invalid:9/peer%d;tcp", i)
		hop := p.Expect(p.Request("AUTH", "", '$'), "200").Field["Use-Path"]
		p.To = hop + " " + s.offer(t, fmt.Sprint(i), hop+" "+p.From)
		peers[i] = p.Touch("200")
		s.awaitPlayers(t, "live", i+1)
	}
	if players := s.point(t, "live").Players; players[0].Address != players[1].Address {
		t.Errorf("the sessions do not share the relay's connection: %v", players)
	}
	sender := peers[0]
	for _, text := range []string{"through a relay", strings.Repeat("long", 750)} {
		half := len(text) / 2
		id := fmt.Sprint("Message-ID: relayed", half)
		sender.Expect(sender.Request("SEND", text[half:], '$', id, fmt.Sprintf("Byte-Range: %d-*/*", half+1), "Success-Report: yes", "Content-Type: text/plain"), "200")
		sender.Expect(sender.Request("SEND", text[:half], '+', id, "Byte-Range: 1-*/*", "Success-Report: yes", "Content-Type: text/plain"), "200")
		if f := sender.Next(); f.Verb != "REPORT" || f.Field["Byte-Range"] != fmt.Sprintf("1-%d/%[1]d", len(text)) || f.Field["From-Path"] != sender.To {
			t.Fatalf("the report is:\n%s", f.Raw)
		}
		for _, p := range peers { // The long one comes in chunks, as the two take turns.
			for got := ""; got != text; {
				f := p.Next()
				if got += f.Body; !strings.HasPrefix(text, got) || (f.Flag == '$') != (got == text) {
					t.Fatalf("the cue comes as:\n%.400s", f.Raw)
				}
				p.Answer(f, "200 OK")
			}
		}
		if cues := s.cues(t, "live"); cues[len(cues)-1].Text != text {
			t.Errorf("the cues are %v", cues)
		}
	}
}

// kamailio is outside the PATH of most users.
func kamailio(t *testing.T) string {
	if path, err := exec.LookPath("/usr/sbin/kamailio"); err == nil {
		return path
	}
	return testkit.Tool(t, "kamailio")
}

// sippScenario logs in, has an offer refused and one accepted, and waits for the server's BYE.
func sippScenario() string {
	request := func(method string, sequence int, branch, to, rest string) string {
		return fmt.Sprintf(`<send><![CDATA[
%s sip:live@[remote_ip]:[remote_port] SIP/2.0
Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=%s
From: <sip:steno@[local_ip]>;tag=[pid]
To: <sip:live@[remote_ip]>%s
Call-ID: [call_id]
CSeq: %d %[1]s
Contact: <sip:steno@[local_ip]:[local_port]>
Max-Forwards: 70
%[5]s
]]></send>`, method, branch, to, sequence, rest)
	}
	exchange := func(sequence int, to, login, types, response string) string {
		description := strings.ReplaceAll(msrptest.Offer("sipp", sequence, msrptest.URI, "accept-types:"+types), "\r", "")
		branch := fmt.Sprint("z9hG4bK[pid]-", sequence)
		invite := request("INVITE", sequence, branch, to, login+"Content-Type: application/sdp\nContent-Length: [len]\n\n"+description)
		if strings.Contains(response, "200") {
			branch += "-ack"
		}
		return invite + response + request("ACK", sequence, branch, "[peer_tag_param]", "Content-Length: 0\n")
	}
	return `<?xml version="1.0"?><scenario name="Join a point's text">` +
		exchange(1, "", "", "text/plain", `<recv response="401" auth="true"/>`) +
		exchange(2, "", "[authentication username=steno password=secret]\n", "text/plain", `<recv response="200"><action>
<ereg regexp="a=path:[!-~]+" search_in="body" check_it="true" assign_to="path"/></action></recv>`) +
		exchange(3, "[peer_tag_param]", "", "image/png", `<recv response="488"/>`) +
		`<nop><action><log message="[$path]"/></action></nop><recv request="BYE"/><send><![CDATA[
SIP/2.0 200 OK
[last_Via:]
[last_From:]
[last_To:]
[last_Call-ID:]
[last_CSeq:]
Content-Length: 0

]]></send></scenario>`
}

func TestSippSetsUpAnMSRPSession(t *testing.T) {
	parallel(t)
	tool := testkit.Tool(t, "sipp")
	s := serveText(t, msrpPorts+msrpPoint+steno)
	for transports, retries := []string{"u1", "t1"}, 5; len(transports) > 0; {
		transport := transports[0]
		log := testkit.WriteFile(t, "log", nil)
		sipp := newProcess(t, tool, "-sf", testkit.WriteFile(t, "call.xml", []byte(strings.ReplaceAll(sippScenario(), "><", ">\n<"))), "-m", "1", "-nostdin", "-t", transport,
			"-i", "127.0.0.1", "-p", sparePort(t), "-bind_local", "-mi", "127.0.0.1", "-mp", sparePort(t), "-ci", "127.0.0.1", "-cp", sparePort(t),
			"-trace_logs", "-log_file", log, s.sip(t)).start(t)
		var logged []byte
		testkit.Eventually(t, "sipp has the answer", func() bool {
			logged, _ = os.ReadFile(log)
			return strings.Contains(string(logged), ";tcp") || !sipp.running()
		})
		// sipp also binds the ports above those that it is given, which may be taken.
		if retries > 0 && strings.Contains(sipp.log.String(), "Address already in use") {
			retries--
			continue
		}
		transports = transports[1:]
		peer := msrptest.Dial(t, msrptest.Path(t, string(logged)))
		peer.Expect(peer.Send("by sipp"), "200")
		peer.Take("by sipp")
		s.delete(t, "/api/points/live/players?address="+peer.LocalAddr().String())
		if err := sipp.wait(t); err != nil {
			t.Fatalf("sipp over %s: %v", transport, err)
		}
	}
}

// tapSIP passes one client's datagrams to a server and back. Stop returns them,
// without repetitions.
func tapSIP(t *testing.T, server string) (address string, stop func() []string) {
	conn, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	var seen []string
	var running sync.WaitGroup
	running.Go(func() {
		var client net.Addr
		for b := make([]byte, 1<<16); ; {
			n, from, err := conn.ReadFrom(b)
			if err != nil {
				return
			}
			to := client
			if !slices.Contains(seen, string(b[:n])) {
				seen = append(seen, string(b[:n]))
			}
			if from.String() != server {
				client, to = from, net.UDPAddrFromAddrPort(netip.MustParseAddrPort(server))
			}
			_, _ = conn.WriteTo(b[:n], to)
		}
	})
	stop = func() []string {
		conn.Close()
		running.Wait()
		return seen
	}
	t.Cleanup(func() { stop() })
	return conn.LocalAddr().String(), stop
}

// captureFile has a packet for each message: SIP by UDP, and MSRP in one TCP stream.
func captureFile(messages []string) []byte {
	const rawIP, tcp, udp = 101, 6, 17
	b, _ := enc.Append(nil, enc.BigEndian, []uint32{0xa1b2c3d4, 2<<16 | 4, 0, 0, 65535, rawIP})
	sequence := uint32(1)
	for _, m := range messages {
		protocol, transport := uint32(udp), []uint32{5060<<16 | 5060, uint32(8+len(m)) << 16}
		if strings.HasPrefix(m, "MSRP") {
			protocol, transport = tcp, []uint32{40000<<16 | 2855, sequence, 1, 0x5018ffff, 0}
			sequence += uint32(len(m))
		}
		size := uint32(20 + 4*len(transport) + len(m))
		b, _ = enc.Append(b, enc.BigEndian, append([]uint32{0, 0, size, size, 0x4500<<16 | size, 0, 64<<24 | protocol<<16, 0x7f000001, 0x7f000001}, transport...))
		b = append(b, m...)
	}
	return b
}

func TestTsharkDecodesOurSIPAndMSRP(t *testing.T) {
	parallel(t)
	testkit.Tool(t, "tshark")
	s := serveText(t, msrpPorts+msrpPoint+steno)
	var peers []*msrptest.Peer
	for i, types := range []string{"text/plain", "message/cpim", "multipart/mixed"} {
		peers = append(peers, msrptest.Dial(t, s.offer(t, fmt.Sprint(i), msrptest.URI, "accept-types:"+types, "accept-wrapped-types:*")).Touch("200"))
	}
	tap, stop := tapSIP(t, s.sip(t))
	if err := startCaptions(t, "Grüß Gott\n"+strings.Repeat("long", 750), "--send-only", "--user", "steno", "sip:live@"+tap).wait(t); err != nil {
		t.Fatal(err)
	}
	for _, p := range slices.Concat(peers, peers) {
		p.Answer(p.Next(), "200 OK")
	}
	p := peers[0]
	p.Expect(p.Request("SEND", "x", '$', "Message-ID: image", "Content-Type: image/png"), "415")
	p.Expect(p.Send("", "Success-Report: yes"), "200")
	p.Next()
	_, server := scriptedCaptions(t, "from the client\n")
	server.Take("from the client")
	server.Expect(server.Send("to the client"), "200")

	messages := stop()
	for _, p := range append(peers, server) {
		for _, f := range p.Received {
			messages = append(messages, f.Raw)
		}
	}
	out := testkit.Run(t, "tshark", "-n", "-r", testkit.WriteFile(t, "msrp.pcap", captureFile(messages)), "-d", "tcp.port==2855,msrp", "-T", "fields",
		"-e", "sip.Method", "-e", "sip.Status-Code", "-e", "sdp.media.proto", "-e", "msrp.method", "-e", "msrp.status.code", "-e", "msrp.byte.range",
		"-e", "msrp.cnt.flg", "-e", "_ws.malformed", "-e", "_ws.expert.message")
	var got []string
	for line := range strings.Lines(string(out)) {
		got = append(got, strings.Join(strings.Fields(line), " "))
	}
	want := []string{
		"INVITE TCP/MSRP", "401", "ACK", "INVITE TCP/MSRP", "200 TCP/MSRP", "ACK", "BYE", "200",
		"200 $", "SEND 1-11/11 $", "SEND 1-*/3000 $", "415 $", "200 $", "REPORT 1-0/0 $",
		"200 $", "SEND 1-157/157 $", "SEND 1-*/3132 $", // message/cpim
		"200 $", "SEND 1-117/117 $", "SEND 1-*/3092 $", // multipart/mixed
		"SEND 1-0/0 $", "SEND 1-15/15 $", "200 $", // from the client
	}
	if !slices.Equal(got, want) {
		t.Errorf("tshark finds\n%q\nand not\n%q", got, want)
	}
}
