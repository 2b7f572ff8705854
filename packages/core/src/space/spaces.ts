import { keyPair, rootGrant, type KithError, type SpaceKind } from '@kith/auth'
import { deriveKey, toHex, utf8 } from '@kith/log'
import type { Session } from '../identity/session.js'
import { until } from '../signal.js'
import { Space, type SpaceOptions } from './space.js'

/** How many spaces upload at a time when nobody has them open. */
const BACKGROUND_SPACES = 8

/** A space that stays open until it is released. */
export interface Hold {
  readonly space: Space
  release(): void
}

/** One identity's open spaces. Each is open once, for as long as someone holds it or it has work to finish. */
export class Spaces {
  /** Why an import has left nothing at the id that it gave. */
  readonly unusable: Map<string, KithError> = new Map()
  readonly #session: Session
  readonly #open = new Map<string, { space: Space; holds: number }>()
  readonly #closing = new Set<Promise<void>>()
  #isSweeping = false
  #sweepAgain = false
  #closed = false

  constructor(session: Session) {
    this.#session = session
  }

  get all(): Space[] {
    return [...this.#open.values()].map(({ space }) => space)
  }

  /** Whether they are closing or closed. A space that was opened now would never be closed. */
  get closed(): boolean {
    return this.#closed
  }

  /** The space with this id, if it is open. */
  find(id: string): Space | undefined {
    return this.#open.get(id)?.space
  }

  hold(id: string, options: SpaceOptions = {}): Hold {
    let slot = this.#open.get(id)
    if (slot?.space.failure) slot = undefined
    if (slot) slot.space.adopt(options)
    else this.#open.set(id, (slot = this.#create(id, options)))
    const held = slot
    let isHeld = true
    held.holds++
    return {
      space: held.space,
      release: () => {
        if (isHeld) held.holds--
        isHeld = false
        this.#closeIfDone(held)
      },
    }
  }

  /** Holds the space whose key is made from `secret`, with this identity as its owner. */
  holdOwn(secret: Uint8Array, kind: SpaceKind, options: Omit<SpaceOptions, 'root'> = {}): Hold {
    const key = keyPair(secret)
    return this.hold(toHex(key.publicKey), {
      ...options,
      root: rootGrant(key, this.#session.identity.did, kind),
    })
  }

  /** The secret of a space key that all of this identity's devices arrive at without talking. */
  secretFor(purpose: string, ...parts: (string | number)[]): Uint8Array {
    return deriveKey(this.#session.identity.secret, `space-${purpose}`, utf8(JSON.stringify(parts)))
  }

  /** Uploads what earlier runs and closed tabs have left unsent. */
  uploadUnsent(): void {
    this.#sweepAgain = true
    if (this.#isSweeping) return
    this.#isSweeping = true
    void this.#sweep()
      .catch(() => {})
      .finally(() => (this.#isSweeping = false))
  }

  /** Closes every space. Rejects if an edit could not be saved. */
  async close(): Promise<void> {
    for (const space of this.all) space.calls.now()
    // A private copy that is being made needs the space that it copies.
    await Promise.all(
      this.all.map((space) => until(space.changed, () => !space.losses.busy && !space.importing)),
    )
    for (const space of this.all) space.flushEdits()
    await this.#session.index.flush()
    this.#closed = true
    const results = await Promise.allSettled([...this.all.map((space) => space.close()), ...this.#closing])
    for (const space of this.all) space.changed.emit()
    this.#open.clear()
    for (const result of results) if (result.status === 'rejected') throw result.reason
  }

  #create(id: string, options: SpaceOptions): { space: Space; holds: number } {
    const slot = { space: new Space(this.#session, id, options), holds: 0 }
    slot.space.failure = this.unusable.get(id) ?? null
    slot.space.changed.on(() => this.#closeIfDone(slot))
    return slot
  }

  #closeIfDone(slot: { space: Space; holds: number }): void {
    const { space } = slot
    if (slot.holds > 0 || space.closed || this.#closed) return
    space.flushEdits()
    if (space.busy || !space.store.saved) return
    if (this.#open.get(space.id) === slot) this.#open.delete(space.id)
    const closing = space.close().catch(() => {})
    this.#closing.add(closing)
    void closing.then(() => this.#closing.delete(closing))
  }

  async #sweep(): Promise<void> {
    const { unsent, config, links } = this.#session
    const sendsPrivate = config.backup || config.sharePolicy !== 'explicit'
    const isOnline = (): boolean =>
      !this.#closed && links.some((link) => link.kind !== 'tabs' && link.phase === 'connected')
    while (this.#sweepAgain && isOnline()) {
      this.#sweepAgain = false
      const marked = (await unsent.list()).filter(({ body }) => sendsPrivate || body[0] !== 0)
      const resume = (space: Space): void => {
        space.routes.markedBefore()
        space.files.refresh()
        space.routes.changed()
      }
      // Open spaces need no turn. By the time it came, they might have taken their marks away themselves.
      const ids: string[] = []
      for (const { name } of marked) {
        const space = this.find(name)
        if (space) resume(space)
        else ids.push(name)
      }
      const upload = async (): Promise<void> => {
        for (let id = ids.pop(); id && isOnline(); id = ids.pop()) {
          if (!/^[0-9a-f]{64}$/.test(id)) continue
          const { space, release } = this.hold(id)
          resume(space)
          await until(space.changed, () => !space.busy || space.closed)
          release()
        }
      }
      await Promise.all(Array.from({ length: BACKGROUND_SPACES }, upload))
    }
  }
}
