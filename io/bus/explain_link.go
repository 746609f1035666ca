package bus

import (
	"fmt"
	"os"
	"os/user"
	"strconv"
	"strings"
	"syscall"

	"tacet/internal/rig"
	"tacet/io/wire"
)

func (p Problem) diagnoseLink(d *rig.Device) (cause, remedy string) {
	socket := d.OverTCP()
	switch {
	case p.Kind == NotDraining:
		return d.Address + " is not taking what is sent", "check that the device reads its input"
	case p.Kind == Disconnected && socket:
		return d.Address + " closed the connection", "check whether it restarted, and that no other client holds its only connection"
	case p.Kind == Disconnected:
		return d.Address + " went away", "check the cable and the adapter's supply"
	case p.Cause != 0:
		return fmt.Sprintf("cannot open %s: %v", d.Address, p.Cause), remedies[p.Cause]
	case p.Kind == NoConnection:
		return d.Address + " did not open in time", "check the address, the cable and any firewall"
	case socket:
		remedy = "check the address and the network"
		if syscall.Errno(p.Code) == syscall.ECONNREFUSED {
			remedy = "check the port, and that the device is running (without hardware, start `tacet emulate`)"
		}
		return fmt.Sprintf("cannot connect to %s: %v", d.Address, syscall.Errno(p.Code)), remedy
	default:
		return fmt.Sprintf("cannot open %s: %v", d.Address, syscall.Errno(p.Code)), portRemedy(d.Address, syscall.Errno(p.Code))
	}
}

var remedies = map[wire.Error]string{
	wire.ErrUnknownHost: "check its spelling, or give the IP address",
	wire.ErrNotSerial:   "look for the port under /dev/serial/by-id",
	wire.ErrSettings:    "choose ones that it supports (the Pi's mini UART has no parity)",
	wire.ErrRS485:       "remove rs485: true and use an adapter that switches direction by itself",
}

func portRemedy(path string, errno syscall.Errno) string {
	switch errno {
	case syscall.EBUSY:
		return "stop what holds it: another tacet, a serial monitor, ModemManager or a login console"
	case syscall.EACCES, syscall.EPERM:
		return permissionRemedy(path)
	default:
		return "plug it in, and name it by its link under /dev/serial/by-id, which survives replugging"
	}
}

func permissionRemedy(path string) string {
	info, err := os.Stat(path)
	if err != nil {
		return "give this user access to the folders that lead to it"
	}
	stat, ok := info.Sys().(*syscall.Stat_t)
	if !ok {
		return "give this user access to it"
	}
	var ours []string
	ids, _ := os.Getgroups() // the primary group is enough for the message
	for _, id := range append([]int{os.Getegid()}, ids...) {
		if name := groupName(id); len(ours) == 0 || name != ours[0] {
			ours = append(ours, name)
		}
	}
	group := groupName(int(stat.Gid))
	return fmt.Sprintf("it has mode %03o and group %s, and this process is in %s: join a group that may read and write it "+
		"(usermod -aG, then log in again; for the service, SupplementaryGroups=)", info.Mode().Perm(), group, strings.Join(ours, ", "))
}

func groupName(id int) string {
	if group, err := user.LookupGroupId(strconv.Itoa(id)); err == nil {
		return group.Name
	}
	return strconv.Itoa(id)
}
