package forward

import (
	"context"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/module"
)

// Attachment returns the module that runs a Forwarder for each URL in a point's forward
// setting.
func Attachment(senders module.Senders) module.Attachment {
	return module.Attachment{
		Keys: func(settings config.Point) []string { return settings.Forward },
		Start: func(site module.Site, url string) (module.Output, error) {
			original, err := site.Open(context.Background(), module.Original)
			if err != nil {
				return nil, err
			}
			return New(Options{URL: url, Senders: senders, Stream: original, Open: site.Open, Logger: site.Log}), nil
		},
		CloseInBackground: true,
	}
}
