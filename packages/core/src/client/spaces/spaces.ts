import { keyPair, rootGrant, type KeyPair, type KithError, type SpaceKind } from '@kith/auth'
import { deriveKey, toHex, utf8 } from '@kith/log'
import { Signal, until } from '../../base/signal.js'
import type { Snapshot } from '../../data/snapshot.js'
import type { Me } from '../../space/ground.js'
import { sendsPrivate } from '../../space/policy.js'
import type { Space, SpaceOptions } from '../../space/space.js'
import { Forgotten } from '../../storage/forgotten.js'
import { MemoryStorage } from '../../storage/memory.js'
import { Records } from '../../storage/records.js'
import type { Link } from '../../sync/link.js'
import type { EditableView } from './editable-view.js'
import { OpenSpace, type Premises } from './open-space.js'
import type { Copier } from './workbench.js'

/** How many spaces upload at a time when nobody has them open. */
const BACKGROUND_SPACES = 8

/** A space that stays open until it is released. */
export interface Hold {
  readonly open: OpenSpace
  release(): void
}

/** The secret of one of an identity's derived spaces. */
export const spaceSecret = (
  { secret }: KeyPair,
  purpose: string,
  parts: (string | number)[] = [],
): Uint8Array => deriveKey(secret, `space-${purpose}`, utf8(JSON.stringify(parts)))

interface Slot {
  readonly open: OpenSpace
  holds: number
}

/** One identity's open spaces. Each is open once, for as long as someone holds it or it has work to finish. */
export class Spaces {
  /** Why an import has left nothing at the id that it gave. */
  readonly unusable: Map<string, KithError> = new Map()
  /** Fires with each space before it starts. */
  readonly created: Signal<Space> = new Signal()
  readonly forgotten: Forgotten
  readonly #premises: Premises
  /** By id, what a space must wait for before it loads again. */
  readonly #evictions = new Map<string, Promise<void>>()
  readonly #slots = new Map<string, Slot>()
  readonly #closing = new Set<Promise<void>>()
  #isSweeping = false
  #sweepAgain = false
  #closed = false

  constructor(me: Me, records: Records, links: readonly Link[]) {
    const copy: Copier = (snapshot, ...name) => this.saveCopy(this.secretFor(...name), snapshot)
    this.forgotten = new Forgotten(records)
    this.#premises = { me, records, links, copy, flushAll: () => this.flush() }
  }

