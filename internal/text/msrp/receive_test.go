package msrp

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/msrptest"
)

const relay = "msrp://relay.example:2855/r1;tcp;x=y"

func TestEachReportModeGetsWhatItAsksForAndNoMore(t *testing.T) {
	for _, success := range []string{"", "no", "yes"} {
		for _, failure := range []string{"", "yes", "partial", "no"} {
			bubble(t, func(t *testing.T, r *rig) {
				var fields []string
				for name, value := range map[string]string{"Success-Report: ": success, "Failure-Report: ": failure} {
					if value != "" {
						fields = append(fields, name+value)
					}
				}
				if id := r.Send("hello", fields...); failure == "" || failure == "yes" {
					r.Expect(id, "200")
				}
				if success == "yes" {
					f := r.Next()
					equal(t, "the report", f.Verb+" "+f.Field["Byte-Range"]+" "+f.Field["Status"], "REPORT 1-5/5 000 200 OK")
				}
				if id := r.Send("rude", fields...); failure != "no" {
					r.Expect(id, "403 mind your  language")
				}
				r.quiet()
				r.wantMessages("hello")
			})
		}
	}
}

func TestAResponseGoesOneHopBackAndAReportAllTheWay(t *testing.T) {
	bubble(t, func(t *testing.T, r *rig) {
		r.From = relay + " " + msrptest.URI
		r.chunk("abcd", "1-2/4", "ab", '+', "200", "Success-Report: yes")
		r.chunk("abcd", "3-4/4", "cd", '$', "200", "Success-Report: yes")
		equal(t, "the response", fmt.Sprint(r.Received[2].Field), fmt.Sprint(map[string]string{"To-Path": relay, "From-Path": r.To}))
		equal(t, "the report", fmt.Sprint(r.Next().Field), fmt.Sprint(map[string]string{
			"To-Path": r.From, "From-Path": r.To, "Message-ID": "abcd", "Byte-Range": "1-4/4", "Status": "000 200 OK",
		}))
		equal(t, "the path of a 501", r.Expect(r.Request("NICKNAME", "", '$'), "501").Field["To-Path"], r.From)
	})
}

func TestARequestMustNameASessionOfItsConnection(t *testing.T) {
	bubble(t, func(_ *testing.T, r *rig) {
		r.connect(r.session).Touch("506")
		own := r.To
		secure := r.endpoint.Open(NewURI(true, "server.example", 2855), mustPath(msrptest.URI), r)
		defer secure.Close()
		for _, r.To = range []string{
			strings.ToLower(own), strings.Replace(own, "2855", "2856", 1), strings.Replace(own, "server", "other", 1),
			own + " " + own, relay + " " + own, secure.Local().String(),
		} {
			r.Expect(r.Send("lost"), "481")
			r.Send("lost", "Failure-Report: no")
		}
		r.To = strings.Replace(own, "msrp://server", "MSRP://me@SERVER", 1)
		r.Send("found", "Failure-Report: no")
		r.To = own
		r.quiet()
		r.session.Close()
		r.Touch("481")
		r.wantMessages("found")
	})
}

func TestAnAddressThatIsNotAdmittedBindsNothing(t *testing.T) {
	bubble(t, func(_ *testing.T, r *rig) {
		s, refusal := r.open(), errors.New("not from there")
		r.endpoint.Admit = func(netip.AddrPort) (err error) {
			err, refusal = refusal, nil
			return err
		}
		r.connect(s).Touch("403 not from there")
		r.connect(s).Touch("200")
	})
}

func TestAConnectionIsHeldForEachOfItsSessions(t *testing.T) {
	bubble(t, func(t *testing.T, r *rig) {
		var holds atomic.Int32
		r.endpoint.Hold = func(net.Conn) func() {
			holds.Add(1)
			return func() { holds.Add(-1) }
		}
		first, second := r.share(), r.share()
		first.Close()
		equal(t, "the holds", holds.Load(), 1)
		r.Close()
		<-second.Done()
		equal(t, "the holds at the end", holds.Load(), 0)
	})
}

func TestABodilessRequestIsNoMessageAndAnEmptyOneIs(t *testing.T) {
	bubble(t, func(t *testing.T, r *rig) {
		r.Expect(r.Request("SEND", "", '$', "Message-ID: none", "Byte-Range: 1-0/0", "Success-Report: yes"), "200")
		equal(t, "the report's range", r.Next().Field["Byte-Range"], "1-0/0")
		r.wantMessages()
		r.Expect(r.Send(""), "200")
		r.wantMessages("")
	})
}

