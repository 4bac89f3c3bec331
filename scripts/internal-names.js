// Members that only the runtime's own classes use. A user's minifier must leave every property name alone, so the build
// for browsers shortens these, which takes about 4% off a page. test/internal-names.test.ts checks that each is safe.
export const internalNames = `
  abandon account addCall addService admit afterMicrotasks allServices announcedClose answering asText attempts
  backoffMs barrier beginItem blocked callEnded callStarted captureContext checkNames closeIfDrained closeNotice
  consumed consumer creditThreshold delayAfter dialAt doneWith drain drainPollMs drained endItems explain failAttempt filled
  flaps flow giveCredit halfClose handshake hasDemand hasInPlace heldBytes heldItemBytes hold holdForCall inCleanContext
  inContext interception interleaves isAccepted isBlocked isConfirming isHalfDuplex isIdle isJoining isNeeded isOver isOverdue
  isRetired isServer isSplitting keepAlive keyring largeMessage lastHeardAt lastNumber lastWroteAt linkEnded linkOpened
  linkRetired lose mayStartCall metadataToSend methodNamed midFrame midRecord mixesNotifications nameLength notified
  onAbort onCallEnd onConnectFailed onDemand onDial onDown onMessage onRoom onServerDown onUp openedAt ordinal outbox
  outgoing own owns partsRead payloadLength peerIsClosing pick place placeFor policy proceed pump readHeader readName
  readPayload receive receiveCall receiveContext receiveCredit receiveItem receiveMetadata receivePart receivePong
  receiveReply redials refusal removeCall retire retries router routes runningCalls scheduler sealAfter sendItem sending sendTexts
  sendsHello sequence serves session setBusy setTargets shun shunnedUntil signalAll startCall startConnectTimer
  starved stopDialling succeeded takeAll takeItem takenBytes tend timeLeftMs totalCalls totals traits turnAway
  turnedAwayAfter unsentBytes unstarted unwrap updateBusy updateKeepAlive wantsMetadata whenEntered whenSent
  withRequestSender wouldMislead
`
  .trim()
  .split(/\s+/);
