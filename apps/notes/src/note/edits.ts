import { inspectChange } from '@automerge/automerge/slim'
import type { Note } from './note'
import type { Edit } from './versions'

const SLICE_MS = 20

/** The message of an edit that brings a version back. */
export const RESTORE = 'restore'

/** Gives a function that reads the last `count` edits in a note's history, in slices that leave the page free. */
export function editReader(
  note: Note,
): (count: number, signal: AbortSignal) => Promise<{ edits: Edit[]; hasOlder: boolean }> {
  const sizes = new Map<string, Pick<Edit, 'inserted' | 'deleted'>>()

  // `diff` would say the same, but walks the whole text for each edit.
  function sizeOf(hash: string): Pick<Edit, 'inserted' | 'deleted'> {
    if (!sizes.has(hash)) {
      const ops = inspectChange(note.handle!.doc(), hash)?.ops ?? []
      const deleted = ops.filter(({ action }) => action === 'del').length
      sizes.set(hash, { deleted, inserted: ops.length - deleted })
    }
    return sizes.get(hash)!
  }

  return async (count, signal) => {
    // An edit is the head that the entry before it lacks, so that one is needed too.
    const history = note.history({ last: count + 1 })
    const edits: Edit[] = []
    let deadline = 0
    for (let index = Math.max(0, history.length - count); index < history.length; index++) {
      if (performance.now() > deadline) {
        await new Promise((resume) => setTimeout(resume))
        signal.throwIfAborted()
        deadline = performance.now() + SLICE_MS
      }
      const { heads, author, time, message } = history[index]
      // Release 1 wrote people's names into the note.
      if (message === 'name') continue
      const hash = heads.find((head) => !history[index - 1]?.heads.includes(head))!
      edits.push({
        heads,
        author: author ?? '',
        time: +time,
        isRestore: message === RESTORE,
        ...sizeOf(hash),
      })
    }
    return { edits, hasOlder: history.length > count }
  }
}
