# build.sh sets the variables and stages the files.
name: tacet
version: ${VERSION}
arch: ${ARCH}
platform: linux
section: science
priority: optional
maintainer: The tacet authors
license: Apache-2.0
description: |
  certified event-triggered control, learnt from logged data
  tacet learns a feedback law and its trigger from a logged experiment,
  certifies them, and runs them over Modbus or serial. It writes to the
  actuators only on events.
recommends: [systemd]

contents:
  - { src: dist/stage/, dst: /usr, type: tree }
  - { dst: /etc/tacet, type: dir }

scripts:
  postinstall: systemd/packaging/postinst
  preremove: systemd/packaging/prerm
  postremove: systemd/packaging/postrm
