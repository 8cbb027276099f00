package msrp

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/msrptest"
)

func TestTheActiveEndBindsWithABodilessSend(t *testing.T) {
	bubble(t, func(t *testing.T, r *rig) {
		s := r.endpoint.Open(NewURI(false, "::1", 9), mustPath(relay+" "+msrptest.URI), r)
		defer s.Close()
		equal(t, "sending before that", s.Send(Outgoing{}), errUnbound)
		f := r.connect(s, s).Take("")
		equal(t, "its fields", fmt.Sprint(f.Field), fmt.Sprint(map[string]string{
			"To-Path": relay + " " + msrptest.URI, "From-Path": "msrp://[::1]:9/" + s.local.Session + ";tcp", "Message-ID": f.Field["Message-ID"], "Byte-Range": "1-0/0",
		}))
		<-s.Bound()
	})
}

func TestOnlyAChunkOver2048BytesIsInterruptibleAndAloneItGoesWhole(t *testing.T) {
	bubble(t, func(t *testing.T, r *rig) {
		ids := map[string]bool{}
		for size, span := range map[int]string{0: "1-0/0", 5: "1-5/5", 2048: "1-2048/2048", 2049: "1-*/2049", 100_000: "1-*/100000"} {
			done := r.send(r.session, text(size), Outgoing{})
			f := r.Take(text(size))
			equal(t, "the chunk", fmt.Sprint(f.Field["Byte-Range"], f.Field["Content-Type"], string(f.Flag)), span+"text/plain$")
			equal(t, "the outcome", <-done, nil)
			ids[f.ID], ids[f.Field["Message-ID"]] = true, true
			equal(t, "the transaction's 80 bits, in base32", len(f.ID), 16)
		}
		equal(t, "distinct identifiers", len(ids), 10)
	})
}

func TestAResponseAndAReportInterruptAChunk(t *testing.T) {
	bubble(t, func(t *testing.T, r *rig) {
		body := text(100_000)
		r.send(r.session, body, Outgoing{Success: true, Failure: FailurePartial})
		r.Wait()
		id := r.Send("meanwhile", "Success-Report: yes")
		synctest.Wait()
		first := r.Next()
		r.Expect(id, "200")
		equal(t, "what follows the response", r.Next().Verb, "REPORT")
		rest := r.Next()
		equal(t, "the flags", string([]byte{first.Flag, rest.Flag}), "+$")
		equal(t, "the body", first.Body+rest.Body, body)
		equal(t, "the second range", rest.Field["Byte-Range"], fmt.Sprintf("%d-*/100000", len(first.Body)+1))
		for _, f := range []msrptest.Frame{first, rest} {
			equal(t, "the fields", f.Field["Message-ID"]+f.Field["Success-Report"]+f.Field["Failure-Report"], first.Field["Message-ID"]+"yespartial")
		}
		if len(first.Body) < sliceSize || len(first.Body) > 2*batchSize || first.ID == rest.ID {
			t.Errorf("the chunks are %s of %d bytes, and %s", first.ID, len(first.Body), rest.ID)
		}
	})
}

func TestSessionsOnOneConnectionTakeTurns(t *testing.T) {
	bubble(t, func(t *testing.T, r *rig) {
		a, b, c := r.session, r.share(), r.share()
		r.send(a, text(200_000), Outgoing{})
		r.send(b, text(200_000), Outgoing{})
		r.send(c, "brief", Outgoing{})
		got := map[string]string{}
		for whole := 0; whole < 3; {
			f := r.Next()
			from := f.Field["From-Path"]
			equal(t, "the start", strings.Split(f.Field["Byte-Range"], "-")[0], fmt.Sprint(len(got[from])+1))
			if got[from] += f.Body; f.Flag == '$' {
				whole++
			}
			sentA, sentB := len(got[a.local.String()]), len(got[b.local.String()])
			if max(sentA-sentB, sentB-sentA) > 2*batchSize || f.Body == "brief" && sentA > 2*batchSize {
				t.Fatalf("at %.10q, one has sent %d bytes and the other %d", f.Body, sentA, sentB)
			}
		}
		equal(t, "both bodies", got[a.local.String()]+got[b.local.String()], text(400_000))
	})
}

func TestATransactionWhoseEndLineIsInTheBodyIsNotUsed(t *testing.T) {
	bubble(t, func(t *testing.T, r *rig) {
		ids := []string{"aaaa", "bbbb", "cccc"}
		r.endpoint.mu.Lock()
		r.session.conn.newID = func() (id string) {
			id, ids = ids[0], ids[1:]
			return id
		}
		r.endpoint.mu.Unlock()
		body := "\r\n-------aaaa$\r\n" + text(5000) + "\r\n-------bbbb+"
		r.send(r.session, body, Outgoing{})
		equal(t, "the transaction", r.Take(body).ID, "cccc")
	})
}

func TestARefusalAbortsTheMessageThatIsBeingWritten(t *testing.T) {
	bubble(t, func(t *testing.T, r *rig) {
		r.endpoint.mu.Lock()
		r.session.conn.newID = func() string { return "known" }
		r.endpoint.mu.Unlock()
		done := r.send(r.session, text(100_000), Outgoing{})
		r.Wait()
		r.Answer(msrptest.Frame{ID: "known", Field: map[string]string{"To-Path": r.From, "From-Path": r.To}}, "413 enough")
		equal(t, "the outcome", <-done, error(Status{413, "enough"}))
		if f := r.Next(); f.Flag != '#' || len(f.Body) > 2*batchSize {
			t.Errorf("the chunk ends with %c after %d bytes", f.Flag, len(f.Body))
		}
		r.send(r.session, "next", Outgoing{})
		r.Take("next")
	})
}

