import type { Platform } from '../api/platform.js'

const BEAT_MS = 10_000

/** A socket is probed after this many beats in which nothing came, or nothing went. */
const PROBE_BEATS = 3

/** How many more beats of silence a socket outlasts at first, and at most. */
const LEAST_PATIENCE = 2
const MOST_PATIENCE = 128

/** An upload whose progress cannot be seen is taken to move at least this much in a beat. */
const UNSEEN_BYTES = 200_000

/** A beat that brings less than the first is quiet. One that brings the second is busy, however prompt a probe. */
const QUIET_BYTES = 2048
const BUSY_BYTES = 64 * 1024

/** What a pulse needs of its socket. */
export interface Patient {
  /** The bytes that the socket has yet to hand on. */
  unsent(): number
  /** Whether an answer from the server is awaited. */
  isWaiting(): boolean
  /** Sends something that the server always answers. */
  probe(): void
  /** A beat has passed with next to nothing on the line. If `isClear`, no answer can be stuck in a queue. */
  lull(isClear: boolean): void
  drop(): void
}

/**
 * Tells a slow line from a dead one, for one server's sockets in turn. Any progress counts as life. A page
 * sees none within a frame, so where that may be why a socket fell silent, the next one is given longer.
 */
export class Pulse {
  readonly #platform: Platform
  #patience = LEAST_PATIENCE
  #cancel = (): void => {}
  #now = fresh()

  constructor(platform: Platform) {
    this.#platform = platform
  }

  start(patient: Patient): void {
    this.#cancel = this.#platform.after(BEAT_MS, () => (this.start(patient), this.#beat(patient)), true)
  }

  stop(): void {
    this.#cancel()
    this.#now = fresh()
  }

  sent(bytes: number): void {
    this.#now.mute = 0
    this.#now.unseen += bytes
  }

  /** Bytes have arrived, at either end. `isPartial` says that this socket shows them before a frame is whole. */
  moved(bytes: number, isPartial = false): void {
    const now = this.#now
    now.silent = 0
    now.bytes += bytes
    now.showsProgress ||= isPartial
  }

  /** The server has answered a probe. Gives whether it did so promptly. */
  answered(): boolean {
    const now = this.#now
    now.probe = now.probe === 'sent' || now.probe === 'prompt' ? 'prompt' : 'none'
    return now.probe === 'prompt'
  }

  #beat(patient: Patient): void {
    const now = this.#now
    const unsent = patient.unsent()
    if (unsent < now.unsent) this.moved(now.unsent - unsent)
    const isClear = now.probe === 'prompt' && now.bytes < BUSY_BYTES
    const isUploading = !isClear && now.unseen >= UNSEEN_BYTES
    const isLull = isClear || (now.bytes < QUIET_BYTES && !isUploading)
    if (isClear) this.#patience = LEAST_PATIENCE
    if (!isUploading) now.silent++
    now.unseen = isUploading ? Math.min(now.unseen, 40 * UNSEEN_BYTES) - UNSEEN_BYTES : 0
    now.probe = now.probe === 'sent' || now.probe === 'late' ? 'late' : 'none'
    now.unsent = unsent
    now.bytes = 0
    if (now.silent >= PROBE_BEATS + this.#patience) {
      if (!now.showsProgress) this.#patience = Math.min(MOST_PATIENCE, 4 * this.#patience)
      return patient.drop()
    }
    const isUnsure = isUploading || this.#patience > LEAST_PATIENCE || patient.isWaiting()
    // A probe also tells the server that a client which only listens is still there.
    if (++now.mute >= PROBE_BEATS || now.silent === PROBE_BEATS || (isUnsure && now.probe === 'none')) {
      if (now.probe === 'none') now.probe = 'sent'
      patient.probe()
    }
    if (isLull) patient.lull(isClear)
  }
}

/** What is known of the current socket. */
const fresh = () => ({
  /** Beats since anything came, and since anything went. */
  silent: 0,
  mute: 0,
  /** What has moved in this beat. */
  bytes: 0,
  /** What was sent and may still be on its way, and what the socket held of it at the last beat. */
  unseen: 0,
  unsent: 0,
  /** The last probe. It is `prompt` if it was answered within the beat that it was `sent` in. */
  probe: 'none' as 'none' | 'sent' | 'late' | 'prompt',
  showsProgress: false,
})
