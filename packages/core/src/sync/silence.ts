import { isWasmInitialized } from '@automerge/automerge/slim'
import { KithError } from '@kith/auth'
import type { Route } from './route.js'

/** How many chances to answer a far end may miss before that is an error. */
const CHANCES = 3

const SILENT =
  'A server or peer does not answer about this space: it may ignore it, or hang up on a slow line. Kith keeps asking.'

/** Whether a route has asked or sent something, and nothing has come of it yet. */
export const awaitsAnswer = (route: Route): boolean =>
  route.reach !== 'none' &&
  !route.declined &&
  !route.error &&
  (!route.caughtUp || route.hasOutgoing || route.answered < route.space.routes.round)

/** Notices the routes of one link that get nowhere, and sets their `silence` until they do. */
export class Silence {
  readonly #stuck = new Map<Route, { missed: number; cursor: unknown; answered: number }>()

  /** The far end has had the chance to answer this route. */
  count(route: Route): void {
    if (!this.#isStuck(route)) this.#release(route)
    // Nothing may have been asked yet, while the share policy or Automerge is still to come.
    if (!awaitsAnswer(route) || !route.decided || !isWasmInitialized()) return
    const seen = this.#stuck.get(route) ?? { missed: 0, cursor: route.cursor, answered: route.answered }
    this.#stuck.set(route, seen)
    if (++seen.missed !== CHANCES) return
    route.silence = new KithError('not-found', SILENT)
    route.changed()
  }

  /** Call this when the far end has spoken; with `all`, when it is out of reach, which is no error. */
  review(all = false): void {
    for (const route of this.#stuck.keys()) if (all || !this.#isStuck(route)) this.#release(route)
  }

  #isStuck(route: Route): boolean {
    const seen = this.#stuck.get(route)
    const hasMoved = seen?.cursor !== route.cursor || seen?.answered !== route.answered
    return !hasMoved && !route.closed && awaitsAnswer(route)
  }

  #release(route: Route): void {
    this.#stuck.delete(route)
    if (!route.silence) return
    route.silence = null
    route.changed()
  }
}
