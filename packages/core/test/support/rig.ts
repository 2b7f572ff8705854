import { expect } from 'vitest'
import { realPlatform } from '../../src/base/platform/platform.js'

/**
 * A platform whose timers run only when it is told, around real sockets that can be made to lose frames.
 * `sent` and `received` have the frames that got through, and `dials` the time of each dial.
 */
export function rig() {
  const timers = new Set()
  const self = {
    time: Date.now(),
    sent: [],
    received: [],
    dials: [],
    /** How many of the next frames from the server are lost. */
    lose: 0,
    /** Sockets that were dialled before this many dials pass nothing, and never close. */
    deadBefore: 0,
    /** Runs the timers of the next `ms`, in order. */
    advance(ms) {
      const end = self.time + ms
      for (let next; (next = self.next()) && next.at <= end;) {
        timers.delete(next)
        self.time = Math.max(self.time, next.at)
        next.run()
      }
      self.time = end
    },
    next: () => [...timers].sort((a, b) => a.at - b.at)[0],
    /** Lets time pass, a second at each look, until `holds`. */
    until: (holds) => expect.poll(() => holds() || void self.advance(1000)).toBe(true),
    platform: {
      now: () => Math.floor(self.time),
      after(ms, run) {
        const timer = { at: self.time + ms, run }
        timers.add(timer)
        return () => timers.delete(timer)
      },
      openSocket(url) {
        const socket = realPlatform.openSocket(url)
        const number = self.dials.push(self.time)
        const isAlive = () => number > self.deadBefore
        socket.binaryType = 'arraybuffer'
        return {
          close: () => socket.close(),
          send: (frame) => isAlive() && (self.sent.push(Buffer.from(frame)), socket.send(frame)),
          addEventListener: (type, listener) =>
            socket.addEventListener(type, (event) => {
              if (!isAlive() || (type === 'message' && self.lose > 0 && self.lose--)) return
              if (type === 'message') self.received.push(Buffer.from(event.data))
              listener(event)
            }),
        }
      },
    },
  }
  return self
}

/** The size of some frames. */
export const bytesIn = (frames) => frames.reduce((sum, { length }) => sum + length, 0)
