import type { Write } from '../drafts/journal.js'
import type { Scribe } from '../drafts/scribe.js'
import type { Editor } from '../editor.js'
import { Inverter, type Copies } from './invert.js'
import { withdraw } from './withdraw.js'

/** Takes back some writes, by edits that redo can take back. It adds the copies that it makes to `copies`. */
export function takeBack(editor: Editor, target: string, writes: readonly Write[], copies: Copies): void {
  const invert = (run: (inverter: Inverter, edit: Scribe) => void): Inverter => {
    let inverter!: Inverter
    editor.change(target, (edit) => run((inverter = new Inverter(edit, copies)), edit))
    for (const [old, copy] of inverter.made) copies.set(old, copy)
    return inverter
  }
  const { withdrawals } = invert((inverter) =>
    [...writes].reverse().forEach((write) => inverter.invert(write)),
  )
  for (const withdrawal of withdrawals) {
    const { object, key, own, was, others } = withdrawal
    let id: string | undefined
    editor.append(target, (backend, suffix, time) => {
      const { changes, element, fallback } = withdraw(backend, withdrawal, suffix, time)
      id = fallback
      const left = id ? [...others, id] : others
      return [changes, { kind: 'put', object, key, was: own, now: undefined, left, element }]
    })
    if (id) invert((inverter) => inverter.pair(was!, { type: was!.type, value: id, id: id! }))
  }
}
