package bridge

import (
	"errors"
	"testing"
)

func TestAReservedPointEndsAndRefusesPublishersOfAnyProtocol(t *testing.T) {
	p, reason := NewPoint("live", PointOptions{}), errors.New("it pulls")
	defer p.Close()
	publisher, err := p.Claim(Peer{Protocol: "other"})
	if err != nil {
		t.Fatal(err)
	}
	p.Reserve(reason)
	if _, err := p.Claim(Peer{}); !errors.Is(err, reason) || !errors.Is(p.Available(), reason) || !errors.Is(publisher.Err(), ErrDisconnected) {
		t.Errorf("a new publisher gets %v, and the old one %v", err, publisher.Err())
	}

	pull, err := p.ClaimReserved(Peer{Protocol: "push"})
	if err != nil {
		t.Fatal(err)
	}
	p.Reserve(reason)
	if pull.Err() != nil {
		t.Errorf("the owner's source has ended with %v", pull.Err())
	}
	pull.Close()
	p.Reserve(nil)
	if _, err := p.Claim(Peer{}); err != nil {
		t.Errorf("once the point is open again, a publisher gets %v", err)
	}
}
