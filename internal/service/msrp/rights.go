package msrp

import (
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/lib/auth"
	"github.com/wmbridge/wmbridge/internal/text/captions"
	"github.com/wmbridge/wmbridge/internal/text/msrp"
	"github.com/wmbridge/wmbridge/internal/text/msrp/content"
	"github.com/wmbridge/wmbridge/internal/text/msrp/sdp"
)

const (
	caption  = bridge.Action(config.RightCaption)
	announce = bridge.Action(config.RightAnnounce)
)

// commands are the first words by which a sender chooses what its message becomes.
var commands = map[string]bridge.Action{"/caption": caption, "/say": announce}

var (
	errNotLocal   = errors.New("sending from the network takes a user who can caption or announce")
	errNotSending = errors.New("the session was not set up for sending")
	errLongText   = msrp.Refuse(msrp.StatusStop, fmt.Sprintf("the text is over the limit of %d bytes", captions.MaxTextSize))
)

func sendingNeedsLogin(g *auth.Gate) bool {
	return g.RequiresLogin(caption) || g.RequiresLogin(announce)
}

// needsLogin reports whether a login could give a peer more of the directions that it wants.
func needsLogin(g *auth.Gate, wanted sdp.Direction) bool {
	return g.RequiresLogin(bridge.Play) || wanted.Send && sendingNeedsLogin(g)
}

func (p *participant) mayPlay(user auth.Identity) error {
	if g := p.server.opts.Gate; p.admin == nil && g.RequiresLogin(bridge.Play) {
		return g.Permit(user, bridge.Play, p.point.Name)
	}
	return nil
}

// maySend is checked for each message, so a reload can take a right away at once. Unlike
// other rights, these are not open to all while no user has them.
func (p *participant) maySend(user auth.Identity, action bridge.Action) error {
	switch g := p.server.opts.Gate; {
	case p.admin != nil:
		return nil
	case sendingNeedsLogin(g):
		return g.Permit(user, action, p.point.Name)
	case p.local:
		return nil
	}
	return errNotLocal
}

// defaultAction returns what plain text becomes, or why the user may send none.
func (p *participant) defaultAction(user auth.Identity) (bridge.Action, error) {
	err := p.maySend(user, caption)
	if err != nil && p.maySend(user, announce) == nil {
		return announce, nil
	}
	return caption, err
}

// mayStay returns an error once the participant has lost a right that its session needs.
func (p *participant) mayStay() error {
	g, t := p.server.opts.Gate, p.current()
	if address, connected := t.session.Remote(); connected {
		if err := g.CheckAddress(bridge.Play, address.Addr()); err != nil {
			return err
		}
	}
	if p.admin != nil {
		return p.admin.Check()
	}
	if err := g.CheckAddress(bridge.Play, p.peer.Address.Addr()); err != nil {
		return err
	}
	noPlay := p.mayPlay(t.user)
	_, noSend := p.defaultAction(t.user)
	switch {
	case t.direction.Send:
		return noPlay
	case t.direction.Receive || noPlay != nil:
		return noSend
	}
	return nil
}

// userName returns the name in the participant's login, by SIP or on the admin port.
func (p *participant) userName() string {
	if p.admin != nil {
		return p.admin.Name()
	}
	return p.current().user.Name()
}

// Screen implements msrp.Receiver.
func (p *participant) Screen(contentType string) error {
	t := p.current()
	if _, err := p.defaultAction(t.user); err != nil {
		return err
	}
	if !t.direction.Receive { // RFC 4975 8.9
		return errNotSending
	}
	return content.Screen(contentType)
}

// Receive implements msrp.Receiver.
func (p *participant) Receive(message msrp.Message) error {
	text, err := content.Text(message)
	if err == nil {
		err = p.act(text)
	}
	if err != nil {
		p.log.Debug("MSRP message refused", "error", err)
	}
	return err
}

func (p *participant) act(text string) error {
	user := p.current().user
	action, _ := p.defaultAction(user)
	text = strings.TrimSpace(text)
	word := text[:strings.IndexFunc(text+" ", unicode.IsSpace)]
	if chosen, ok := commands[strings.ToLower(word)]; ok {
		action, text = chosen, strings.TrimSpace(text[len(word):])
	}
	if err := p.maySend(user, action); err != nil {
		return err
	}
	switch {
	case len(text) > captions.MaxTextSize:
		return errLongText
	case captions.Tidy(text) == "":
		return nil
	case action == announce:
		return p.explain(p.point.Announce(text))
	}
	return p.explain(p.point.Caption(text))
}

func (p *participant) explain(err error) error {
	if err != nil {
		return fmt.Errorf("point %q: %w", p.point.Name, err)
	}
	return nil
}
