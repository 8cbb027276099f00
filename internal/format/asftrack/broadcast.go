package asftrack

import (
	"bytes"
	"slices"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// minPacketSize leaves room for a payload's largest usual extensions.
const minPacketSize = 512

// PlayerHeader returns the header that a live stream's players get, and its bytes.
// It has packets of at most maxPacketSize, and is trimmed to limit.
func PlayerHeader(f *bridge.Format, maxPacketSize, limit int) (*asf.Header, []byte, error) {
	h, err := Header(f)
	if err != nil {
		return nil, nil, err
	}
	h = h.AsBroadcast()
	h.File.PacketSize = min(max(h.File.PacketSize, minPacketSize), maxPacketSize)
	raw, err := Trim(h, limit)
	return h, raw, err
}

// BroadcastHeader returns h as it is sent live, trimmed to limit.
func BroadcastHeader(h *asf.Header, limit int) ([]byte, error) { return Trim(h.AsBroadcast(), limit) }

// Trim removes metadata, such as cover art, from h until it fits in limit bytes, starting
// with the largest. It returns the encoded header, which may still be too large.
func Trim(h *asf.Header, limit int) ([]byte, error) {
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

// Carries reports whether a player that was given the header have can play the content of
// next. Both come from PlayerHeader. Some players stop at a change of header, so one is sent
// only when it is needed.
func Carries(have, next *asf.Header) bool {
	// A header with DRM names a key, which may have changed.
	if have.Protected() || next.Protected() {
		a, errHave := have.MarshalBinary()
		b, errNext := next.MarshalBinary()
		return errHave == nil && errNext == nil && bytes.Equal(a, b)
	}
	sameExtension := func(x, y asf.ExtensionSystem) bool { return x.ID == y.ID && x.Size == y.Size }
	differs := func(a asf.Stream) bool {
		b := next.Stream(a.Number)
		if b == nil {
			return true
		}
		ax, ay, _ := have.PixelAspect(&a)
		bx, by, _ := next.PixelAspect(b)
		return a.Type != b.Type || a.Encrypted != b.Encrypted || ax != bx || ay != by || !bytes.Equal(a.TypeData, b.TypeData) ||
			!bytes.Equal(a.ErrorCorrectionData, b.ErrorCorrectionData) || !slices.EqualFunc(extensionsOf(&a), extensionsOf(b), sameExtension)
	}
	return len(have.Streams) == len(next.Streams) && !slices.ContainsFunc(have.Streams, differs)
}

func extensionsOf(s *asf.Stream) []asf.ExtensionSystem {
	if s.Extended == nil {
		return nil
	}
	return s.Extended.Extensions
}
