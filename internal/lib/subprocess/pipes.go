package subprocess

import "os"

// Pipes are a child's standard input and output.
type Pipes struct {
	Input, Output *os.File // the parent's ends
	Stdin, Stdout *os.File // the child's ends
}

// NewPipes makes the pipes that opts call for.
func NewPipes(opts Options) (*Pipes, error) {
	newInput := os.Pipe
	if opts.Messages {
		newInput = newChannel
	}
	stdin, input, err := newInput()
	if err != nil {
		return nil, err
	}
	output, stdout, err := os.Pipe()
	if err != nil {
		stdin.Close()
		input.Close()
		return nil, err
	}
	return &Pipes{Input: input, Output: output, Stdin: stdin, Stdout: stdout}, nil
}

// CloseParentEnds closes Input and Output.
func (p *Pipes) CloseParentEnds() {
	p.Input.Close()
	p.Output.Close()
}

// CloseChildEnds closes Stdin and Stdout. The parent calls it once the child has its copies.
func (p *Pipes) CloseChildEnds() {
	p.Stdin.Close()
	p.Stdout.Close()
}
