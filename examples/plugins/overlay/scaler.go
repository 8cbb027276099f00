package main

import (
	"image"
	"image/draw"
)

// pixel is a colour from 0 to 1, multiplied by its alpha.
type pixel struct{ r, g, b, a float32 }

func (p pixel) plus(q pixel) pixel    { return pixel{p.r + q.r, p.g + q.g, p.b + q.b, p.a + q.a} }
func (p pixel) times(f float32) pixel { return pixel{p.r * f, p.g * f, p.b * f, p.a * f} }

// scaler resamples an image by area when it shrinks, and linearly when it grows.
// Unlike those of golang.org/x/image/draw, it can stop after any row.
type scaler struct {
	source        image.Image
	columns, rows []taps
	line          *image.RGBA // one row of the source
	sums          []pixel     // the source's rows, weighted for one row of the result
}

// taps are the weights of neighbouring source pixels in one pixel of the result.
type taps struct {
	first   int
	weights []float32
}

func newScaler(source image.Image, size image.Point) *scaler {
	from := source.Bounds().Size()
	return &scaler{
		source: source, columns: tapsFor(from.X, size.X), rows: tapsFor(from.Y, size.Y),
		line: image.NewRGBA(image.Rect(0, 0, from.X, 1)), sums: make([]pixel, from.X),
	}
}

func tapsFor(from, to int) []taps {
	all := make([]taps, to)
	scale := float64(from) / float64(to)
	for i := range all {
		centre, reach := (float64(i)+0.5)*scale, max(scale, 1)/2
		start, end := max(centre-reach, 0), min(centre+reach, float64(from))
		all[i].first = int(start)
		for at := float64(all[i].first); at < end; at++ {
			all[i].weights = append(all[i].weights, float32((min(at+1, end)-max(at, start))/(end-start)))
		}
	}
	return all
}

// scaleRow fills pixels with row y of the result, faded to an opacity.
func (s *scaler) scaleRow(pixels []pixel, y int, opacity float32, work *budget) {
	clear(s.sums)
	for i, weight := range s.rows[y].weights {
		draw.Draw(s.line, s.line.Rect, s.source, image.Pt(0, s.rows[y].first+i), draw.Src)
		weight *= opacity / 255
		for x := range s.sums {
			c := s.line.Pix[4*x : 4*x+4]
			s.sums[x] = s.sums[x].plus(pixel{float32(c[0]), float32(c[1]), float32(c[2]), float32(c[3])}.times(weight))
		}
		*work -= budget(len(s.sums))
	}
	for x, column := range s.columns {
		var sum pixel
		for i, weight := range column.weights {
			sum = sum.plus(s.sums[column.first+i].times(weight))
		}
		pixels[x] = sum
	}
	*work -= budget(2 * len(pixels)) // with their conversion to YUV
}
