package msrp

import (
	"context"
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/wmbridge/wmbridge/internal/lib/auth"
	"github.com/wmbridge/wmbridge/internal/lib/ctrlconn"
	"github.com/wmbridge/wmbridge/internal/lib/sipua"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/text/msrp"
	"github.com/wmbridge/wmbridge/internal/text/msrp/content"
	"github.com/wmbridge/wmbridge/internal/text/msrp/sdp"
)

// OfferError says why an offer is not acceptable.
type OfferError struct{ error }

// Is matches module.ErrBadOffer.
func (OfferError) Is(target error) bool { return target == module.ErrBadOffer }

var errEnded = errors.New("the session has ended")

// terms is what an offer and its answer have agreed. It is immutable.
type terms struct {
	offer     *sdp.Description
	choice    sdp.Choice
	user      auth.Identity
	direction sdp.Direction   // of the server
	writer    *content.Writer // nil unless it sends
	session   *msrp.Session
}

// Answer answers an offer that an admin has posted. An offer changes an existing session
// if it has that session's origin, and either its URI or the next version number.
func (s *Server) Answer(name, text string, from module.Operator) (string, error) {
	point, err := s.opts.Point(name)
	if err != nil {
		return "", err
	}
	offer, err := sdp.Parse(text)
	if err != nil {
		return "", OfferError{err}
	}
	choice, unfit := offer.Choose(0, s.checkMedia)
	for _, p := range s.participantsOf(point.Name) {
		if p.admin == nil || p.origin != offer.Origin || p.origin == "" {
			continue
		}
		if t := p.current(); offer.Version == t.offer.Version+1 || unfit == nil && choice.Path.End().Equal(t.choice.Path.End()) {
			if answer, err := p.negotiate(offer, auth.Identity{}); !errors.Is(err, errEnded) {
				return answer, err
			}
		}
	}
	return s.newParticipant(point, caller{peer: from.Peer, admin: &from.Grant, host: from.Host}, offer.Origin).join(offer, auth.Identity{})
}

// checkMedia returns why the server can't accept an MSRP media line, or nil.
func (s *Server) checkMedia(c sdp.Choice) error {
	switch {
	case c.TLS && s.opts.TLS == nil:
		return errors.New("MSRP with TLS is off: set listen.msrps")
	case !c.TLS && s.opts.TCP == nil:
		return errors.New("MSRP needs TLS here: offer TCP/TLS/MSRP")
	case c.Setup == "passive": // RFC 4975 5.4, RFC 6135 4.2
		return errors.New("the offerer must open the connection: this server opens none")
	case !slices.ContainsFunc(content.Types, c.Accept.Has): // RFC 4975 8.6
		return fmt.Errorf("accept-types must have one of %s", strings.Join(content.Types, ", "))
	}
	return nil
}

// negotiate answers an offer. If it fails, nothing has changed (RFC 3261 14.2).
func (p *participant) negotiate(offer *sdp.Description, user auth.Identity) (string, error) {
	p.negotiating.Lock()
	defer p.negotiating.Unlock()
	old, preferred := p.current(), 0
	if old != nil {
		if context.Cause(p.ctx) != nil {
			return "", errEnded
		} else if err := offer.Follows(old.offer); err != nil {
			return "", OfferError{err}
		}
		preferred = old.choice.Index
	}
	choice, err := offer.Choose(preferred, p.server.checkMedia)
	if old != nil && errors.Is(err, sdp.ErrNoMSRP) { // RFC 3264 8.2
		old.session.Close()
		return p.author.Answer(offer, -1, sdp.Media{Path: msrp.Path{old.session.Local()}}), nil
	} else if err != nil {
		return "", OfferError{err}
	}
	t := &terms{offer: offer, choice: choice, user: user}
	if err := p.chooseDirection(t); err != nil {
		return "", err
	}
	switch {
	case old == nil:
		t.session = p.server.endpoint.Open(p.newURI(choice.TLS), choice.Path, p)
	case old.session.Err() != nil || choice.TLS != old.choice.TLS || !slices.EqualFunc(choice.Path, old.choice.Path, msrp.URI.Equal):
		t.session = old.session.Renew(p.newURI(choice.TLS), choice.Path) // RFC 4975 8.4
	default:
		t.session = old.session
	}
	p.terms.Store(t)
	select {
	case p.renewed <- struct{}{}:
	default:
	}
	return p.author.Answer(offer, choice.Index, p.describe(t)), nil
}

// chooseDirection grants those of the offered directions that the peer may use (RFC 3264 6.1).
func (p *participant) chooseDirection(t *terms) error {
	wanted := t.choice.Direction
	noPlay := p.mayPlay(t.user)
	_, noSend := p.defaultAction(t.user)
	from := "sip:" + sipua.Escape(p.point.Name) + "@" + uriHost(p.host)
	writer, noText := content.NewWriter(t.choice.Media, from, p.address)
	t.writer = writer
	t.direction = sdp.Direction{Send: wanted.Receive && noPlay == nil && noText == nil, Receive: wanted.Send && noSend == nil}
	switch {
	case t.direction.Send || t.direction.Receive:
		return nil
	case wanted.Receive && noPlay == nil:
		return OfferError{noText}
	case wanted.Receive:
		return noPlay
	case wanted.Send || noPlay != nil: // Even an inactive session needs one of the rights.
		return noSend
	}
	return nil
}

func uriHost(host string) string {
	if strings.Contains(host, ":") {
		return "[" + host + "]"
	}
	return host
}

func (p *participant) describe(t *terms) sdp.Media {
	media := sdp.Media{Path: msrp.Path{t.session.Local()}, Accept: content.Types, Direction: t.direction}
	if t.choice.Setup != "" {
		media.Setup = "passive"
	}
	if t.choice.TLS { // RFC 4975 14.4
		sum := sha256.Sum256(p.server.opts.Certificate().Certificate[0])
		media.Fingerprint = "SHA-256 " + strings.ReplaceAll(fmt.Sprintf("% X", sum), " ", ":")
	}
	return media
}

// newURI returns a session URI with a host at which the peer can reach the port.
func (p *participant) newURI(tls bool) msrp.URI {
	opts := p.server.opts
	l := opts.TCP
	if tls {
		l = opts.TLS
	}
	bound, host := ctrlconn.Addr(l.Addr()), p.host
	if !bound.Addr().IsUnspecified() && p.admin != nil {
		host = bound.Addr().String()
	}
	if tls {
		host = certified(opts.Certificate().Leaf, p.host, host)
	}
	return msrp.NewURI(tls, host, bound.Port())
}

// certified returns a host that the peer will accept the certificate for (RFC 4975 5.4):
// the bound one, the one that the peer asked for, or else a name from the certificate.
func certified(leaf *x509.Certificate, asked, bound string) string {
	for _, host := range slices.Concat([]string{bound, asked}, leaf.DNSNames) {
		if !strings.Contains(host, "*") && leaf.VerifyHostname(host) == nil {
			return host
		}
	}
	return bound
}
