package server

import (
	"context"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/module"
)

// Claim makes a peer in this process the publisher of a point.
func (s *Server) Claim(name string, peer bridge.Peer) (*bridge.Source, error) {
	name, err := bridge.CleanName(name)
	if err != nil {
		return nil, err
	}
	point, release, err := s.points.Publish(module.PublishRequest{Point: name})
	if err != nil {
		return nil, err
	}
	source, err := point.Claim(peer)
	if err != nil {
		release(false)
		return nil, err
	}
	s.log.Info("source started", "point", point.Name(), "source", peer)
	go func() { // Closing the server closes the point, which ends the source.
		<-source.Done()
		release(false)
	}()
	return source, nil
}

// Subscribe makes a peer in this process a player of a point.
func (s *Server) Subscribe(ctx context.Context, name string, v module.Variant, peer bridge.Peer) (*bridge.Reader, error) {
	name, err := bridge.CleanName(name)
	if err != nil {
		return nil, err
	}
	stream, err := s.points.Open(ctx, name, v)
	if err != nil {
		return nil, err
	}
	return stream.Subscribe(bridge.ReaderOptions{Peer: peer, Role: bridge.RolePlayer})
}
