import { KithError } from '@kith/auth'
import { digest, fromHex, toHex } from '@kith/log'
import { asKithError } from '../base/errors.js'
import { stampOf } from '../space/sealed.js'
import type { Space } from '../space/space.js'
import { frame, jsonBody, jsonOf, type Records } from '../storage/records.js'
import type { FileKey } from './format.js'
import { RefWatch } from './refs.js'
import { releaseAll, reserve, Shelf } from './shelf.js'
import { mayCarry, noFileRoute, Uploads, type Claim } from './uploads.js'

/** After another tab has written to the space, this one waits so long before it looks for new files. */
const LOOK_MS = 2000

const nameOf = ({ id, key }: FileKey): string => toHex(digest('file-claim', fromHex(id + key)), 0, 16)

/** One space's files on this device: which they are, and whether a relay has them. */
export class SpaceFiles {
  readonly space: Space
  readonly refs: RefWatch = new RefWatch((ref) => this.claim(ref, 'found'))
  /** The downloads under way, by hash, so that two readers of one file share them. */
  readonly fetching: Map<string, Promise<Uint8Array | null>> = new Map()
  /** How many files are being added. */
  adding = 0
  /** The identity's folder. */
  readonly #home: Records
  readonly #flushAll: () => Promise<unknown>
  readonly #records: Records
  readonly #claims = new Map<string, Claim>()
  readonly #unsent = new Set<Claim>()
  readonly #uploads: Uploads
  #chores = 0
  #isPurged = false
  /** How much of the log has been searched for other tabs' entries. */
  #searched: number | null = null
  #epoch = 0
  #cancelLook: (() => void) | null = null

