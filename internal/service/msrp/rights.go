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

// commands are the first words with which a sender chooses.
var commands = map[string]bridge.Action{"/caption": caption, "/say": announce}

var (
	errNotLocal   = errors.New("sending from the network takes a user who can caption or announce")
	errNotSending = errors.New("the session was not set up for sending")
	errLongText   = msrp.Refuse(msrp.StatusStop, fmt.Sprintf("the text is over the limit of %d bytes", captions.MaxTextSize))
)

func guardsSending(g *auth.Gate) bool { return g.RequiresLogin(caption) || g.RequiresLogin(announce) }

// needsLogin reports whether a login could get a peer more of what it wants.
func needsLogin(g *auth.Gate, wanted sdp.Direction) bool {
	return g.RequiresLogin(bridge.Play) || wanted.Send && guardsSending(g)
}

func (m *member) mayPlay(user auth.Identity) error {
	if g := m.service.opts.Gate; m.admin == nil && g.RequiresLogin(bridge.Play) {
		return g.Permit(user, bridge.Play, m.point.Name)
	}
	return nil
}

// maySend is asked for each message, so a reload can take a right away at once. Unlike
// other rights, these are not open to all while no user has them.
func (m *member) maySend(user auth.Identity, action bridge.Action) error {
	switch g := m.service.opts.Gate; {
	case m.admin != nil:
		return nil
	case guardsSending(g):
		return g.Permit(user, action, m.point.Name)
	case m.local:
		return nil
	}
	return errNotLocal
}

// defaultAction returns what plain text becomes, or why the user may send none.
func (m *member) defaultAction(user auth.Identity) (bridge.Action, error) {
	err := m.maySend(user, caption)
	if err != nil && m.maySend(user, announce) == nil {
		return announce, nil
	}
	return caption, err
}

// mayStay returns an error once the member has lost a right that its session rests on.
func (m *member) mayStay() error {
	g, t := m.service.opts.Gate, m.now()
	if address, connected := t.session.Remote(); connected {
		if err := g.CheckAddress(bridge.Play, address.Addr()); err != nil {
			return err
		}
	}
	if m.admin != nil {
		return m.admin.Check()
	}
	if err := g.CheckAddress(bridge.Play, m.peer.Address.Addr()); err != nil {
		return err
	}
	noPlay := m.mayPlay(t.user)
	_, noSend := m.defaultAction(t.user)
	switch {
	case t.direction.Send:
		return noPlay
	case t.direction.Receive || noPlay != nil:
		return noSend
	}
	return nil
}

// userName is that of the member's login, by SIP or on the admin port.
func (m *member) userName() string {
	if m.admin != nil {
		return m.admin.Name()
	}
	return m.now().user.Name()
}

// Screen implements msrp.Receiver.
func (m *member) Screen(contentType string) error {
	t := m.now()
	if _, err := m.defaultAction(t.user); err != nil {
		return err
	}
	if !t.direction.Receive { // RFC 4975 8.9
		return errNotSending
	}
	return content.Screen(contentType)
}

// Receive implements msrp.Receiver.
func (m *member) Receive(message msrp.Message) error {
	text, err := content.Text(message)
	if err == nil {
		err = m.act(text)
	}
	if err != nil {
		m.log.Debug("MSRP message refused", "error", err)
	}
	return err
}

func (m *member) act(text string) error {
	user := m.now().user
	action, _ := m.defaultAction(user)
	text = strings.TrimSpace(text)
	word := text[:strings.IndexFunc(text+" ", unicode.IsSpace)]
	if chosen, ok := commands[strings.ToLower(word)]; ok {
		action, text = chosen, strings.TrimSpace(text[len(word):])
	}
	if err := m.maySend(user, action); err != nil {
		return err
	}
	switch {
	case len(text) > captions.MaxTextSize:
		return errLongText
	case captions.Tidy(text) == "":
		return nil
	case action == announce:
		return m.explain(m.point.Announce(text))
	}
	return m.explain(m.point.Caption(text))
}

func (m *member) explain(err error) error {
	if err != nil {
		return fmt.Errorf("point %q: %w", m.point.Name, err)
	}
	return nil
}
