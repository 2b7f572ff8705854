import { encodeValue, sameValue } from '../../base/values/encoding.js'
import type { Fields } from '../../base/values/shape.js'
import type { Replica } from '../changes/replica.js'
import { changesOf, type Defaults } from './defaults.js'

/** Values that show in a document under keys that were never written, until this client's first change logs them. */
export class Offer {
  /** The part that shows without being logged. */
  unlogged: Fields | null = null
  #values: Fields | null = null
  /** The `version` of the defaults that `unlogged` was worked out at. */
  #version = -1

  get values(): Fields | null {
    return this.#values
  }

  /** They show from the next `show` on. */
  set values(values: Fields | null) {
    this.#values = values
    this.#version = -1
  }

  /** Brings a replica up to date with it. */
  show(replica: Replica, defaults: Defaults): void {
    if (this.#version === defaults.version || !(this.#values ?? this.unlogged)) return
    const tree = this.#values && defaults.missing(this.#values)
    if (this.unlogged && !sameValue(this.unlogged, tree)) replica.rebuild()
    if (tree) replica.showProvisional(changesOf(tree))
    this.unlogged = tree
    this.#version = defaults.version
  }

  /** Gives the canonical text of what is to be logged now, if anything is. */
  take(): string | null {
    const text = this.unlogged && encodeValue(this.unlogged)
    this.unlogged = null
    return text
  }

  /** Says that the replica shows none of it. */
  reset(): void {
    this.unlogged = null
    this.#version = -1
  }
}
