package main

import (
	"encoding/binary"
	"image"
	"slices"

	"github.com/wmbridge/wmbridge/sdk/plugin"
)

// A sample is blended as colour + picture*keep/keepAll, where colour is already
// multiplied by its alpha, and keep is the rest.
const keepAll = 256

// lanes picks every other byte of a word, which leaves each room to grow to 16 bits.
const lanes = 0x00FF00FF00FF00FF

// sprite is an element that is ready to blend. Its size is even, and zero while
// there is nothing to show.
type sprite struct {
	size    image.Point
	y, u, v []span
}

// span is a run of covered samples in a row of one plane.
type span struct {
	x, y   int
	colour []byte
	keep   uint16   // for all the samples, if keeps is nil
	keeps  []uint16 // for each sample
}

// blend draws the sprite, which must be inside the frame at an even point.
func (s *sprite) blend(frame *plugin.Frame, at image.Point) {
	blendSpans(&frame.Y, s.y, at)
	blendSpans(&frame.U, s.u, at.Div(2))
	blendSpans(&frame.V, s.v, at.Div(2))
}

func blendSpans(p *plugin.Plane, spans []span, at image.Point) {
	for i := range spans {
		s := &spans[i]
		samples := p.Data[(at.Y+s.y)*p.Stride+at.X+s.x:][:len(s.colour)]
		switch {
		case s.keeps != nil:
			for x, keep := range s.keeps {
				samples[x] = s.colour[x] + byte(uint16(samples[x])*keep/keepAll)
			}
		case s.keep == 0:
			copy(samples, s.colour)
		default:
			blendEvenly(samples, s.colour, uint64(s.keep))
		}
	}
}

// blendEvenly takes eight samples at a time, as two sets of four 16-bit lanes,
// since Go has no SIMD for WebAssembly. No sum exceeds 255, so none carries.
func blendEvenly(samples, colour []byte, keep uint64) {
	x := 0
	for ; x+8 <= len(samples); x += 8 {
		word := binary.LittleEndian.Uint64(samples[x : x+8])
		kept := (word&lanes*keep)>>8&lanes | (word>>8&lanes*keep)&^lanes
		binary.LittleEndian.PutUint64(samples[x:x+8], kept+binary.LittleEndian.Uint64(colour[x:x+8]))
	}
	for ; x < len(samples); x++ {
		samples[x] = colour[x] + byte(uint64(samples[x])*keep/keepAll)
	}
}

// appendSpans adds a copy of a row to spans. It leaves out what is transparent,
// and gives each long run of one alpha a span that blends quickly.
func appendSpans(spans []span, y int, colour []byte, keeps []uint16) []span {
	const longRun = 16
	mixedFrom := 0
	addMixed := func(end int) {
		if end > mixedFrom {
			spans = append(spans, span{
				x: mixedFrom, y: y, colour: slices.Clone(colour[mixedFrom:end]), keeps: slices.Clone(keeps[mixedFrom:end]),
			})
		}
	}
	for x, end := 0, 0; x < len(keeps); x = end {
		for end < len(keeps) && keeps[end] == keeps[x] {
			end++
		}
		if end-x < longRun {
			continue
		}
		addMixed(x)
		mixedFrom = end
		if keeps[x] != keepAll {
			spans = append(spans, span{x: x, y: y, colour: slices.Clone(colour[x:end]), keep: keeps[x]})
		}
	}
	addMixed(len(keeps))
	return spans
}
