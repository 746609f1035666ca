// Package hil puts the daemon in a loop with an emulated rig.
//
// Emulate plays a rig at the addresses that its file names. Test runs scenario files, in virtual time or against
// the real daemon. Demo and Compare take a bundled plant from experiment to closed loop.
package hil
