package live

import (
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"tacet/hil/internal/emulator"
)

// maxClients is the most connections to one port at a time. Further ones are closed at once.
const maxClients = 32

// listener is a TCP port.
type listener struct {
	link    *emulator.Link
	file    *os.File
	fd      int
	bound   string
	clients []*stream
	pending func()
}

func listen(link *emulator.Link, address string) (endpoint, error) {
	socket, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("cannot play %s: %w. %s", strings.Join(link.Devices, " and "), err, listenRemedy(err))
	}
	// The copy of the descriptor keeps the port, outside Go's poller.
	file, err := socket.(*net.TCPListener).File()
	if err := errors.Join(err, socket.Close()); err != nil {
		return nil, err
	}
	l := &listener{link: link, file: file, fd: int(file.Fd()), bound: socket.Addr().String()}
	l.pending = l.accept
	if err := unix.SetNonblock(l.fd, true); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return l, nil
}

func listenRemedy(err error) string {
	switch {
	case errors.Is(err, unix.EADDRINUSE):
		return "Stop the program that has the port, perhaps another emulator, or change the device's url"
	case errors.Is(err, unix.EACCES):
		return "Ports below 1024 need privileges: give the device's url a port such as 1502"
	}
	return "The emulator listens only where the rig file says: give the device's url an address of this machine, such as 127.0.0.1"
}

func (l *listener) address() string { return l.bound }

func (l *listener) watch(set *pollSet) error {
	l.clients = slices.DeleteFunc(l.clients, func(client *stream) bool {
		over := client.ended || client.conn.Broken()
		if over {
			hangUp(client)
		}
		return over
	})
	for _, client := range l.clients {
		client.watch(set)
	}
	set.add(l.fd, l.pending)
	return nil
}

func (l *listener) accept() {
	fd, _, err := unix.Accept4(l.fd, unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC)
	if err != nil {
		return // the client has given up
	}
	if !l.link.Up() || len(l.clients) == maxClients || unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_NODELAY, 1) != nil {
		_ = unix.Close(fd) // nothing was sent on it
		return
	}
	l.clients = append(l.clients, &stream{fd: fd, conn: l.link.Connect()})
}

func hangUp(client *stream) {
	client.conn.Close()
	_ = unix.Close(client.fd) // nothing more can be done for that client
}

func (l *listener) close() error {
	for _, client := range l.clients {
		hangUp(client)
	}
	return l.file.Close()
}
