package host

import (
	"context"
	"encoding/binary"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Looking a name up allocates, so it is done sparingly: at the start, and while every known address fails.
const (
	lookupEvery   = 5 * time.Second
	lookupTimeout = 5 * time.Second
)

// address is a socket address as the kernel takes it. An IPv4 one fills the start of raw.
type address struct {
	raw  unix.RawSockaddrInet6
	size uintptr
}

func newAddress(ip netip.Addr, port uint16) address {
	var a address
	binary.BigEndian.PutUint16((*[2]byte)(unsafe.Pointer(&a.raw.Port))[:], port)
	if ip = ip.Unmap(); ip.Is4() {
		a.raw.Family, a.size = unix.AF_INET, unix.SizeofSockaddrInet4
		(*unix.RawSockaddrInet4)(unsafe.Pointer(&a.raw)).Addr = ip.As4()
		return a
	}
	a.raw.Family, a.size, a.raw.Addr = unix.AF_INET6, unix.SizeofSockaddrInet6, ip.As16()
	if index, err := strconv.ParseUint(ip.Zone(), 10, 32); err == nil {
		a.raw.Scope_id = uint32(index)
	} else if ip.Zone() != "" {
		if link, err := net.InterfaceByName(ip.Zone()); err == nil {
			a.raw.Scope_id = uint32(link.Index)
		}
	}
	return a
}

// locate returns a literal address as it is, and a resolver for a name. It returns neither for nonsense.
func locate(hostPort string) ([]address, *resolver) {
	name, portText, err := net.SplitHostPort(hostPort)
	if err != nil {
		return nil, nil
	}
	port, err := strconv.ParseUint(portText, 10, 16)
	if err != nil {
		return nil, nil
	}
	if ip, err := netip.ParseAddr(name); err == nil {
		return []address{newAddress(ip, uint16(port))}, nil
	}
	r := &resolver{name: name, port: uint16(port)}
	r.worker = newWorker(r.lookUp, func() {})
	return nil, r
}

// resolver keeps the addresses of a host name up to date without blocking its user.
type resolver struct {
	*worker
	name      string
	port      uint16
	notBefore time.Duration
	found     []address // the job's result
}

// latest returns what a finished look-up found, or else the known addresses. It starts a look-up when they have all failed.
func (r *resolver) latest(known []address, allFailed bool) []address {
	switch {
	case r.err != nil:
	case r.busy:
		if r.collect() && len(r.found) > 0 {
			return r.found
		}
	case allFailed && Now() >= r.notBefore:
		r.notBefore = Now() + lookupEvery
		r.start()
	}
	return known
}

func (r *resolver) lookUp() {
	ctx, cancel := context.WithTimeout(context.Background(), lookupTimeout)
	defer cancel()
	ips, _ := net.DefaultResolver.LookupNetIP(ctx, "ip", r.name) // no addresses is the error
	// Most devices listen on IPv4 alone.
	slices.SortStableFunc(ips, func(a, b netip.Addr) int { return a.Unmap().BitLen() - b.Unmap().BitLen() })
	r.found = nil
	for _, ip := range ips {
		r.found = append(r.found, newAddress(ip, r.port))
	}
}
