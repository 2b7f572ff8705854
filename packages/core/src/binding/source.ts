import type { Unsubscribe } from '../api/values.js'
import { report } from '../base/signal.js'
import {
  attempt,
  Holds,
  isHydrating,
  selected,
  suspendOn,
  valueOf,
  type Framework,
  type MaybeGetter,
} from './framework.js'

/** One of core's objects. */
export interface Watched {
  watch(listener: () => void): Unsubscribe
  close(): void
}

/** How a source gets its object. */
export interface Recipe<O, K> {
  /** What to open. When a getter gives another value, that is opened in its place. */
  key: MaybeGetter<K>
  /** `from` is the object of `parent`. */
  open(key: K, from: Watched | undefined): O
  /** The same object as a server has it. One with a parent needs none: it is opened from the parent's. */
  openInert?(key: K): O
  /** The source that the object comes from, which stays open with it. */
  parent?: Source<Watched>
}

/** Stands in for a component while a getter runs outside any. */
interface Opener {
  /** Run these to let go of what the getter has opened. */
  readonly leaves: Unsubscribe[]
  readonly provided: unknown
}

let opener: Opener | null = null

/** Runs `run` with `scope` as the scope of what it opens. */
export function opening<V>(scope: Opener, run: () => V): V {
  const outer = opener
  opener = scope
  try {
    return run()
  } finally {
    opener = outer
  }
}

/** The client that has been provided to the caller, if any. */
export const providedTo = (framework: Framework): unknown => (opener ? opener.provided : framework.provided())

/**
 * The core object behind a reactive one. It is open while the scope that made it lasts (until `close()` if there
 * was none), and while anything tracks it, listens to it or waits on it. A later use opens it again, so an
 * object that outlives its component still works.
 */
export class Source<O extends Watched> {
  readonly framework: Framework
  /** The object as last opened. There is none while the first key is pending. */
  object!: O
  readonly #recipe: Recipe<O, unknown>
  readonly #holds = new Holds(() => this.#release())
  readonly #listeners = new Set<() => void>()
  readonly #followers = new Set<() => void>()
  readonly #track: () => void
  #opened: { key: unknown; from: unknown; stop: Unsubscribe } | null = null
  #inert: { key: unknown; from: unknown; object: O | undefined } | null = null
  #stopFollowing: Unsubscribe | null = null
  #isClosed = false

  constructor(framework: Framework, recipe: Recipe<O, unknown>) {
    this.framework = framework
    this.#recipe = recipe
    this.#track = framework.beacon((ping) => this.listen(ping))
    const leave = this.#holds.take()
    try {
      framework.untrack(() => this.current())
    } catch (error) {
      // A key that is still on its way is followed like any other, and readers wait for it.
      if (!framework.isPending(error)) {
        leave()
        throw error
      }
    }
    this.#followKey()
    if (opener) opener.leaves.push(leave)
    else if (framework.own(() => this.hold())) leave()
  }

  /** Whether the object is open. */
  get isOpen(): boolean {
    return this.#opened !== null
  }

  /** The object for the key as it is now. A tracking caller comes to depend on the key. */
  current(): O {
    if (this.object && (this.#isClosed || !this.#holds.isLive)) return this.object
    const { parent, open } = this.#recipe
    const from = parent?.current()
    const key = valueOf(this.#recipe.key)
    const old = this.#opened
    if (old && old.key === key && old.from === from) return this.object
    this.framework.untrack(() => {
      const object = open(key, from)
      const stops = [object.watch(() => this.#tell(this.#listeners)), parent?.hold(), () => object.close()]
      this.object = object
      this.#opened = { key, from, stop: () => stops.forEach((stop) => stop?.()) }
      old?.stop()
      this.#tell(this.#followers)
      // It was given up while its first key was pending.
      if (this.#isClosed || !this.#holds.isLive) this.#release()
    })
    return this.object
  }

  /** Reads from the object, reactively. */
  read<V>(pick: (object: O) => V, same?: (a: V, b: V) => boolean): V {
    const inert = isHydrating(this.framework) && this.#asOnServer()
    return inert ? pick(inert) : selected(this.framework, this.track, () => pick(this.current()), same)
  }

  /** Makes the caller depend on every change of the object. */
  readonly track = (): void => this.#track()

  /** Calls a method, with the object open until its promise settles. What an edit reads stays tracked. */
  call<V>(run: (object: O) => V): V {
    const leave = this.hold()
    let result: V | undefined
    try {
      return (result = run(this.framework.untrack(() => this.current())))
    } finally {
      if (result instanceof Promise) result.then(leave, leave)
      else leave()
    }
  }

  /** Keeps the object open. */
  hold(): Unsubscribe {
    const leave = this.#holds.take()
    const leaveParent = this.#recipe.parent?.hold()
    if (!this.#opened && !this.#isClosed) {
      attempt(() => this.framework.untrack(() => this.current()))
      this.#followKey()
    }
    return () => (leave(), leaveParent?.())
  }

  /** Calls `listener` whenever the object may have changed. */
  listen(listener: () => void): Unsubscribe {
    return this.#add(this.#listeners, listener)
  }

  /** Calls `listener` when another object has taken this one's place. */
  onSwap(listener: () => void): Unsubscribe {
    return this.#add(this.#followers, listener)
  }

  /** Runs `attach` on the object, and on each that takes its place. */
  follow(attach: (object: O) => Unsubscribe): Unsubscribe {
    const hydration = this.framework.hydration()
    const inert = hydration && this.#asOnServer()
    return this.call((object) => {
      let detach = this.framework.untrack(() => attach(inert ?? object))
      let isOn = true
      const move = (): void => {
        detach()
        if (isOn) detach = attach(this.object)
        // The listener, which `attach` calls, may have unsubscribed.
        if (!isOn) detach()
      }
      const stop = this.onSwap(move)
      if (inert) hydration.over.then(move).catch(report)
      return () => ((isOn = false), stop(), detach())
    })
  }

  /** Closes the object for good. */
  close(): void {
    this.#isClosed = true
    this.#release()
  }

  /** What a server has in place of the object. It holds nothing, so it needs no closing. */
  #asOnServer(): O | undefined {
    const { parent, open, openInert } = this.#recipe
    const from = parent && parent.#asOnServer()
    const key = valueOf(this.#recipe.key)
    const old = this.#inert
    if (old && old.key === key && old.from === from) return old.object
    const object = this.framework.untrack(() => (from ? open(key, from) : openInert?.(key)))
    this.#inert = { key, from, object }
    return object
  }

  #add(listeners: Set<() => void>, listener: () => void): Unsubscribe {
    const leave = this.hold()
    const own = (): void => listener()
    listeners.add(own)
    return () => (listeners.delete(own), leave())
  }

  #tell(listeners: Set<() => void>): void {
    if (listeners.size === 0) return
    this.framework.untrack(() => {
      for (const listener of [...listeners]) {
        try {
          if (listeners.has(listener)) listener()
        } catch (error) {
          report(error)
        }
      }
    })
  }

  /** Follows the key even when nobody reads. A bad key's error is thrown to readers. */
  #followKey(): void {
    if (this.#stopFollowing || (typeof this.#recipe.key !== 'function' && !this.#recipe.parent)) return
    this.#stopFollowing = () => {}
    this.#stopFollowing = this.framework.effect(() => suspendOn(this.framework, () => this.current()))
  }

  #release(): void {
    const opened = this.#opened
    this.#stopFollowing?.()
    this.#opened = this.#stopFollowing = null
    opened?.stop()
  }
}
