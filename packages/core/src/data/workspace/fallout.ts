import { hashOf, outlineOf } from '../../base/outline.js'
import { batchOf, type Authored, type Batch } from '../../base/payload.js'

/**
 * What has fallen with a write that lost an admin's rights: changes, items, and the parts that came after a deletion. It
 * finds the writes of those who had built on that unaware. It goes by an entry's own past, so the order of arrival does
 * not matter. It reads outlines, and builds nothing.
 */
export class Fallout {
  /** By label and then by change or item, or `''` for the part: the entries that brought it, or built on it. */
  readonly #fallen = new Map<string, Map<string, Set<string>>>()

  /** Whether a section builds on what has fallen. Its changes that do so fall too. */
  strands(payload: Authored, label: string, plain: Uint8Array): boolean {
    const fallen = this.#fallen.get(label)
    if (!fallen || !payload.buildsOn) return false
    const hasFallen = (key: string): boolean => {
      const ids = fallen.get(key)
      return !!ids && (ids.has(payload.id) || payload.buildsOn!(ids)) && !!ids.add(payload.id)
    }
    if (hasFallen('')) return true
    const stranded = read(payload, plain)?.changes.filter(({ target, bytes }) => {
      const isStranded = hasFallen(`item ${target}`) || !!outlineOf(bytes)?.deps.some(hasFallen)
      if (isStranded) this.#add(payload, label, hashOf(bytes))
      return isStranded
    })
    return !!stranded?.length
  }

  /** Takes note of a section that is left out. */
  drop(payload: Authored, label: string, plain: Uint8Array): void {
    const batch = payload.buildsOn && read(payload, plain)
    for (const { bytes } of batch?.changes ?? []) this.#add(payload, label, hashOf(bytes))
    for (const [kind, id] of batch?.records ?? [])
      if ((kind === 'add' || kind === 'put') && typeof id === 'string')
        this.#add(payload, label, `item ${id}`)
  }

  /** Takes note of a deletion that is left out, by the label of the part that it made way for. */
  dropDeletion(payload: Authored, next: string): void {
    if (payload.buildsOn) this.#add(payload, next, '')
  }

  #add({ id }: Authored, label: string, key: string): void {
    const fallen = this.#fallen.get(label) ?? new Map<string, Set<string>>()
    this.#fallen.set(label, fallen.set(key, (fallen.get(key) ?? new Set<string>()).add(id)))
  }
}

const read = ({ id, stamp }: Authored, plain: Uint8Array): Batch | null => batchOf({ id, stamp, plain })