  get open(): OpenSpace[] {
    return [...this.#slots.values()].map(({ open }) => open)
  }

  get all(): Space[] {
    return this.open.map(({ space }) => space)
  }

  /** Whether they are closing or closed. A space that was opened now would never be closed. */
  get closed(): boolean {
    return this.#closed
  }

  /** The space with this id, if it is open. */
  find(id: string): Space | undefined {
    return this.#slots.get(id)?.open.space
  }

  hold(id: string, options: SpaceOptions = {}): Hold {
    const known = this.#slots.get(id)
    const slot =
      known && !known.open.space.life.failure && !known.open.space.renewal ? known : this.#create(id, options)
    let isHeld = true
    slot.open.space.adopt(options)
    slot.holds++
    const release = (): void => {
      if (isHeld) slot.holds--
      isHeld = false
      this.#closeIfDone(slot)
    }
    return { open: slot.open, release }
  }

  /** Holds the space whose key is made from `secret`, with this identity as its owner. */
  holdOwn(secret: Uint8Array, kind: SpaceKind, options: Omit<SpaceOptions, 'root'> = {}): Hold {
    const key = keyPair(secret)
    return this.hold(toHex(key.publicKey), {
      ...options,
      root: rootGrant(key, this.#premises.me.identity.did, kind),
    })
  }

  /** A space that has failed, is empty, and touches neither storage nor a link: what is left of one that was erased. */
  husk(id: string, failure: KithError): Hold {
    const open = new OpenSpace(id, {
      ...this.#premises,
      records: new Records(new MemoryStorage(), []),
      links: [],
    })
    open.space.life.fail(failure)
    return { open, release() {} }
  }

  /**
   * Closes a space at once, under its holders and with no further write. It stays closed while `erase` runs, which
   * gives whether it did.
   */
  async evict(id: string, erase: () => Promise<boolean>): Promise<void> {
    const open = this.#slots.get(id)?.open
    this.#slots.delete(id)
    const closing = [open?.fence.shut(), open?.space.close(), this.#evictions.get(id), ...this.#closing]
    const erasing = Promise.allSettled(closing).then(erase)
    const over = erasing
      .catch(() => false)
      .then((isErased) => {
        if (this.#evictions.get(id) === over) this.#evictions.delete(id)
        this.forgotten.outdate()
        open?.evicted.emit(isErased)
        open?.space.changed.emit()
      })
    this.#evictions.set(id, over)
    await over
    await erasing
  }

  /** Closes every space at once. What is not saved by now is given up. */
  async abandon(): Promise<void> {
    const { open } = this
    this.#closed = true
    await Promise.allSettled([
      ...open.flatMap(({ fence, space }) => [fence.shut(), space.close()]),
      ...this.#closing,
    ])
    for (const { space } of open) space.changed.emit()
    this.#slots.clear()
  }

  /** The secret of a space key that all of this identity's devices arrive at without talking. */
  secretFor(purpose: string, ...parts: (string | number)[]): Uint8Array {
    return spaceSecret(this.#premises.me.identity, purpose, parts)
  }

  /**
   * Makes a private space from a snapshot, unless the one with this `secret` exists already, and gives its URL once it is
   * saved. `then` can go on editing it.
   */
  async saveCopy(
    secret: Uint8Array,
    snapshot: Snapshot,
    then?: (view: EditableView) => void,
  ): Promise<string> {
    const { open, release } = this.holdOwn(secret, snapshot.kind)
    const { space } = open
    try {
      const view = open.viewOf(snapshot.kind)
      await view.whenStarted()
      if (!space.log.roster.fold.root) {
        view.fill(snapshot, 'copy')
        then?.(view)
      }
      await space.flush()
      return space.url
    } finally {
      release()
    }
  }

  /** Saves every edit. */
  flush(): Promise<unknown> {
    return Promise.all(this.all.map((space) => space.flush()))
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

  /** Closes every space. `last` can still write to them. Rejects if an edit could not be saved. */
  async close(last: () => Promise<void>): Promise<void> {
    for (const space of this.all) space.calls.now()
    // A private copy that is being made needs the space that it copies.
    await Promise.all(
      this.all.map((space) => until(space.changed, () => !space.losses.busy && !space.life.importing)),
    )
    await Promise.all(this.#closing)
    for (const space of this.all) space.flushEdits()
    await last()
    this.#closed = true
    const results = await Promise.allSettled([...this.all.map((space) => space.close()), ...this.#closing])
    for (const space of this.all) space.changed.emit()
    this.#slots.clear()
    for (const result of results) if (result.status === 'rejected') throw result.reason
  }

  #create(id: string, options: SpaceOptions): Slot {
    const slot = { open: new OpenSpace(id, this.#premises), holds: 0 }
    const { space, files } = slot.open
    const failure = this.unusable.get(id)
    const renewal = this.find(id)?.renewal ?? this.#evictions.get(id)
    this.#slots.set(id, slot)
    this.created.emit(space)
    space.adopt(options)
    if (failure) space.life.fail(failure)
    else if (options.isNew) space.open()
    else void space.load(() => Promise.all([files.load(), this.#recall(space)]), renewal)
    space.changed.on(() => this.#closeIfDone(slot))
    return slot
  }

  /** A space that was forgotten may be on a server, even if it is this identity's own. */
  async #recall({ id, store, life }: Space): Promise<void> {
    if (!(await this.forgotten.has(id))) return
    store.setNote('forgotten', true)
    store
      .flush()
      .then(() => (life.closed ? undefined : this.forgotten.set(id, false)))
      .catch(() => {})
  }

  #closeIfDone(slot: Slot): void {
    const { space } = slot.open
    if (space.renewal) return this.#renew(slot, space.renewal)
    if (slot.holds > 0 || space.life.closed || this.#closed) return
    space.flushEdits()
    if (slot.open.busy || !space.store.saved) return
    if (this.#slots.get(space.id) === slot) this.#slots.delete(space.id)
    this.#await(space.close())
  }

  /** Whoever holds a space that has closed itself opens it anew. If nobody does, the uploads do. */
  #renew(slot: Slot, renewal: Promise<void>): void {
    const { id } = slot.open.space
    const forget = (): boolean => this.#slots.get(id) === slot && this.#slots.delete(id)
    this.#await(renewal.finally(forget).then(() => this.uploadUnsent()))
  }

  /** Has `close` wait for a space that is on its way out. */
  #await(work: Promise<void>): void {
    const closing = work.catch(() => {})
    this.#closing.add(closing)
    void closing.then(() => this.#closing.delete(closing))
  }

  async #sweep(): Promise<void> {
    const { records, me, links } = this.#premises
    const isOnline = (): boolean =>
      !this.#closed && links.some((link) => link.kind !== 'tabs' && link.phase === 'connected')
    while (this.#sweepAgain && isOnline()) {
      this.#sweepAgain = false
      const marked = (await records.at('unsent').list()).filter(
        ({ body }) => sendsPrivate(me) || body[0] !== 0,
      )
      const resume = ({ space, files }: OpenSpace): void => {
        space.routes.markedBefore()
        files.refresh()
        space.routes.changed()
      }
      // Open spaces need no turn. By the time it came, they might have taken their marks away themselves.
      const ids: string[] = []
      for (const { name } of marked) {
        const slot = this.#slots.get(name)
        if (slot) resume(slot.open)
        else ids.push(name)
      }
      const upload = async (): Promise<void> => {
        for (let id = ids.pop(); id && isOnline(); id = ids.pop()) {
          if (!/^[0-9a-f]{64}$/.test(id)) continue
          // It may have been erased since the marks were listed.
          await this.#evictions.get(id)
          if (!(await records.at('unsent').get(id)) || this.#evictions.has(id) || !isOnline()) continue
          const { open, release } = this.hold(id)
          resume(open)
          await until(open.space.changed, () => !open.busy || open.space.life.closed)
          release()
        }
      }
      await Promise.all(Array.from({ length: BACKGROUND_SPACES }, upload))
    }
  }
}
