import { createSignal } from 'solid-js'
import type { Note } from './note'

const KEY = 'kith-notes-name'
const [name, setName] = createSignal(localStorage.getItem(KEY) ?? '')

/** The name that this person has chosen; empty until they do. */
export const myName = name

/** Changes this person's name, in every note. */
export function rename(typed: string): void {
  localStorage.setItem(KEY, setName(typed.trim().slice(0, 40)))
}

/** What to call someone. A name comes from another device, so it may be anything. */
export const label = (did: string, chosen: unknown): string =>
  (typeof chosen === 'string' && chosen.slice(0, 40)) || `Guest ${did.slice(-4)}`

/** What a note calls someone. */
export const nameIn = (note: Note, did: string): string => label(did, note.data?.names?.[did])

/** A colour of each person's own, dark enough for white text. */
export function colourOf(did: string): string {
  const hue = [...did].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 360, 0)
  return `hsl(${hue} 65% 29%)`
}
