package server

import (
	"slices"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/module"
)

// attachedOutput is a running output of a point.
type attachedOutput struct {
	module.Output
	kind int // the index of its attachment among the modules
	key  string
}

// attach returns the outputs that settings ask for. It keeps those of running whose keys
// have not changed, renews or starts the others, and closes what is left over.
func (p *point) attach(settings config.Point, running []attachedOutput) (outputs []attachedOutput) {
	site := module.Site{Point: p.Name(), Settings: settings, Open: p.variant, ASF: p.asfStream, Log: p.log}
	unused := slices.Clone(running)
	take := func(matches func(attachedOutput) bool) module.Output {
		i := slices.IndexFunc(unused, matches)
		if i < 0 {
			return nil
		}
		output := unused[i].Output
		unused = slices.Delete(unused, i, i+1)
		return output
	}
	for kind, attachment := range p.modules.attachments {
		keys := attachment.Keys(settings)
		isRenewable := func(o attachedOutput) bool {
			_, renews := o.Output.(module.Renewer)
			return o.kind == kind && renews && !slices.Contains(keys, o.key)
		}
		for _, key := range keys {
			output := take(func(o attachedOutput) bool { return o.kind == kind && o.key == key })
			if output == nil {
				if outdated, ok := take(isRenewable).(module.Renewer); ok {
					output = outdated.Renew(site)
				} else {
					output = attachment.Start(site, key)
				}
			}
			outputs = append(outputs, attachedOutput{output, kind, key})
		}
	}
	for _, output := range unused {
		if p.modules.attachments[output.kind].CloseInBackground {
			p.closing.Go(output.Close)
		} else {
			output.Close()
		}
	}
	return outputs
}

// outputBehind reports whether an output will lose packets unless the source is slowed.
func (p *point) outputBehind() bool {
	for _, output := range p.current().outputs {
		if t, ok := output.Output.(module.Throttler); ok && t.Behind() {
			return true
		}
	}
	return false
}
