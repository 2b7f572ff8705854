import type { Write } from '../document/journal.js'
import type { Scribe } from '../document/scribe.js'
import type { Backend } from '../values/stored.js'
import { Inverter, type Copies } from './invert.js'
import { withdraw } from './withdraw.js'

/** What undo needs of a document. What its edits write, and the `write` of an `append`, are what redo takes back. */
export interface Undoable {
  edit(run: (edit: Scribe) => void): void
  /** Adds the changes that `make` gives. It gets hex that ends an actor of this client's, and the time in seconds. */
  append(
    make: (backend: Backend, suffix: string, time: number) => [changes: Uint8Array[], write: Write],
  ): void
}

/** Takes back some writes, and adds the copies that it makes to `copies`. */
export function takeBack(doc: Undoable, writes: readonly Write[], copies: Copies): void {
  const invert = (run: (inverter: Inverter, edit: Scribe) => void): Inverter => {
    let inverter!: Inverter
    doc.edit((edit) => run((inverter = new Inverter(edit, copies)), edit))
    for (const [old, copy] of inverter.made) copies.set(old, copy)
    return inverter
  }
  const { withdrawals } = invert((inverter) =>
    [...writes].reverse().forEach((write) => inverter.invert(write)),
  )
  for (const withdrawal of withdrawals) {
    const { object, key, own, was, others } = withdrawal
    let id: string | undefined
    doc.append((backend, suffix, time) => {
      const { changes, element, fallback } = withdraw(backend, withdrawal, suffix, time)
      id = fallback
      const left = id ? [...others, id] : others
      return [changes, { kind: 'put', object, key, was: own, now: undefined, left, element }]
    })
    if (id) invert((inverter) => inverter.pair(was!, { type: was!.type, value: id, id: id! }))
  }
}
