import type { Role } from '@kith/svelte'

/** How each role is offered and shown. */
export const ROLE_WORDS: Record<Role, { name: string; can: string }> = {
  reader: { name: 'Reader', can: 'see this list, but not change it' },
  writer: { name: 'Writer', can: 'see and edit this list' },
  admin: { name: 'Admin', can: 'edit this list, and invite or remove people' },
}

/** `1 change`, `2 changes`. */
export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`

/** A moment, by the reader's own calendar and clock. */
export const moment = (date: Date): string =>
  Number.isNaN(+date) ? '' : date.toLocaleString([], { dateStyle: 'medium', timeStyle: 'short' })

/** What to tell a person of a failure. A `KithError` names its cause and the fix. */
export const reason = (error: unknown): string => (error instanceof Error ? error.message : String(error))