func TestChunksComeInAnyOrderAndTheLastToComeWins(t *testing.T) {
	bubble(t, func(_ *testing.T, r *rig) {
		r.chunk("first", "7-9/9", "ghi", '$', "200")
		r.chunk("other", "1-*/*", "one ", '+', "200")
		r.chunk("first", "1-6/9", "abc", '+', "200") // shorter than it says
		r.chunk("first", "4-3/9", "", '+', "200")
		r.wantMessages()
		r.chunk("first", "3-7/9", "CDEFG", '+', "200")
		r.chunk("other", "5-*/100", "two", '$', "200") // "$" decides the length
		r.Expect(r.Request("SEND", "no range", '$', "Message-ID: bare", "X-Unknown: 1", "Content-Type: text/plain"), "200")
		r.wantMessages("abCDEFGhi", "one two", "no range")
	})
}

func TestAnAbortedMessageIsDroppedWithItsLateChunks(t *testing.T) {
	bubble(t, func(t *testing.T, r *rig) {
		r.chunk("gone", "1-3/9", "abc", '+', "200", "Success-Report: yes")
		r.chunk("gone", "7-*/9", "g", '#', "200", "Success-Report: yes")
		r.chunk("gone", "4-9/9", "defghi", '$', "200", "Success-Report: yes")
		r.chunk("bare", "1-3/9", "abc", '+', "200")
		r.Expect(r.Request("SEND", "", '#', "Message-ID: bare"), "200")
		r.quiet()
		r.wantMessages()
		equal(t, "the bytes held", r.held(), 0)
	})
}

func TestARenewedSessionCompletesMessagesAndKnowsDuplicates(t *testing.T) {
	bubble(t, func(t *testing.T, r *rig) {
		r.chunk("once", "1-4/4", "once", '$', "200")
		r.chunk("half", "1-2/4", "ha", '+', "200")
		r.Close()
		<-r.session.Done()
		next := r.session.Renew(NewURI(false, "server.example", 2855), mustPath(msrptest.URI))
		defer next.Close()
		r.connect(r.session).Touch("481")
		r.Peer = r.connect(next)
		r.chunk("once", "1-4/4", "once", '$', "200", "Success-Report: yes")
		equal(t, "the duplicate's report", r.Next().Field["Byte-Range"], "1-4/4")
		r.chunk("half", "3-4/4", "lf", '$', "200")
		r.wantMessages("once", "half")
	})
}

func TestABadRequestIsToldWhyAndTheConnectionGoesOn(t *testing.T) {
	bubble(t, func(_ *testing.T, r *rig) {
		for field, want := range map[string]string{
			"Byte-Range: 0-4/5": "400 Byte-Range: the first byte", "Byte-Range: 9-4/5": "400 Byte-Range: it ends before", "Byte-Range: -1": "400 Byte-Range",
			"Success-Report: maybe": "400 Success-Report", "Failure-Report: often": "400 Failure-Report", "nonsense": `400 "nonsense" is no`,
			"Message-ID: again": "400 Message-ID: it is there twice", "To-Path: http://a/": "400 To-Path",
		} {
			r.Expect(r.Request("SEND", "hello", '$', "Message-ID: abcd", field, "Content-Type: text/plain"), want)
		}
		r.Expect(r.Request("SEND", "hello", '$', "Content-Type: text/plain"), "400 Message-ID is required")
		r.Expect(r.Request("SEND", "", '$', "Message-ID: abcd", "", "hello"), "400 a body needs a Content-Type")
		r.Expect(r.Request("SEND", text(9000), '$', "Message-ID: abcd", "Content-Type: image/png"), "415 only text")
		r.Request("SEND", "x", '$', "Message-ID: abcd", "Failure-Report: no", "Content-Type: image/png")
		r.Expect(r.Send("still here"), "200")
		r.wantMessages("still here")
	})
}

func TestWhatCannotBeFramedEndsOnlyItsConnection(t *testing.T) {
	bubble(t, func(t *testing.T, r *rig) {
		web, long, slow, idle := r.connect(r.open()), r.connect(r.open()), r.connect(r.open()), r.connect(r.open())
		start := time.Now()
		web.Raw("GET / HTTP/1.1\r\n")
		web.ExpectClosed()
		go func() {
			_, _ = fmt.Fprintf(long, "MSRP abcd SEND\r\nTo-Path: %s\r\nFrom-Path: %s\r\nX: %s", long.To, long.From, text(2*maxHeadSize))
		}()
		long.Expect("abcd", "400 the header fields are over the limit of 16 KiB")
		long.ExpectClosed()
		slow.Raw("MSRP abcd SEND\r\n")
		slow.ExpectClosed()
		equal(t, "the time for a head", time.Since(start), headTimeout)
		idle.ExpectClosed()
		equal(t, "the time without a session", time.Since(start), idleTimeout)
		r.quiet()
	})
}