  /** `flushAll` saves all of the identity's open spaces, so that what files they need is on record. */
  constructor(space: Space, home: Records, flushAll: () => Promise<unknown>) {
    this.#home = home
    this.#flushAll = flushAll
    this.space = space
    this.#records = space.store.records.at('files')
    this.#uploads = new Uploads(space, home, this.#claims, (claim) => this.#sent(claim))
    space.routes.others.add(this)
    space.reviewed.on(() => this.#review())
    space.retried.on(() => (this.#uploads.reset(), space.review()))
    space.closing.on(() => {
      this.#uploads.reset()
      this.#cancelLook?.()
    })
  }

  get claims(): Claim[] {
    return [...this.#claims.values()]
  }

  /** The bytes of the files that this device holds. */
  get size(): number {
    return this.claims.reduce((sum, { bytes }) => sum + bytes, 0)
  }

  /** How many files were added here that no relay has confirmed. */
  get pending(): number {
    let count = 0
    for (const { state } of this.#unsent) if (state === 'added') count++
    return count
  }

  /** Whether a later run has, or may have, files to offer to a relay. */
  get hasUnsent(): boolean {
    return this.#unsent.size > 0 || this.#cancelLook !== null || this.#chores > 0
  }

  /** Whether chunks are on their way to or from a relay. */
  get moving(): boolean {
    return this.#uploads.running || this.fetching.size > 0
  }

  /** Whether work is under way that will end without anyone doing anything. */
  get busy(): boolean {
    return this.#uploads.running || this.refs.due || this.#chores > 0
  }

  /** What stands between the files and a relay, if anything does. */
  get error(): KithError | null {
    if (this.#uploads.error || this.#unsent.size === 0) return this.#uploads.error
    const routes = this.space.routes.remote.filter((route) => route.reach === 'send')
    if (routes.length === 0 || this.pending === 0) return null
    if (this.space.membership.role === 'reader')
      return new KithError('forbidden', 'A file is only on this device, and a reader cannot upload it.')
    return routes.some(mayCarry) ? null : noFileRoute('A file is only on this device')
  }

  /** Whether the relays have the files. Throws what waiting will not mend. */
  isSynced(): boolean {
    const { routes, life } = this.space
    if (this.busy || life.importing) return false
    if (!routes.remote.some((route) => route.reach === 'send')) return true
    if (this.error && !this.#uploads.willRetry) throw this.error
    return !this.error && this.pending === 0
  }

  shelf(key: string): Shelf {
    return new Shelf(this.#home, key)
  }

  /** Records that this space needs a file's chunks. */
  reserve(key: string): void {
    reserve(this.#home, this.space, key)
  }

  /** Reads the stored list, and so also learns of the files that other tabs have added. */
  async load(): Promise<void> {
    for (const record of await this.#records.list()) {
      const claim = jsonOf<Claim>(record)
      if (!claim || this.#claims.has(record.name)) continue
      this.#claims.set(record.name, claim)
      if (claim.state !== 'sent') this.#unsent.add(claim)
      this.#uploads.offer(claim, this.space.life.loaded)
    }
  }

  /** `load`, for a space that may have been open for a while. */
  refresh(): void {
    this.#chore(this.load(), 'Could not list the files')
  }

  /** Makes a file part of this space. More `bytes` than before are offered to the relays again. */
  claim({ id, key }: FileKey, state: Claim['state'], bytes = 0): void {
    const name = nameOf({ id, key })
    const known = this.#claims.get(name)
    if (this.#isPurged || (known && known.bytes >= bytes)) return
    const claim = known ?? { id, key, state, bytes }
    if (claim.state === 'sent') claim.state = state
    claim.bytes = bytes
    this.#claims.set(name, claim)
    if (!known) this.reserve(key)
    this.#save(claim)
    if (claim.state !== 'sent') {
      this.#unsent.add(claim)
      this.space.routes.markUnsent(true)
    }
    this.#uploads.offer(claim)
    this.space.review()
  }

  /** Storage has been cleared, and no chunk is held in memory. What a relay has can be fetched again. */
  forgetChunks(): void {
    for (const claim of this.#claims.values()) {
      if (claim.state === 'added')
        this.space.problem = new KithError(
          'storage',
          "A file was cleared with this site's data. Add it again.",
        )
      claim.bytes = 0
      this.reserve(claim.key)
      this.#save(claim)
    }
  }

  /** A relay has all that this device holds of a file. */
  #sent(claim: Claim): void {
    if (!this.#unsent.delete(claim)) return
    claim.state = 'sent'
    this.#save(claim)
  }

  /** Does what the state of the log and the routes calls for. */
  #review(): void {
    const { store, log } = this.space
    if (!log.roster.fold.deletion) {
      this.#watchTabs()
      return this.#uploads.run()
    }
    // Not before the content has gone: a private copy of it may need the files.
    if (this.#isPurged || !store.note('purged')) return
    this.#isPurged = true
    this.#claims.clear()
    this.#unsent.clear()
    this.#uploads.reset()
    const purge = async (): Promise<void> => {
      await this.#flushAll()
      await releaseAll(this.#home, this.space.id)
      await this.#records.clear()
    }
    this.#chore(purge(), "Could not remove a deleted space's files")
  }

  /** A tab that adds a file writes its ref, and may close before the upload is done. */
  #watchTabs(): void {
    const { log, me, feed, routes } = this.space
    if (this.#epoch !== (this.#epoch = log.epoch)) this.#searched = 0
    const fresh = log.entries.slice(this.#searched ?? log.entries.length)
    this.#searched = log.entries.length
    if (this.#cancelLook || ![...routes.all].some(({ link }) => link.kind === 'tabs')) return
    const { did } = me.identity
    if (!fresh.some((entry) => entry.under.audience === did && stampOf(entry).feed !== feed.id)) return
    const look = (): void => {
      this.#cancelLook = null
      this.refresh()
    }
    this.#cancelLook = me.platform.after(LOOK_MS, look, true)
  }

  #save(claim: Claim): void {
    this.space.store.saver.put(this.#records, nameOf(claim), frame(jsonBody(claim)))
  }

  #chore(work: Promise<void>, what: string): void {
    this.#chores++
    void work
      .catch((error: unknown) => (this.space.problem = asKithError(error, 'storage', what)))
      .then(() => {
        this.#chores--
        this.space.review()
      })
  }
}
