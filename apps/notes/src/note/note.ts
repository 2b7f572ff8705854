import type { Doc } from '@kith/solid'

/** What a note holds. */
export interface NoteData {
  text: string
  /** Only in notes of release 1: the name that each DID had chosen. */
  names?: Record<string, string>
}

/** A live note. */
export type Note = Doc<NoteData, undefined>

/** What a list shows of a note. */
export interface Outline {
  title: string
  preview: string
}

/** A value from another device, if it is a text. */
export const asText = (value: unknown): string => (typeof value === 'string' ? value : '')

/** A text's first line, and the start of the rest. */
export function outlineOf(text: string): Outline {
  const [title, ...rest] = text.trimStart().slice(0, 1000).split('\n')
  const cut = (line: string): string => [...line.trim()].slice(0, 80).join('')
  return { title: cut(title), preview: cut(rest.join(' ')) }
}

export const titleOf = ({ title }: Outline): string => asText(title) || 'Untitled'
