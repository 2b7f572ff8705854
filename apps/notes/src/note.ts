import type { DocResult } from '@kith/solid'

/** What a note holds. */
export interface NoteData {
  text: string
  /** The name that each DID has chosen. */
  names: Record<string, string>
}

/** A live note. */
export type Note = DocResult<NoteData>

/** A new note. */
export const EMPTY: NoteData = { text: '', names: {} }

/** A note's first line. */
export const titleOf = (note: Note): string =>
  String(note.data?.text ?? '')
    .trimStart()
    .split('\n', 1)[0]
    .slice(0, 80) || 'Untitled'
