package main

import (
	"context"
	"fmt"
	"slices"
	"strconv"
)

// samples are the values of one metric, one for each run.
type samples []float64

func (s samples) quantile(q float64) float64 {
	if len(s) == 0 {
		return 0
	}
	return slices.Sorted(slices.Values(s))[int(q*float64(len(s)-1)+0.5)]
}

func (s samples) median() float64 { return s.quantile(0.5) }

func (s samples) String() string {
	return fmt.Sprintf("%s (%s to %s)", round(s.median()), round(s.quantile(0)), round(s.quantile(1)))
}

// dividedBy divides each run's value by the same run's in other.
func (s samples) dividedBy(other samples) (ratios samples) {
	for i, v := range s {
		ratios = append(ratios, v/other[i])
	}
	return ratios
}

func round(v float64) string {
	if v >= 100 {
		return strconv.FormatFloat(v, 'f', 0, 64)
	}
	return strconv.FormatFloat(v, 'g', 3, 64)
}

// metric is one result of a run. Its name includes its unit.
type metric struct {
	name  string
	value float64
}

// candidate is one side of a comparison.
type candidate struct {
	name string
	run  func(context.Context) ([]metric, error)
}

// results holds the samples by candidate and metric.
type results map[[2]string]samples

func (r results) of(candidate, metric string) samples { return r[[2]string{candidate, metric}] }

// compare runs the candidates in turn, b.runs times, and prints their metrics.
func (b *bench) compare(ctx context.Context, title string, candidates ...candidate) (results, error) {
	return b.tabulate(title, func(record func(string, []metric)) error {
		for _, c := range candidates {
			metrics, err := c.run(ctx)
			if err != nil {
				return fmt.Errorf("%s: %w", c.name, err)
			}
			record(c.name, metrics)
		}
		return nil
	})
}

// tabulate calls run b.runs times, and prints the metrics that it records for each candidate.
func (b *bench) tabulate(title string, run func(record func(candidate string, metrics []metric)) error) (results, error) {
	fmt.Printf("\n%s\n", title)
	r := make(results)
	var order [][2]string
	record := func(candidate string, metrics []metric) {
		for _, m := range metrics {
			key := [2]string{candidate, m.name}
			r[key] = append(r[key], m.value)
			if len(r[key]) == 1 {
				order = append(order, key)
			}
		}
	}
	for range b.runs {
		if err := run(record); err != nil {
			return nil, err
		}
	}
	for _, key := range order {
		fmt.Printf("  %-20s %-24s %v\n", key[0], key[1], r[key])
	}
	return r, nil
}

func show(what string, s samples) { fmt.Printf("  %-43s %v\n", what, s) }

func atMost(what string, s samples, target float64) {
	printVerdict(what, s, "at most", target, s.median() <= target)
}

func atLeast(what string, s samples, target float64) {
	printVerdict(what, s, "at least", target, s.median() >= target)
}

func printVerdict(what string, s samples, bound string, target float64, met bool) {
	verdict := "MISSED"
	if met {
		verdict = "met"
	}
	fmt.Printf("  %-43s %-26v %s: %s %s\n", what, s, verdict, bound, round(target))
}
