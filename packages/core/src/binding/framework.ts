import type { Unsubscribe } from '../api/values.js'

/** A computation that belongs to no component. */
export interface Memo<V> {
  readonly read: () => V
  readonly dispose: () => void
}

/** A stretch in which a framework adopts HTML from a server, and needs the values that the server rendered. */
export interface Hydration {
  /** Makes the caller run again when it is over. */
  readonly track: () => void
  readonly over: Promise<void>
}

/** What a binding lends of its framework. */
export interface Framework {
  /** Whether this is the framework's build for servers, in which nothing is reactive. */
  readonly isServer: boolean
  /** Whether a bundler has built this code for rendering on a server. */
  readonly isServerBundle: boolean
  /** Whether lists are keyed by identity, so that an item must be one object through all its edits. */
  readonly hasLiveRows: boolean
  /** A key under which a live item gives itself, so that the framework neither copies it nor wraps it. */
  readonly proxyKey?: symbol
  /** Whether `subscribe` ends with the scope that called it. */
  readonly ownsSubscriptions: boolean
  /** Whether a component is being set up. */
  isRendering(): boolean
  /** The client that a component above has provided. */
  provided(): unknown
  /** The hydration that the caller is part of. */
  hydration(): Hydration | null
  /** Whether this was thrown by reading an async value that has not arrived. */
  isPending(thrown: unknown): boolean
  /** Runs `run` so that what it reads is no dependency of the caller. */
  untrack<V>(run: () => V): V
  /** Runs `start` now, and what it returns when the calling scope ends. False if there is no scope. */
  own(start: () => Unsubscribe): boolean
  /** Gives a function that makes its caller depend on `ping`. `start` is in force while anyone does. */
  beacon(start: (ping: () => void) => Unsubscribe): () => void
  /** Makes the caller depend on the result of `compute`, which runs now. False if the caller cannot depend. */
  select(compute: () => unknown): boolean
  memo<V>(compute: () => V): Memo<V>
  /** Runs `run` now, and again when what it has read changes. */
  effect(run: () => void): Unsubscribe
}

/** A value, or a function that gives it and may read reactive state. */
export type MaybeGetter<V> = V | (() => V)

/** The value now. */
export const valueOf = <V>(given: MaybeGetter<V>): V =>
  typeof given === 'function' ? (given as () => V)() : given

/** Catches what `run` throws, and gives a function that returns or throws the outcome. */
export function attempt<V>(run: () => V): () => V {
  try {
    const value = run()
    return () => value
  } catch (error) {
    return () => {
      throw error
    }
  }
}

/** Throws an outcome that is only pending. A computation must let that out, for the framework to wait on it. */
export function suspendOn(framework: Framework, outcome: () => unknown): void {
  try {
    outcome()
  } catch (thrown) {
    if (framework.isPending(thrown)) throw thrown
  }
}

/**
 * Reads a value, so that the caller runs again only when it differs. `track` runs first, if there is a caller
 * to track. The value is always today's, even in a framework that applies updates later.
 */
export function selected<V>(
  framework: Framework,
  track: () => void,
  read: () => V,
  same: (a: V, b: V) => boolean = Object.is,
): V {
  let outcome: (() => V) | undefined
  const isTracked = framework.select(() => {
    const before = outcome
    const now = attempt(() => (track(), read()))
    suspendOn(framework, now)
    let isSame = false
    // An error on either side counts as a change. It is thrown to the reader, not here.
    attempt(() => (isSame = !!before && same(before(), now())))
    return (outcome = isSame ? before : now)
  })
  return isTracked ? outcome!() : read()
}

/** Whether the caller must be given what a server shows. If so, it runs again once it can have the data. */
export function isHydrating(framework: Framework): boolean {
  const hydration = framework.hydration()
  hydration?.track()
  return hydration !== null
}

/** Counts the users of something. It ends a microtask after the last has left, so a remount keeps it. */
export class Holds {
  isLive = false
  #count = 0
  readonly #end: () => void

  constructor(end: () => void) {
    this.#end = end
  }

  readonly take = (): Unsubscribe => {
    let isHeld = true
    this.#count++
    this.isLive = true
    return () => {
      if (!isHeld) return
      isHeld = false
      if (--this.#count > 0) return
      queueMicrotask(() => {
        if (this.#count > 0 || !this.isLive) return
        this.isLive = false
        this.#end()
      })
    }
  }
}

/** The framework on a server, where there is nothing to track and no effect runs. */
export const withoutReactivity = (framework: Framework): Framework => ({
  ...framework,
  hydration: () => null,
  own: () => false,
  beacon: () => () => {},
  select: () => false,
  memo: (compute) => ({ read: compute, dispose() {} }),
  effect: (run) => (run(), () => {}),
})
