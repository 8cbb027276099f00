package asfbridge

import (
	"slices"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// BroadcastHeader returns h as it is sent live. Metadata, such as cover art, is
// left out from the largest down, as far as that brings it within limit bytes.
// The result may still be above the limit.
func BroadcastHeader(h *asf.Header, limit int) ([]byte, error) {
	h = h.AsBroadcast()
	h.Attributes = slices.Clone(h.Attributes)
	for {
		b, err := h.MarshalBinary()
		if err != nil || len(b) <= limit || len(h.Attributes) == 0 {
			return b, err
		}
		slices.SortStableFunc(h.Attributes, func(a, b asf.Attribute) int { return len(a.Value) - len(b.Value) })
		for excess := len(b) - limit; excess > 0 && len(h.Attributes) > 0; h.Attributes = h.Attributes[:len(h.Attributes)-1] {
			last := h.Attributes[len(h.Attributes)-1]
			excess -= len(last.Name) + len(last.Value) + 1
		}
	}
}
