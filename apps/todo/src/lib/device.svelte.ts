/** What this device knows of a person, and their other devices need not. Losing it costs only a reminder. */
export interface Notes {
  /** The URL of the list that was shown last, unless that is the first list. */
  lastList?: string
  /** Whether they have saved or entered the phrase here, or paired this device with another. */
  hasSpareKey?: boolean
  /** Until when they are not reminded to get a spare key, in milliseconds. */
  quietUntil?: number
  /** Whether they gave way to someone else with nothing to come back to. */
  isUnused?: boolean
}

const KEY = 'todo-notes'

function stored(): Record<string, Notes> | null {
  try {
    return JSON.parse(localStorage.getItem(KEY) ?? '{}')
  } catch {
    return null
  }
}

let all = $state.raw(stored() ?? {})
addEventListener('storage', () => (all = stored() ?? all))

function write(did: string, change: (notes?: Notes) => Notes | undefined): void {
  const { [did]: before, ...others } = stored() ?? all
  const after = change(before)
  const next = after ? { ...others, [did]: after } : others
  all = next
  try {
    localStorage.setItem(KEY, JSON.stringify(next))
  } catch {
    // With storage full or blocked, the notes last for this visit.
  }
}

/** Reactive. */
export const notesOn = (did: string): Notes => all[did] ?? {}

export const note = (did: string, news: Notes): void => write(did, (notes) => ({ ...notes, ...news }))

export const eraseNotes = (did: string): void => write(did, () => undefined)
