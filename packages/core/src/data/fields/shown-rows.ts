import { Rows, type Row } from '../collection/rows.js'
import type { Lens } from './lens.js'

/** A collection's rows through a lens. It catches up from the rows that changed when it is read. */
export class ShownRows {
  readonly #lens: Lens
  #stored: Rows | null = null
  #version = 0
  #shown = new Rows()

  constructor(lens: Lens) {
    this.#lens = lens
  }

  of(stored: Rows): Rows {
    if (stored === this.#stored && stored.version === this.#version) return this.#shown
    const show = (row: Row): Row => ({ ...row, item: this.#lens.show(row.item) })
    const changed = stored === this.#stored ? stored.changedSince(this.#version) : null
    for (const id of changed ?? []) {
      const [row, old] = [stored.get(id), this.#shown.get(id)]
      const next = row && show(row)
      if (next?.item !== old?.item || next?.position !== old?.position) this.#shown.set(id, next)
    }
    if (!changed) (this.#shown = new Rows()).fill(stored.all().map(show))
    this.#stored = stored
    this.#version = stored.version
    return this.#shown
  }
}
