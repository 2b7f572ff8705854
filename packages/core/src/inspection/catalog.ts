import { keyPair, spaceUrl } from '@kith/auth'
import { fromHex } from '@kith/log'
import type { Unsubscribe } from '../api/values.js'
import type { Session } from '../client/identity/session.js'
import type { Runtime } from '../client/runtime.js'
import type { OpenSpace } from '../client/spaces/open-space.js'
import { sendsPrivate } from '../space/policy.js'
import type { Space } from '../space/space.js'
import type { Page, Sizes, SpaceRow } from './facts.js'
import { pageOf } from './page.js'
import { idOf, openingsOf, openRow } from './rows.js'
import { brief } from './secrets.js'
import { measure, sizesOf } from './sizes.js'
import { SpaceWatch } from './space-watch.js'

/** A name stands for a new space each time that its last is deleted. */
const GENERATIONS = [0, 1, 2, 3]
const KINDS = ['doc', 'collection', 'workspace']

/** One identity's spaces, open or only listed, for as long as they are looked at. */
export class Catalog {
  readonly session: Session
  readonly #runtime: Runtime
  readonly #changed: () => void
  readonly #stops = new Set<Unsubscribe>()
  /** By URL: the names that have been searched for, and the last hints of spaces that have closed since. */
  readonly #names = new Map<string, string>()
  readonly #hints = new Map<string, string>()
  /** By URL, of spaces that are not open; `null` until measured, or if that has failed. */
  readonly #sizes = new Map<string, Sizes | null>()
  #measuring = Promise.resolve()
  /** The URLs that storage marks as having something to upload. */
  #unsent = new Set<string>()
  #areMarksStale = true
  #searched = ''
  #watch: SpaceWatch | null = null
  #isClosed = false

  constructor(runtime: Runtime, session: Session, changed: () => void) {
    this.session = session
    this.#runtime = runtime
    this.#changed = changed
    this.#stops.add(session.spaces.created.on((space) => (this.#follow(space), this.#outdate(space))))
    for (const space of session.spaces.all) this.#follow(space)
  }

  /** The spaces that have `search` as their name, or in their URL or label. The identity's index is the last. */
  rows(search: string): SpaceRow[] {
    const { index, spaces, localOnly } = this.session
    const wanted = search.trim()
    this.#readMarks()
    this.#learnName(wanted)
    const rows = new Map<string, SpaceRow>()
    const local = new Set(localOnly)
    for (const { url, kind, role } of [...index.lists.workspaces, ...index.lists.documents]) {
      const closed = { label: null, holder: null, state: null, error: null }
      rows.set(url, {
        url,
        kind,
        role,
        ...closed,
        isWaiting: this.#unsent.has(url),
        isLocalOnly: local.has(url),
      })
    }
    const openings = openingsOf(this.#runtime)
    // The other spaces of that kind hold the identity's secret, for its passkeys.
    const shown = spaces.open.filter(({ space }) => space.root?.kind !== 'index')
    for (const open of [...shown, ...spaces.open.filter(({ space }) => space === index.space)]) {
      const row = openRow(open, openings.get(open.space)?.[0])
      if (row.kind || rows.has(row.url))
        rows.set(row.url, { ...row, kind: row.kind ?? rows.get(row.url)!.kind })
    }
    const has = (text: string | null): boolean => !!text?.toLowerCase().includes(wanted.toLowerCase())
    return [...rows.values()]
      .map((row) => this.#labelled(row))
      .filter(({ url, label }) => has(url) || has(label))
  }

  /** A page of all the spaces with their sizes. Those that are not open are measured one by one, and once. */
  sizes(from: number): Page<{ space: SpaceRow; sizes: Sizes | null }> {
    const rows = this.rows('')
    return pageOf(rows.length, from, (at) => ({ space: rows[at], sizes: this.#sizesOf(rows[at].url) }))
  }

  /** Looks at one space, and no longer at the one before. */
  watch(url: string | null): SpaceWatch | null {
    const id = url && idOf(url)
    if (id !== (this.#watch?.id ?? null)) {
      this.#watch?.release()
      this.#watch = id ? new SpaceWatch(this.#runtime, this.session, id, this.#changed) : null
    }
    const label = this.#watch?.label
    if (label && label !== this.#hints.get(url!)) {
      this.#hints.set(url!, label)
      this.#changed()
    }
    return this.#watch
  }

  /** Forgets what it has read from storage, which another tab may have changed. */
  reread(): void {
    this.#sizes.clear()
    this.#areMarksStale = true
    this.#watch?.release()
  }

  close(): void {
    this.#isClosed = true
    for (const stop of this.#stops) stop()
    this.#watch?.release()
  }

  #labelled(row: SpaceRow): SpaceRow {
    if (row.label) this.#hints.set(row.url, row.label)
    return { ...row, label: this.#names.get(row.url) ?? this.#hints.get(row.url) ?? null }
  }

  /** Names are not stored, but a name gives its space's URL. */
  #learnName(name: string): void {
    if (name === '' || name === this.#searched) return
    this.#searched = name
    for (const kind of KINDS) {
      for (const generation of GENERATIONS) {
        const { publicKey } = keyPair(this.session.spaces.secretFor('name', kind, name, generation))
        this.#names.set(spaceUrl(publicKey), brief(name))
      }
    }
  }

  #follow(space: Space): void {
    const stop = space.changed.on(() => {
      this.#changed()
      if (space.life.closed) leave()
    })
    const stopClosing = space.closing.on(() => this.#outdate(space))
    const leave = (): void => {
      this.#stops.delete(leave)
      stop()
      stopClosing()
    }
    this.#stops.add(leave)
    // An erasure ends only after its space has closed.
    this.#openOf(space.url)?.evicted.on(() => this.#isClosed || this.#outdate(space))
  }

  /** A space has opened or closed, so what was read of it from storage no longer holds. */
  #outdate({ id, url }: Space): void {
    this.#sizes.delete(url)
    this.#areMarksStale = true
    if (this.#watch?.id === id) this.#watch.release()
    this.#changed()
  }

  #openOf(url: string): OpenSpace | undefined {
    return this.session.spaces.open.find(({ space }) => space.url === url)
  }

  #sizesOf(url: string): Sizes | null {
    const open = this.#openOf(url)
    if (open) return sizesOf(open)
    if (this.#sizes.has(url)) return this.#sizes.get(url)!
    this.#sizes.set(url, null)
    this.#measuring = this.#measuring.then(async () => {
      if (this.#isClosed) return
      const sizes = await measure(this.session.home, idOf(url)).catch(() => null)
      if (this.#sizes.has(url)) this.#sizes.set(url, sizes)
      this.#changed()
    })
    return null
  }

  #readMarks(): void {
    if (!this.#areMarksStale) return
    this.#areMarksStale = false
    const { home, me } = this.session
    const read = async (): Promise<void> => {
      const marks = (await home.at('unsent').list()).filter(({ body }) => sendsPrivate(me) || body[0] !== 0)
      this.#unsent = new Set(marks.map(({ name }) => spaceUrl(fromHex(name))))
      this.#changed()
    }
    // Storage that cannot be read shows in the status of whatever is open.
    read().catch(() => {})
  }
}