func TestNoChunkFollowsA413ForAnEarlierOne(t *testing.T) {
	bubble(t, func(t *testing.T, r *rig) {
		other := r.share()
		done := r.send(r.session, text(200_000), Outgoing{})
		r.send(other, text(200_000), Outgoing{})
		r.Answer(r.Next(), "413")
		equal(t, "the outcome", <-done, error(Status{Code: 413}))
		late := 0
		for f := r.Next(); f.Flag != '$'; f = r.Next() {
			if f.Field["From-Path"] == r.To {
				late += len(f.Body)
			}
		}
		if r.quiet(); late > batchSize { // One write was under way.
			t.Errorf("%d more bytes of the message came", late)
		}
	})
}

func TestTheTimerRuns30SecondsFromTheLastByte(t *testing.T) {
	bubble(t, func(t *testing.T, r *rig) {
		other := r.share()
		done := r.send(r.session, text(20_000), Outgoing{})
		time.Sleep(20 * time.Second)
		r.Next()
		start := time.Now()
		equal(t, "the outcome", <-done, ErrTimeout)
		equal(t, "the wait", time.Since(start), 30*time.Second)
		equal(t, "the session's end", r.session.Err(), ErrTimeout)
		equal(t, "the other session's", other.Err(), nil)
	})
}

func TestWithoutFailureReportsNoTimerRunsAndPartialStillHearsOfErrors(t *testing.T) {
	bubble(t, func(t *testing.T, r *rig) {
		done := r.send(r.session, "no", Outgoing{Failure: FailureNo})
		equal(t, "the field", r.Next().Field["Failure-Report"], "no")
		equal(t, "the outcome", <-done, nil)
		refused, silent := r.send(r.session, "a", Outgoing{Failure: FailurePartial}), r.send(r.session, "b", Outgoing{Failure: FailurePartial})
		f, _ := r.Next(), r.Next()
		time.Sleep(time.Minute)
		r.Answer(f, "403 late")
		equal(t, "the refusal", <-refused, error(Status{403, "late"}))
		equal(t, "the outcome of silence", <-silent, nil)
		equal(t, "the session's end", r.session.Err(), nil)
	})
}

func TestSuccessReportsMustCoverEveryByte(t *testing.T) {
	bubble(t, func(t *testing.T, r *rig) {
		done := r.send(r.session, text(100), Outgoing{Success: true})
		f := r.Take(text(100))
		r.report(f, "61-100/100", "000 200 OK")
		r.report(f, "1-59/100", "000 200 OK")
		r.report(f, "1-59/100", "000 200 OK")
		r.report(f, "1-100/100", "001 200 another namespace")
		r.pending(done)
		r.report(f, "50-9999999/100", "000 200 OK")
		equal(t, "the outcome", <-done, nil)
		done = r.send(r.session, "unconfirmed", Outgoing{Success: true})
		r.Take("unconfirmed")
		equal(t, "the outcome with no report", <-done, ErrNoReport)
	})
}

func TestAReportIsNeverAnsweredAndAnUnknownOneIsIgnored(t *testing.T) {
	bubble(t, func(t *testing.T, r *rig) {
		r.Request("REPORT", "", '$', "Message-ID: unknown", "Status: 000 413", "Success-Report: yes", "Failure-Report: yes")
		r.Request("REPORT", text(20_000), '$', "Status: nonsense", "Content-Type: text/plain")
		r.To = msrptest.URI
		r.Request("REPORT", "", '$', "Message-ID: unknown", "Status: 000 200")
		r.To = r.session.Local().String()
		r.quiet()
		equal(t, "the session's end", r.session.Err(), nil)
	})
}

func TestAFailureReportFailsTheSessionEvenAfterA200(t *testing.T) {
	for status, want := range map[string]error{"000 413 too much": Status{413, "too much"}, "000 408": ErrTimeout} {
		bubble(t, func(t *testing.T, r *rig) {
			done := r.send(r.session, "hello", Outgoing{})
			f := r.Take("hello")
			equal(t, "the outcome at the relay", <-done, nil)
			r.report(f, "1-5/5", status)
			r.ExpectClosed()
			if err := r.session.Send(Outgoing{}); !errors.Is(err, want) {
				t.Errorf("after %s, sending gives %v", status, err)
			}
		})
	}
}

func TestAnErrorResponseEndsTheMessageTheTypeOrTheSession(t *testing.T) {
	for status, want := range map[string]string{
		"403": "403 <nil> <nil>", "415": "415 415 <nil>", "481": "481 481 481", "506": "506 506 506",
		"408": fmt.Sprint(ErrTimeout, " ", ErrTimeout, " ", ErrTimeout),
	} {
		bubble(t, func(t *testing.T, r *rig) {
			done := r.send(r.session, "hello", Outgoing{})
			r.Answer(r.Next(), status)
			equal(t, "the errors", fmt.Sprintf("%v %v %v", <-done, r.session.Send(Outgoing{Message: Message{Type: "text/plain"}}), r.session.Err()), want)
		})
	}
}

func TestALostConnectionFailsItsSessionsAndTheirBoundedBacklog(t *testing.T) {
	bubble(t, func(t *testing.T, r *rig) {
		other := r.share()
		var outcomes []chan error
		for range MaxUnsettled {
			outcomes = append(outcomes, r.send(r.session, "hello", Outgoing{}))
		}
		equal(t, "one more", r.session.Send(Outgoing{}), errBacklog)
		r.Close()
		<-other.Done()
		for _, done := range outcomes {
			if err := <-done; err == nil || len(done) > 0 {
				t.Fatalf("the outcome is %v, and %d more", err, len(done))
			}
		}
	})
}
