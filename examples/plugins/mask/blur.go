package main

import (
	"encoding/binary"
	"slices"

	"github.com/wmbridge/wmbridge/sdk/plugin"
)

// A convolution can be partly undone. This blur instead discards the detail: it
// keeps only the means of a few large cells, and paints a gradient through them.
const (
	// cellsAcross is the most cells on the shorter side of the mask. A face
	// takes about eight to recognise.
	cellsAcross = 3
	// A cell also has at least minCell pixels a side, and a tenth of the
	// picture's height, so that it spans several letters of a line of text.
	minCell         = 32
	cellsPerPicture = 10
	// sampledRows is the most rows of a cell that count towards its mean.
	sampledRows = 16
	// A gradient has 1<<shadeBits steps from one cell to the next.
	shadeBits = 6
	shades    = 1 << shadeBits
)

type grid struct{ columns, rows int }

func gridFor(width, height, pictureHeight int) grid {
	cell := max(min(width, height)/cellsAcross, minCell, pictureHeight/cellsPerPicture)
	return grid{columns: max(width/cell, 1), rows: max(height/cell, 1)}
}

// blur holds the buffers that are reused from frame to frame.
type blur struct {
	means []int  // of a row of cells
	bands []byte // for each row of cells, the gradient through its means
}

func (b *blur) apply(p *plugin.Plane, g grid) {
	b.means = slices.Grow(b.means[:0], g.columns)[:g.columns]
	b.bands = slices.Grow(b.bands[:0], g.rows*p.Width)[:g.rows*p.Width]
	band := func(row int) []byte { return b.bands[row*p.Width:][:p.Width] }
	for row := range g.rows {
		b.measure(p, row*p.Height/g.rows, (row+1)*p.Height/g.rows)
		for x, samples := 0, band(row); x < len(samples); x++ {
			before, after, shade := between(x, p.Width, g.columns)
			samples[x] = mix(b.means[before], b.means[after], shade)
		}
	}
	lastBefore, lastShade := -1, 0
	for y := range p.Height {
		before, after, shade := between(y, p.Height, g.rows)
		if before == lastBefore && shade == lastShade {
			copy(p.Row(y), p.Row(y-1))
		} else {
			mixRows(p.Row(y), band(before), band(after), shade)
		}
		lastBefore, lastShade = before, shade
	}
}

// measure sets the means of the cells whose rows are from top up to bottom.
func (b *blur) measure(p *plugin.Plane, top, bottom int) {
	step := (bottom - top + sampledRows - 1) / sampledRows
	for column := range b.means {
		left, right := column*p.Width/len(b.means), (column+1)*p.Width/len(b.means)
		var sum, count int
		for y := top; y < bottom; y += step {
			for _, sample := range p.Row(y)[left:right] {
				sum += int(sample)
			}
			count += right - left
		}
		b.means[column] = (sum + count/2) / count
	}
}

// between returns the two cells whose centres a sample lies between, and how
// many shades it is towards the second.
func between(sample, samples, cells int) (before, after, shade int) {
	position := (2*sample+1)*cells*shades/(2*samples) - shades/2
	position = min(max(position, 0), (cells-1)*shades)
	before = position >> shadeBits
	return before, min(before+1, cells-1), position & (shades - 1)
}

func mix(a, b, shade int) byte { return byte((a*(shades-shade) + b*shade) >> shadeBits) }

// mixRows is mix for whole rows. It takes eight samples at a time, as two sets of
// four 16-bit lanes, since Go has no SIMD for WebAssembly.
func mixRows(dst, a, b []byte, shade int) {
	const lanes = 0x00FF00FF00FF00FF
	weightA, weightB := uint64(shades-shade), uint64(shade)
	x := 0
	for ; x+8 <= len(dst); x += 8 {
		wordA, wordB := binary.LittleEndian.Uint64(a[x:x+8]), binary.LittleEndian.Uint64(b[x:x+8])
		even := (wordA&lanes*weightA + wordB&lanes*weightB) >> shadeBits & lanes
		odd := (wordA>>8&lanes*weightA + wordB>>8&lanes*weightB) >> shadeBits & lanes
		binary.LittleEndian.PutUint64(dst[x:x+8], even|odd<<8)
	}
	for ; x < len(dst); x++ {
		dst[x] = mix(int(a[x]), int(b[x]), shade)
	}
}
