/** One edit of a note's text. */
export interface Edit {
  heads: readonly string[]
  author: string
  time: number
  isRestore: boolean
  inserted: number
  deleted: number
}

/** The text as it was after some edit. */
export interface Version {
  heads: readonly string[]
  time: number
  /** Who has written since the version before. */
  authors: string[]
  isRestore: boolean
  /** Whether it is kept because some of its text was deleted next. */
  isBeforeLoss: boolean
}

/** A sitting ends at a pause, or once it has gone on for long. */
const PAUSE_MS = 60_000
const SITTING_MS = 10 * 60_000
/** A run of one person's deletions ends at a shorter pause. */
const RUN_PAUSE_MS = 5000
/** Fewer characters than these, deleted at one stroke or in one run, are a typing error put right. */
const LOST_AT_ONCE = 4
const LOST_IN_RUN = 10

/** The indexes of the edits with which a loss of text begins. `length` is that of the text after the last. */
function lossesIn(edits: readonly Edit[], length: number): Set<number> {
  const losses = new Set<number>()
  const runs = new Map<string, { start: number; length: number; deleted: number; time: number }>()
  for (const { inserted, deleted } of edits) length -= inserted - deleted
  // The text before this edit has all that the deletions straight after it take.
  let fullest = 0
  edits.forEach(({ author, time, inserted, deleted }, index) => {
    let run = runs.get(author)
    if (!run || time - run.time > RUN_PAUSE_MS) run = { start: fullest, length, deleted: 0, time }
    runs.set(author, Object.assign(run, { deleted: run.deleted + deleted, time }))
    if (deleted - inserted >= LOST_AT_ONCE || deleted >= LOST_IN_RUN) losses.add(fullest)
    if (run.deleted >= LOST_IN_RUN || run.deleted >= Math.max(2, run.length)) losses.add(run.start)
    length += inserted - deleted
    if (inserted === 0) return
    runs.delete(author)
    fullest = index + 1
  })
  return losses
}

/**
 * The versions worth listing, newest first: the end of each sitting, however many people wrote in it; the text before
 * each loss; and both sides of each restore.
 */
export function versionsOf(edits: readonly Edit[], length: number): Version[] {
  const losses = lossesIn(edits, length)
  const versions: Version[] = []
  let authors = new Set<string>()
  let since = 0
  edits.forEach(({ heads, author, time, isRestore }, index) => {
    if (authors.size === 0) since = time
    authors.add(author)
    const next = edits.at(index + 1)
    const isBeforeLoss = losses.has(index + 1) && !next?.isRestore
    const goesOn = next && next.time - time <= PAUSE_MS && next.time - since <= SITTING_MS
    if (goesOn && !isBeforeLoss && !isRestore && !next.isRestore) return
    versions.push({ heads, time, authors: [...authors], isRestore, isBeforeLoss })
    authors = new Set()
  })
  return versions.reverse()
}
