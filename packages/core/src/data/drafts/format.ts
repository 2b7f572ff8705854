import type { Fields, Value } from '../../base/values/shape.js'
import { MAX_DEPTH } from '../../base/values/value.js'
import { readValue, type Backend } from '../changes/stored.js'
import { childrenOf, isContainer, TOP, type Held, type Step } from './held.js'

/** At which ends a mark takes in what is typed there. */
export type Expand = 'before' | 'after' | 'both' | 'none'

/** A mark on a stretch of a text. The value `null` takes one off. */
export interface Mark {
  readonly name: string
  readonly value: Value
  readonly start: number
  readonly end: number
  readonly expand?: Expand
}

/** What a rich text has besides its characters. */
export interface Format {
  readonly marks: readonly Mark[]
  readonly blocks: readonly (readonly [index: number, block: Fields])[]
}

/** The formats of the texts in a value, each with the stored keys and indexes that lead to it. */
export type Formats = [steps: Step[], format: Format][]

/** The character that stands for a block in a text's string. */
export const BLOCK = '\ufffc'

const expands = new WeakMap<Backend, Map<string, Expand>>()

/** The values that the marks of one name have from `start` to `end`, gaps included. */
export function runsOf(marks: readonly Mark[], name: string, start: number, end: number): Mark[] {
  const runs: Mark[] = []
  const overlapping = marks.filter((mark) => mark.name === name && mark.start < end && mark.end > start)
  for (const mark of overlapping.sort((a, b) => a.start - b.start)) {
    if (mark.start > start) runs.push({ name, value: null, start, end: mark.start })
    runs.push({ ...mark, start: Math.max(start, mark.start), end: (start = Math.min(end, mark.end)) })
  }
  return start < end ? [...runs, { name, value: null, start, end }] : runs
}

/**
 * How a text's marks of one name expand. Automerge does not say, so this types at both ends of one, looks, and
 * deletes again. Outside a change, the caller must roll that back.
 */
export function expandOf(backend: Backend, text: string, { name, start, end }: Mark): Expand {
  const known = expands.get(backend) ?? new Map<string, Expand>()
  const key = `${text} ${name}`
  const takesIn = (index: number): boolean => {
    backend.splice(text, index, 0, ' ')
    const marks = backend.marks(text)
    backend.splice(text, index, 1, '')
    return marks.some((mark) => mark.name === name && mark.start === start && mark.end === end + 1)
  }
  if (!known.has(key))
    known.set(key, takesIn(start) ? (takesIn(end) ? 'both' : 'before') : takesIn(end) ? 'after' : 'none')
  expands.set(backend, known)
  return known.get(key)!
}

/** The marks of a text that reach into a stretch, or `undefined` if the text has none at all. */
export function marksOf(backend: Backend, text: string, start = 0, end = Infinity): Mark[] | undefined {
  const all = backend.marks(text)
  if (all.length === 0) return undefined
  return all
    .filter((mark) => mark.start < end && mark.end > start)
    .map((mark) => ({ ...mark, expand: expandOf(backend, text, mark) }))
}

/** The blocks of a text. */
export function blocksOf(backend: Backend, text: string): Format['blocks'] {
  if (!backend.text(text).includes(BLOCK)) return []
  let index = 0
  return backend.spans(text).flatMap(({ type, value }) => {
    if (type === 'block') return [[index++, readValue(value) as Fields] as const]
    index += value.length
    return []
  })
}

/** The format of a text, if it has one. */
export function formatOf(backend: Backend, text: string): Format | undefined {
  const marks = marksOf(backend, text) ?? []
  const blocks = blocksOf(backend, text)
  return marks.length + blocks.length > 0 ? { marks, blocks } : undefined
}

/** The formats of a document. No change to it may be in the making. */
export function formatsOf(backend: Backend): Formats {
  const formats: Formats = []
  function visit(held: Held, steps: Step[]): void {
    const format = held.type === 'text' && formatOf(backend, held.id)
    if (format) formats.push([steps, format])
    else if (isContainer(held) && steps.length < MAX_DEPTH)
      for (const [step, part] of childrenOf(backend, held)) visit(part, [...steps, step])
  }
  try {
    visit(TOP, [])
  } finally {
    backend.rollback()
  }
  return formats
}
