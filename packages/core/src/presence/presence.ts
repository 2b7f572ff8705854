import { KithError } from '@kith/auth'
import { utf8 } from '@kith/log'
import type { Peer, Presence } from '../api/presence.js'
import type { Unsubscribe } from '../api/values.js'
import { noAccess } from '../errors.js'
import type { Access } from '../live.js'
import { closedError } from '../runtime.js'
import { Signal } from '../signal.js'
import { encodeValue } from '../values/encoding.js'
import { clean, cleanFields, type Fields, type Value } from '../values/value.js'
import { Room } from './room.js'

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

/** Runs `enter` for the room of the space that is open, now or later, until the result or `close()` is called. */
function inRoom({ opening, closing, checkOpen }: Access, enter: (room: Room) => () => void): Unsubscribe {
  checkOpen()
  if (opening.runtime.closed) throw closedError()
  let exit = opening.space && enter(Room.of(opening.space))
  const stopFollowing = opening.bound.on(({ space }) => {
    exit?.()
    exit = enter(Room.of(space))
  })
  const stop = (): void => {
    stopFollowing()
    forget()
    exit?.()
    exit = null
  }
  const forget = closing.on(stop)
  return stop
}

/** One `presence()` call. */
export class LivePresence<P extends object> implements Presence<P> {
  readonly #changed = new Signal()
  readonly #stop: Unsubscribe
  #state: Fields
  #room: Room | null = null

  constructor(access: Access, state: P) {
    this.#state = cleanFields(state, 'A presence state')
    encoded(this.#state, 'A presence state')
    this.#stop = inRoom(access, (room) => {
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
    let seen = this.peers
    const stop = this.#changed.on(() => seen === this.peers || listener((seen = this.peers)))
    listener(seen)
    return stop
  }
}

/** Sends a value to the others who have the space open. */
export function broadcast(access: Access, message: unknown): void {
  const text = encoded(clean(message), 'A broadcast')
  const { state, code } = access.opening.standing
  if (state === 'deleted') throw noAccess('deleted')
  if (state === 'denied') throw new KithError('forbidden', noAccess(code!).message)
  let isSent = false
  const stop = inRoom(access, (room) => {
    if (!isSent) room.broadcast(text)
    isSent = true
    return () => {}
  })
  if (isSent) stop()
}

/** Listens to the others' broadcasts. */
export const onMessage = <M>(access: Access, listener: (message: M, fromDid: string) => void): Unsubscribe =>
  inRoom(access, (room) => room.messages.on(({ message, from }) => listener(message as M, from)))
