import type { ClientFacts, Inspection } from '@kith/core/inspection'

/** The panel's sections. */
export const SECTIONS = ['Spaces', 'Servers', 'Storage'] as const

/** The views of one space. */
export const TABS = ['Sync', 'Data', 'History', 'Members', 'Void'] as const

/** Where the developer is in the panel. It outlasts collapsing. */
export class Place {
  section: (typeof SECTIONS)[number] = 'Spaces'
  tab: (typeof TABS)[number] = 'Sync'
  search = ''
  url: string | null = null
  /** Where each paged list starts. */
  readonly pages: Map<string, number> = new Map()
  /** The paths of the values that are unfolded. */
  readonly unfolded: Set<string> = new Set()
  part: number | null = null

  /** Goes to a space, or with `null` back to the list. */
  select(url: string | null): void {
    const list = this.from('spaces')
    this.section = 'Spaces'
    this.url = url
    this.part = null
    this.unfolded.clear()
    this.pages.clear()
    this.pages.set('spaces', list)
  }

  from(list: string): number {
    return this.pages.get(list) ?? 0
  }
}

/** What every view is drawn from. */
export interface Scene {
  readonly inspection: Inspection
  readonly client: ClientFacts
  readonly place: Place
  /** Makes a handler that draws again, and then moves the focus to what `focus` selects, if anything. */
  act(change: (event: Event) => void, focus?: string): (event: Event) => void
}
