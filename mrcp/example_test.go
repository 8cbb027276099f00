package mrcp_test

import (
	"context"
	"fmt"

	"github.com/wmbridge/wmbridge/mrcp"
)

// stenographer is a Recognizer that always hears the same.
type stenographer struct{}

func (stenographer) Recognize(context.Context, mrcp.Utterance) (mrcp.Result, error) {
	return mrcp.Result{Text: "good evening"}, nil
}

func Example() {
	must := func(err error) {
		if err != nil {
			panic(err)
		}
	}
	server, err := mrcp.NewServer(mrcp.ServerOptions{Recognizer: stenographer{}})
	must(err)
	defer server.Close()

	ctx := context.Background()
	session, err := mrcp.Dial(ctx, server.URL(mrcp.V2), mrcp.ClientOptions{Resources: []mrcp.Resource{mrcp.SpeechRecog}})
	must(err)
	defer session.Close()

	call, err := session.Recognize(ctx, mrcp.Recognition{})
	must(err)
	must(session.WriteAudio(utterance(session.Rate())))
	event, err := call.Wait(ctx)
	must(err)
	result, err := mrcp.ParseResult(event)
	must(err)
	fmt.Println(result.Cause, result.Text)
	// Output: success good evening
}
