import { KithError } from '@kith/auth'
import { utf8 } from '@kith/log'
import type { Peer, Presence } from '../api/presence.js'
import type { Unsubscribe } from '../api/values.js'
import { Signal, subscribeTo } from '../base/signal.js'
import { encodeValue } from '../base/values/encoding.js'
import type { Fields, Value } from '../base/values/shape.js'
import { clean, cleanFields } from '../base/values/value.js'
import { checkNotShutOut, type Standing } from '../space/standing.js'
import type { Room } from './room.js'

/** The most that a presence state or a broadcast may take, encoded. */
const MAX_BYTES = 32 * 1024

const NOBODY: readonly never[] = Object.freeze([])

function encoded(value: Value, what: string): string {
  const text = encodeValue(value)
  if (utf8(text).length <= MAX_BYTES) return text
  throw new KithError(
    'too-large',
    `${what} may take at most ${MAX_BYTES} bytes. Put larger values in the data.`,
  )
}

/** Runs `enter` for the room of an object's space, now or later, until the result is called or the object is closed. */
export type InRoom = (enter: (room: Room) => () => void) => Unsubscribe

/** One `presence()` call. */
export class LivePresence<P extends object> implements Presence<P> {
  readonly #changed = new Signal()
  readonly #stop: Unsubscribe
  #state: Fields
  #room: Room | null = null

  constructor(inRoom: InRoom, state: P) {
    this.#state = cleanFields(state, 'A presence state')
    encoded(this.#state, 'A presence state')
    this.#stop = inRoom((room) => {
      const stop = room.changed.on(() => this.#changed.emit())
      this.#room = room
      room.show(this, this.#state)
      return () => {
        stop()
        this.#room = null
        room.show(this, null)
        this.#changed.emit()
      }
    })
  }

  get peers(): readonly Peer<P>[] {
    // What the others send is taken on trust to have this caller's shape.
    return (this.#room?.peers.length ? this.#room.peers : NOBODY) as unknown as readonly Peer<P>[]
  }

  set(partial: Partial<P>): void {
    cleanFields(partial, 'A presence state')
    const state = cleanFields({ ...this.#state, ...partial }, 'A presence state')
    if (encoded(state, 'A presence state') === encodeValue(this.#state)) return
    this.#state = state
    this.#room?.show(this, state)
  }

  leave(): void {
    this.#stop()
  }

  subscribe(listener: (peers: readonly Peer<P>[]) => void): Unsubscribe {
    return subscribeTo(
      (look) => this.#changed.on(look),
      () => [this.peers],
      () => listener(this.peers),
    )
  }
}

/** Sends a value to the others who have the space open. */
export function broadcast(inRoom: InRoom, message: unknown, standing: Standing): void {
  const text = encoded(clean(message), 'A broadcast')
  checkNotShutOut(standing)
  let isSent = false
  const stop = inRoom((room) => {
    if (!isSent) room.broadcast(text)
    isSent = true
    return () => {}
  })
  if (isSent) stop()
}
