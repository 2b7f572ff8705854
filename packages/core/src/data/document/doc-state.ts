import { codec } from '@kith/log'
import type { Batch, Stamp } from '../../base/payload.js'
import { encodeValue, revive, sameValue } from '../../base/values/encoding.js'
import { isFields, type Fields } from '../../base/values/shape.js'
import { Replica } from '../changes/replica.js'
import type { Touch } from '../drafts/edit.js'
import type { Editable, State } from '../state.js'
import { changesOf, Defaults } from './defaults.js'

const cache = codec.struct({ defaults: codec.text, doc: codec.bytes })

/** A document's content: its Automerge document, and the defaults that show in it. */
export class DocState implements State, Editable {
  readonly kind = 'doc'
  /** `undefined` until some content, or a default, has been applied. */
  data: Fields | undefined
  /** Whether `data` came from a cache, and so is worth showing before the log has been read. */
  isRestored = false
  readonly #newActor: () => string
  #defaults = new Defaults()
  #replica: Replica
  #initial: Fields | null = null
  /** The part of `#initial` that shows without being logged, and the `version` that it was worked out at. */
  #unlogged: { tree: Fields | null; version: number } = { tree: null, version: -1 }
  #malformed = false
  #changes = 0

  constructor(newActor: () => string) {
    this.#newActor = newActor
    this.#replica = new Replica(this.#defaults, newActor)
  }

  get skipped(): boolean {
    return this.#malformed || this.#replica.skipped
  }

  /** Whether a default shows that is not in the log. */
  get hasUnlogged(): boolean {
    return this.#unlogged.tree !== null
  }

  get weight(): number {
    return this.#changes
  }

  /** Shows `initial` for keys that were never written, from the next `work` on. Earlier offers come first. True if it adds a key. */
  offer(initial: Fields): boolean {
    if (this.#initial && Object.keys(initial).every((key) => Object.hasOwn(this.#initial!, key))) return false
    this.#initial = { ...initial, ...this.#initial }
    this.#unlogged.version = -1
    return true
  }

  take({ records, changes, stamp }: Batch): void {
    for (const [kind, json] of records) {
      if (kind !== 'defaults') continue
      const tree = revive(json)
      if (isFields(tree)) this.#defaults.add(encodeValue(tree))
      else this.#malformed = true
    }
    for (const { bytes } of changes) this.#replica.add({ bytes, feed: stamp.feed })
    this.#changes += changes.length
  }

  work(): boolean {
    this.#replica.update()
    if (this.#initial && this.#unlogged.version !== this.#defaults.version) {
      const shown = this.#unlogged.tree
      const tree = this.#defaults.missing(this.#initial)
      if (shown && !sameValue(shown, tree)) this.#replica.rebuild()
      if (tree) this.#replica.showProvisional(changesOf(tree))
      this.#unlogged = { tree, version: this.#defaults.version }
    }
    this.data = this.#replica.data
    return true
  }

  reset(): void {
    this.#defaults = new Defaults()
    this.#replica = new Replica(this.#defaults, this.#newActor)
    this.#unlogged = { tree: null, version: -1 }
    this.#malformed = false
  }

  stranded(): string[] {
    return this.#replica.stranded
  }

  takeUnlogged(): string[] {
    if (!this.#unlogged.tree) return []
    const text = encodeValue(this.#unlogged.tree)
    this.#defaults.add(text)
    this.#unlogged.tree = null
    this.work()
    return [`["defaults",${text}]`]
  }

  replica(): Replica {
    return this.#replica
  }

  value(): Fields | undefined {
    return this.data
  }

  edited(_target: string, _bytes: Uint8Array, _stamp: Stamp, touches: readonly Touch[]): void {
    this.#changes++
    for (const touch of touches) this.#defaults.touch(touch)
    this.work()
  }

  save(): Uint8Array | null {
    const doc = this.#malformed ? null : this.#replica.save()
    return doc && codec.encode(cache, { defaults: this.#defaults.save(), doc })
  }

  restore(saved: Uint8Array): void {
    const { defaults, doc } = codec.decode(cache, saved, 'cache')
    this.#defaults.restore(defaults)
    this.#replica = new Replica(this.#defaults, this.#newActor, doc)
    this.work()
    this.isRestored = true
    this.#changes = doc.length / 10
  }
}
