package server

// This file lists every module of the server.
