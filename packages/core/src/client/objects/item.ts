import type { Terms } from '../../data/terms.js'
import type { Opening } from '../openings/opening.js'
import { LiveDoc } from './doc.js'
import { idIn } from './rules.js'

const VALUES = ['data', 'handle', 'role', 'canWrite', 'status'] as const
// prettier-ignore
const METHODS = [
  'change', 'set', 'history', 'view', 'diff', 'conflicts', 'subscribe', 'watch', 'whenReady', 'flush', 'whenSynced',
  'retry', 'close',
] as const

/** One item of a collection: a document with only those members that are about the item alone. */
export class LiveItem {
  declare readonly id: string
  readonly #doc: LiveDoc<object>

  static {
    for (const name of VALUES) {
      const get = function (this: LiveItem): unknown {
        return this.#doc[name]
      }
      Object.defineProperty(this.prototype, name, { get, configurable: true })
    }
    for (const name of METHODS) {
      const value = function (this: LiveItem, ...args: unknown[]): unknown {
        return Reflect.apply(this.#doc[name], this.#doc, args)
      }
      Object.defineProperty(this.prototype, name, { value, configurable: true, writable: true })
    }
  }

  /** The document behind an item; anything else as it is. */
  static docOf(object: unknown): unknown {
    return object instanceof LiveItem ? object.#doc : object
  }

  constructor(opening: Opening, id: string, terms: Terms) {
    Object.defineProperty(this, 'id', { get: () => idIn(opening, id), enumerable: true })
    this.#doc = new LiveDoc(opening, terms, { target: id })
  }
}
