import type { Value } from '../../base/values/shape.js'
import type { Mark } from './format.js'
import type { Held } from './held.js'

/** Elements with consecutive ids: the first one's, and how many there are. */
export type Run = readonly [first: string, count: number]

/** A write to a key, or over a list's element (`key` is then `null`). */
export interface Put {
  readonly kind: 'put'
  readonly object: string
  readonly key: string | null
  readonly was: Held | undefined
  readonly now: string | undefined
  /** What was written, unless that has parts with values of their own. */
  readonly value?: Value
  /** Whether it replaced a text by one with a character more or less. */
  readonly typed?: boolean
  /** If it only withdrew `was`, the ids of the values that it left, and of their element. */
  readonly left?: readonly string[]
  readonly element?: string
}

/** A deletion from, and insertion into, a list or text, between the elements `left` and `right`. */
export interface Splice {
  readonly kind: 'list' | 'text'
  readonly object: string
  readonly index: number
  readonly left: string | undefined
  readonly right: string | undefined
  readonly removed: readonly Held[]
  readonly added: readonly Run[]
  /** The marks on what was removed, where they were, if the text had any marks. */
  readonly marks?: readonly Mark[]
}

/** A change to the counter `id`. */
export interface Increment {
  readonly kind: 'increment'
  readonly object: string
  readonly key: string | null
  readonly id: string
  readonly by: number
}

/** Marks put on a text: for the characters from `first` to `last`, the mark that they had and the value they got. */
export interface Marking {
  readonly kind: 'marks'
  readonly object: string
  readonly stretches: readonly { first: string; last: string; was: Mark; now: Value }[]
}

/** One write of an edit. It names things by id, so it holds when indexes shift or the document is rebuilt. */
export type Write = Put | Splice | Increment | Marking

/** The ids of some runs. */
export function idsOf(runs: readonly Run[]): string[] {
  return runs.flatMap(([first, count]) => {
    const [counter, actor] = first.split('@')
    return Array.from({ length: count }, (_, i) => `${Number(counter) + i}@${actor}`)
  })
}
