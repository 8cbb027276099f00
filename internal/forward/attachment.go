package forward

import (
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/module"
)

// Attachment returns the module that runs a Forwarder for each URL in a point's forward
// setting.
func Attachment(senders module.Senders) module.Attachment {
	return module.Attachment{
		Keys: func(settings config.Point) []string { return settings.Forward },
		Start: func(site module.Site, url string) module.Output {
			return New(Options{URL: url, Senders: senders, Stream: site.ASF(module.Original), Open: site.Open, Logger: site.Log})
		},
		CloseInBackground: true,
	}
}
