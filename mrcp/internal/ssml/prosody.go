package ssml

import (
	"math"
	"strconv"
	"strings"
)

// The range of a speed, and the greatest gain.
const (
	MinSpeed = 0.1
	MaxSpeed = 10.0
	MaxGain  = 10.0
)

var (
	speeds = map[string]float64{"x-slow": 0.5, "slow": 0.75, "medium": 1, "default": 1, "fast": 1.35, "x-fast": 1.8}
	gains  = map[string]float64{"silent": 0, "x-soft": 0.25, "soft": 0.5, "medium": 1, "default": 1, "loud": 1.4, "x-loud": 2}
)

// ParseSpeed reads a prosody rate as a multiplier: a name, a number or a percentage.
func ParseSpeed(value string) (float64, bool) {
	speed, ok := speeds[value]
	if !ok {
		speed = multiplier(value, 1)
	}
	return speed, speed >= MinSpeed && speed <= MaxSpeed
}

// ParseGain reads a prosody volume as a multiplier: a name, a number of which 100 is
// normal, a percentage or decibels.
func ParseGain(value string) (float64, bool) {
	gain, ok := gains[value]
	if decibels, found := strings.CutSuffix(value, "dB"); found {
		gain = math.Pow(10, number(decibels)/20)
	} else if !ok {
		gain = multiplier(value, 100)
	}
	return gain, gain >= 0 && gain <= MaxGain
}

// multiplier parses a number relative to scale, or a percentage. A signed value
// is a change from 1.
func multiplier(value string, scale float64) float64 {
	digits, percent := strings.CutSuffix(value, "%")
	if percent {
		scale = 100
	}
	if strings.HasPrefix(value, "+") || strings.HasPrefix(value, "-") {
		return 1 + number(digits)/scale
	}
	return number(digits) / scale
}

// number parses s. It returns NaN, which fails every range check, if s is not a
// number.
func number(s string) float64 {
	v, err := strconv.ParseFloat(s, 64)
	if err != nil {
		return math.NaN()
	}
	return v
}
