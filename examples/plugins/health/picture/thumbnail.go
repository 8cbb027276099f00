package main

import (
	"math"

	"github.com/wmbridge/wmbridge/sdk/plugin"
)

const (
	// cellsAcross is the number of cells on the picture's shorter side. A cell
	// is small enough to show a speaker's lips, and large enough to average out
	// the noise of a codec.
	cellsAcross = 30
	minCell     = 8
	// samplesAcross is the least number of samples that count, on a cell's side.
	samplesAcross = 8
)

// thumbnail is the mean brightness of each cell of a picture, from 0 for black to
// 100 for white.
type thumbnail []float64

func (t *thumbnail) measure(luma *plugin.Plane) {
	cell := max(min(luma.Width, luma.Height)/cellsAcross, minCell)
	columns, rows, step := max(luma.Width/cell, 1), max(luma.Height/cell, 1), cell/samplesAcross
	*t = (*t)[:0]
	for row := range rows {
		top, bottom := row*luma.Height/rows, (row+1)*luma.Height/rows
		for column := range columns {
			left, right := column*luma.Width/columns, (column+1)*luma.Width/columns
			var sum, count int
			for y := top; y < bottom; y += step {
				samples := luma.Row(y)[left:right]
				for x := 0; x < len(samples); x += step {
					sum, count = sum+int(samples[x]), count+1
				}
			}
			mean := float64(sum) / float64(count)
			*t = append(*t, min(max(100*(mean-plugin.BlackLuma)/(plugin.WhiteLuma-plugin.BlackLuma), 0), 100))
		}
	}
}

func (t *thumbnail) mean() float64 {
	var sum float64
	for _, cell := range *t {
		sum += cell
	}
	return sum / float64(len(*t))
}

// areaUpTo returns the percentage of cells that are no brighter than level.
func (t *thumbnail) areaUpTo(level float64) float64 {
	var dark float64
	for _, cell := range *t {
		if cell <= level {
			dark++
		}
	}
	return 100 * dark / float64(len(*t))
}

// differsFrom reports whether any cell has changed by more than noise.
func (t *thumbnail) differsFrom(other thumbnail, noise float64) bool {
	if len(*t) != len(other) {
		return true
	}
	for i, cell := range *t {
		if math.Abs(cell-other[i]) > noise {
			return true
		}
	}
	return false
}
