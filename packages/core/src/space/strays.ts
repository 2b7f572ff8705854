import { KithError } from '@kith/auth'
import type { Entry, ValidEntry } from '@kith/log'
import { hashesOf, isEdit, withDescendants } from './entries.js'
import type { Ground } from './ground.js'
import type { Losses } from './losses.js'
import type { Actor } from './removal.js'
import type { Routes } from './routes.js'

interface Note {
  hashes: string[]
  /** Whom they were to remove; `null` once the person has been told. */
  people: string[] | null
}

const ADMINS_ACTS = ['grant', 'close', 'revoke', 'remove', 'readmit']

const TAKEN_BACK =
  'Changes of access that were made here after admin rights had ended are taken back, and any edits made after them are in `privateCopy`. dismissCopy() clears this.'

type Needs = Actor & Pick<Ground, 'store'> & { routes: Routes; losses: Losses }

/**
 * An admin's acts that a relay has refused and that still stand here, with all that builds on them. Only an admin could
 * bring them in, so a lesser member's device would differ from all others, and never upload again. A log only grows, so
 * the space is opened anew without them. They stay in storage.
 */
export class Strays {
  readonly #needs: Needs

  constructor(needs: Needs) {
    this.#needs = needs
  }

  /** The people whom those that were given up were to remove. */
  get people(): readonly string[] {
    return this.#note.people ?? []
  }

  get problem(): KithError | null {
    return this.#note.people && new KithError('forbidden', TAKEN_BACK)
  }

  /** Those that are to be given up now. */
  find(): ValidEntry[] {
    const { log, routes, membership, viewers } = this.#needs
    const acts = routes.refused.filter(
      (entry) => ADMINS_ACTS.includes(entry.act?.type ?? '') && log.stands(entry),
    )
    if (acts.length === 0 || !membership.role || membership.holds('admin')) return []
    if (!routes.remote.some((route) => route.isCurrent) || acts.some((entry) => routes.isHeld(entry)))
      return []
    viewers.flush()
    return withDescendants(log, acts)
  }

  /** Copies their edits, and only then takes note of them. It closes the space at once, so that no more are made. */
  async giveUp(strays: ValidEntry[], close: () => Promise<void>): Promise<void> {
    const { store, losses, routes } = this.#needs
    const edits = strays.filter(isEdit)
    await Promise.all([edits.length > 0 && losses.giveUp(edits), close()])
    // What was refused before them may still be brought back, whether or not the app opens the space.
    routes.markUnsent(true)
    await store.flush()
    const people = strays.flatMap(({ act }) => (act?.type === 'remove' ? act.people : []))
    this.#save({ hashes: [...this.#note.hashes, ...hashesOf(strays)], people: [...this.people, ...people] })
    await store.flush()
  }

  /** Stored entries without those that were given up. If another builds on one of those, all are judged again. */
  fromStorage(entries: Entry[]): Entry[] {
    const rest = this.fromTab(entries)
    if (rest.length === entries.length) return rest
    const gone = new Set(this.#note.hashes)
    if (!rest.some(({ parents }) => parents.some((parent) => gone.has(parent)))) return rest
    this.#save({ hashes: [] })
    return entries
  }

  /** Another tab may not have given up yet what this one has. */
  fromTab<E extends readonly Entry[]>(entries: E): E | Entry[] {
    const gone = new Set(this.#note.hashes)
    return gone.size > 0 ? entries.filter(({ hash }) => !gone.has(hash)) : entries
  }

  /** Takes note of new entries in the log. If a stray is among them, someone has brought it in after all. */
  added(entries: readonly ValidEntry[]): void {
    if (this.fromTab(entries).length < entries.length) this.#save({ hashes: [] })
  }

  dismiss(): void {
    if (this.#note.people) this.#save({ people: null })
  }

  get #note(): Note {
    return this.#needs.store.note<Note>('strays') ?? { hashes: [], people: null }
  }

  #save(changes: Partial<Note>): void {
    this.#needs.store.setNote('strays', { ...this.#note, ...changes })
  }
}
