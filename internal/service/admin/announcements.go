package admin

import (
	"errors"
	"net/http"
	"strconv"
	"time"

	"github.com/wmbridge/wmbridge/internal/text/announce"
)

// SayRequest asks for an announcement. Only one of its fields is set.
type SayRequest struct {
	Text string `json:"text,omitempty"`
	SSML string `json:"ssml,omitempty"`
}

// AnnouncementList is a point's latest announcements.
type AnnouncementList struct {
	Announcements []Announcement `json:"announcements"`
}

// Announcement is the state of one announcement.
type Announcement struct {
	ID    int            `json:"id"`
	Text  string         `json:"text"`
	State announce.State `json:"state"`
	Error string         `json:"error,omitempty"`
	At    time.Time      `json:"at"`
}

func newAnnouncement(a announce.Announcement) Announcement {
	r := Announcement{ID: a.ID, Text: a.Text, State: a.State, At: a.At}
	if a.Err != nil {
		r.Error = a.Err.Error()
	}
	return r
}

func replyAnnouncements(w http.ResponseWriter, announcements []announce.Announcement, err error) error {
	if err != nil {
		return err
	}
	list := AnnouncementList{Announcements: []Announcement{}}
	for _, a := range announcements {
		list.Announcements = append(list.Announcements, newAnnouncement(a))
	}
	reply(w, http.StatusOK, list)
	return nil
}

func (a *api) listAnnouncements(w http.ResponseWriter, r *http.Request) error {
	list, err := a.Announcements(r.PathValue("name"))
	return replyAnnouncements(w, list, err)
}

func (a *api) say(w http.ResponseWriter, r *http.Request) error {
	body, err := decode[SayRequest](w, r)
	if err != nil {
		return err
	}
	var text announce.Text
	switch {
	case body.SSML == "":
		text, err = announce.Plain(body.Text)
	case body.Text == "":
		text, err = announce.SSML(body.SSML)
	default:
		err = errors.New(`give "text" or "ssml", not both`)
	}
	if err != nil {
		return badRequest{err}
	}
	queued, err := a.Say(r.PathValue("name"), text)
	if err == nil {
		reply(w, http.StatusAccepted, newAnnouncement(queued))
	}
	return err
}

func (a *api) cancel(w http.ResponseWriter, r *http.Request) (err error) {
	id := 0
	if query := r.URL.Query(); r.URL.RawQuery != "" {
		if id, err = strconv.Atoi(query.Get("id")); err != nil || id < 1 {
			return badRequest{errors.New("give ?id= and an announcement's number, or nothing to cancel all")}
		}
	}
	list, err := a.Cancel(r.PathValue("name"), id)
	return replyAnnouncements(w, list, err)
}