func TestADeclaredRangeAllocatesNothing(t *testing.T) {
	bubble(t, func(t *testing.T, r *rig) {
		r.chunk("near", "1-1048576/1048576", "a", '+', "200")
		r.chunk("far1", "1048576-1048576/1048576", "z", '$', "200")
		for i, span := range []string{"1-1/1048577", "1-1048577/*", "1048577-*/*", "1-*/99999999999999999999999", "99999999999999999999999-*/*"} {
			r.chunk(fmt.Sprint("huge", i), span, "a", '+', "413 the message is over the limit of 1 MiB")
			r.chunk(fmt.Sprint("huge", i), "1-1/1", "a", '$', "413")
		}
		equal(t, "the bytes held", r.held(), 2*pageSize)
	})
}

func TestAChunkMayHaveTheWholeLimitAndIsStoppedBeyondIt(t *testing.T) {
	bubble(t, func(t *testing.T, r *rig) {
		r.chunk("full", "1-*/*", text(MaxMessageSize), '$', "200")
		r.Raw(fmt.Sprintf("MSRP abcd SEND\r\nTo-Path: %s\r\nFrom-Path: %s\r\nMessage-ID: over\r\nContent-Type: text/plain\r\n\r\n%s", r.To, r.From, text(MaxMessageSize+100)))
		r.Expect("abcd", "413") // before the chunk has ended
		r.Raw("\r\n-------abcd#\r\n")
		r.quiet()
		r.wantMessages(text(MaxMessageSize))
		equal(t, "the bytes held", r.held(), 0)
	})
}

func TestIncompleteMessagesAreCappedInNumberAndBytes(t *testing.T) {
	bubble(t, func(t *testing.T, r *rig) {
		for i := range maxIncomplete {
			r.chunk(fmt.Sprint("part", i), "1-*/*", "a", '+', "200")
		}
		r.chunk("more", "1-*/*", "a", '+', "413 the session has its limit of 16")
		r.Expect(r.Send("whole"), "200")
		r.chunk("part0", "1-*/*", text(MaxMessageSize), '+', "200")
		r.chunk("part1", "1-*/*", text(MaxMessageSize), '+', "413 incomplete messages are at their limit")
		r.session.Close()
		equal(t, "the bytes held", r.held(), 0)
		for range maxSharedBytes / MaxMessageSize {
			r.To = r.open().Local().String()
			r.chunk("large", "1-*/*", text(MaxMessageSize), '+', "200")
		}
		r.chunk("small", "1-*/*", "a", '+', "413 incomplete messages are at their limit")
	})
}

func TestAMessageThatStaysIncompleteIsGivenUpAndReported(t *testing.T) {
	bubble(t, func(t *testing.T, r *rig) {
		start := time.Now()
		r.Request("SEND", "a", '+', "Message-ID: mute", "Failure-Report: no", "Content-Type: text/plain")
		r.chunk("slow", "1-*/50", "abc", '+', "200")
		time.Sleep(time.Minute)
		r.chunk("slow", "4-*/50", "de", '+', "200")
		f := r.Next()
		equal(t, "the report", fmt.Sprintln(f.Verb, f.Field["Message-ID"], f.Field["Byte-Range"], f.Field["Status"], time.Since(start)),
			"REPORT slow 4-5/50 000 413 the message was not complete within 120 s 2m0s\n")
		r.chunk("slow", "6-*/50", "f", '$', "413")
		equal(t, "the bytes held", r.held(), 0)
	})
}

func TestAPeerThatReadsNoResponsesIsNotReadEither(t *testing.T) {
	bubble(t, func(t *testing.T, r *rig) {
		request := fmt.Sprintf("MSRP abcd SEND\r\nTo-Path: %s\r\nFrom-Path: %s\r\nMessage-ID: abcd\r\n-------abcd$\r\n", r.To, r.From)
		if n, err := r.Write([]byte(strings.Repeat(request, 10_000))); err == nil || n > 3*maxControlQueue {
			t.Errorf("%d bytes were read: %v", n, err)
		}
		<-r.session.Done()
	})
}
