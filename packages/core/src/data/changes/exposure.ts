import type { DecodedChange } from '@automerge/automerge/slim'

/**
 * Watches one batch of changes for what Automerge's patches get wrong. If a batch deletes the value that shows, and
 * also brings a value that had lost to it, the patches leave the deleted one showing.
 */
export class Exposure {
  /** Whether the document must be read anew, and not patched. */
  isLikely = false
  /** For each key or element, the earliest value that is written, and the latest that is deleted. */
  readonly #places = new Map<string, { written?: string; deleted?: string }>()

  saw({ ops, startOp, actor }: DecodedChange): void {
    for (const [index, op] of ops.entries()) {
      const { obj, key, elemId, insert, action, pred } = op as typeof op & {
        elemId?: string
        insert?: boolean
      }
      if (insert || action === 'inc') continue
      const name = `${obj} ${key ?? elemId}`
      const place = this.#places.get(name) ?? {}
      this.#places.set(name, place)
      if (action === 'del') {
        for (const id of pred) if (!(parseInt(id) < parseInt(place.deleted!))) place.deleted = id
      } else if (!(parseInt(place.written!) < startOp + index)) place.written = `${startOp + index}@${actor}`
      if (place.written !== place.deleted && parseInt(place.written!) <= parseInt(place.deleted!))
        this.isLikely = true
    }
  }
}
