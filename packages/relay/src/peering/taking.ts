import { KithError, spaceUrl } from '@kith/auth'
import {
  fromHex,
  MAX_CHUNK_BYTES,
  sha256,
  START,
  toHex,
  type Admission,
  type Cursor,
  type Entry,
} from '@kith/log'
import type { Context } from '../context.js'
import { parse } from '../parse.js'
import { reasonOf } from '../reason.js'
import type { Space } from '../space.js'
import type { Spaces } from '../spaces.js'
import { Lane } from './lane.js'
import type { Line } from './line.js'
import { Marks } from './marks.js'
import type { Of } from './messages.js'

/** The listing pauses while more spaces than this wait. */
const BACKLOG = 1024

/** News that follows on is stored together, up to this. */
const BATCH_BYTES = 1024 * 1024

/** An entry can be proven by a later one of the same push, which a page may have cut off. */
const MOST_CARRIED_BYTES = 32 * 1024 * 1024

const sizeOf = (entries: Uint8Array[]): number => entries.reduce((sum, { length }) => sum + length, 0)

/** Gets from one peer whatever it has and this relay lacks. Entries never wait behind chunks. */
export class Taking {
  /** When every space of the peer's had been compared; until then `Infinity`. */
  listedAt = Infinity
  readonly entries: Lane<Of<'fresh'>>
  readonly chunks: Lane<Of<'added'>>
  readonly #line: Line
  readonly #peer: string
  readonly #context: Context
  readonly #spaces: Spaces
  readonly #marks: Marks
  /** The peer's stamps as last heard, for the spaces whose chunks are to be compared. */
  readonly #stamps = new Map<string, string>()
  readonly #declined = new Set<string>()
  /** The spaces that have been read again from their start. */
  readonly #reread = new Set<string>()
  readonly #listing: Promise<void>

  constructor(line: Line, peer: string, context: Context, spaces: Spaces) {
    this.#line = line
    this.#peer = peer
    this.#context = context
    this.#spaces = spaces
    this.#marks = new Marks(peer, context)
    const onFault = (id: string, error: unknown): void =>
      void (
        line.isOpen &&
        context.logger.warn(
          { ...this.#about(id), reason: reasonOf(error) },
          'cannot take a space from a peer; trying again',
        )
      )
    this.entries = new Lane(
      32,
      (id, news) => this.#inSpace(id, (space) => this.#takeEntries(space, news)),
      onFault,
    )
    this.chunks = new Lane(
      4,
      (id, news) => this.#inSpace(id, (space) => this.#takeChunks(space, news)),
      onFault,
    )
    this.#listing = this.#list().catch((error: unknown) =>
      line.close(`the spaces could not be compared: ${reasonOf(error)}`),
    )
  }

  hear(message: Of<'head' | 'fresh' | 'added'>): void {
    const { space } = message
    if (this.#declined.has(space)) return
    if (message.type === 'fresh') return this.entries.add(space, message, sizeOf(message.entries))
    if (message.type === 'head') this.entries.add(space, null)
    if (!message.stamp) return
    this.#stamps.set(space, message.stamp)
    this.chunks.add(space, message.type === 'added' ? message : null)
  }

  /** Resolves once it has the entries that it has heard of by now, or the line has ended. */
  async caughtUp(): Promise<void> {
    const now = performance.now()
    await this.#listing
    await this.entries.until(() => this.entries.oldest > Math.max(now, this.listedAt))
  }

  /** For once the line has ended. */
  async close(): Promise<void> {
    await Promise.all([this.entries.close(), this.chunks.close(), this.#listing])
    await this.#marks.save()
  }

  #about(id: string): object {
    return { peer: this.#peer, space: spaceUrl(fromHex(id)) }
  }

  async #list(): Promise<void> {
    for (let after = ''; ;) {
      const { heads, last } = await this.#line.ask({ type: 'list', after })
      if (last <= after) break
      const marks = await this.#marks.of(heads.map(({ space }) => space))
      for (const [at, head] of heads.entries()) {
        const { cursor, stamp } = marks[at]
        const hasChunks = head.stamp === (stamp ?? '')
        if (cursor.digest !== head.cursor.digest || !hasChunks)
          this.hear({ type: 'head', ...head, stamp: hasChunks ? '' : head.stamp })
      }
      after = last
      await this.entries.until(() => this.entries.backlog < BACKLOG)
    }
    this.listedAt = performance.now()
  }

  async #inSpace(id: string, work: (space: Space) => Promise<void>): Promise<void> {
    const space = this.#spaces.acquire(id)
    try {
      await work(space)
    } catch (error) {
      if (!space.access.isPurged) throw error
    } finally {
      this.#spaces.release(space)
    }
    if (!space.access.isPurged || this.#declined.has(id)) return
    this.#declined.add(id)
    this.#line.send({ type: 'purged', space: id })
  }

  async #takeEntries(space: Space, news: Of<'fresh'>[] | null): Promise<void> {
    let [{ cursor }] = await this.#marks.of([space.id])
    while (news?.[0]?.before.digest === cursor.digest) {
      const entries: Uint8Array[] = []
      let [end, hasGaps] = [cursor, false]
      for (let size = 0; size < BATCH_BYTES && news[0]?.before.digest === end.digest;) {
        const next = news.shift()!
        entries.push(...next.entries)
        size += sizeOf(next.entries)
        ;({ cursor: end, hasGaps } = next)
      }
      if ((await this.#store(space, [], entries, hasGaps)).length > 0) return this.#pull(space, cursor)
      await this.#marks.move(space.id, { cursor: (cursor = end) })
    }
    if (!news || (news.length > 0 && news.at(-1)!.cursor.digest !== cursor.digest))
      await this.#pull(space, cursor)
  }

  /** Reads on from a place. With none, it tries this relay's own head, since two relays often have one order. */
  async #pull(space: Space, from: Cursor): Promise<void> {
    await space.refresh()
    if (space.access.isPurged) return
    let cursor = from.seq === 0 && !this.#reread.has(space.id) ? space.head : from
    let carried: Entry[] = []
    for (let isLast = false; !isLast;) {
      const page = await this.#line.ask({ type: 'pull', space: space.id, cursor })
      carried = await this.#store(space, page.reset ? [] : carried, page.entries, page.hasGaps)
      if (!page.isLast && !page.reset && page.cursor.seq <= cursor.seq)
        throw new Error('its pages do not move on')
      if (sizeOf(carried.map(({ bytes }) => bytes)) > MOST_CARRIED_BYTES)
        throw new Error('its entries do not build on each other')
      ;({ cursor, isLast } = page)
      if (carried.length === 0) await this.#marks.move(space.id, { cursor })
    }
    if (carried.length === 0) return
    // This relay's store may have gone back under its marks.
    if (!this.#reread.has(space.id)) return (this.#reread.add(space.id), this.#pull(space, START))
    this.#refuse(
      space,
      carried.map(({ hash }) => ({ hash, code: 'not-found' })),
    )
    await this.#marks.move(space.id, { cursor })
  }

  /** Stores what is valid, and gives those entries that a later one may yet prove. */
  async #store(space: Space, carried: Entry[], batch: Uint8Array[], hasGaps: boolean): Promise<Entry[]> {
    if (batch.length === 0) return carried
    const parsed = await this.#context.slices.run(parse(batch))
    for (const { hash, parents } of carried) for (const one of [hash, ...parents]) parsed.hashes.add(one)
    const entries = [...carried, ...parsed.entries]
    const refused = await new Promise<Admission['refused']>((resolve, reject) =>
      space.push({
        ...{ ...parsed, entries, uploader: this.#peer, isRefill: hasGaps, isHistory: true },
        done: (verdict) => (verdict instanceof KithError ? reject(verdict) : resolve(verdict)),
      }),
    )
    // The mark must stay before it, or it would not be fetched after an update.
    if (refused.some(({ code }) => code === 'newer-format'))
      throw new Error('it has an entry from a newer Kith. Update this relay')
    const later = new Set(refused.flatMap(({ hash, code }) => (code === 'not-found' ? hash : [])))
    this.#refuse(
      space,
      refused.filter(({ hash }) => !later.has(hash)),
    )
    return entries.filter(({ hash }) => later.has(hash))
  }

  #refuse({ id }: Space, refused: Admission['refused']): void {
    const { meter, logger } = this.#context
    for (const { code } of refused) meter.refused(code)
    if (refused.length > 0)
      logger.warn(
        { ...this.#about(id), count: refused.length },
        "left out a peer's entries that are not valid",
      )
  }

  async #takeChunks(space: Space, news: Of<'added'>[] | null): Promise<void> {
    const { id } = space
    const stamp = news?.at(-1)?.stamp ?? this.#stamps.get(id)
    const [mark] = await this.#marks.of([id])
    if (stamp && stamp !== mark.stamp) {
      // A chunk belongs to a space, so that must have come first.
      await this.entries.until(() => space.head.seq > 0 || !this.entries.isPromising(id))
      await space.refresh()
      if (space.access.isPurged) return
      if (space.head.seq === 0) throw new Error('it has chunks of a space, and no entries')
      const followsOn = news?.every(
        ({ before }, at) => before === (at > 0 ? news[at - 1].stamp : (mark.stamp ?? '')),
      )
      if (followsOn)
        await this.#fetch(
          space,
          news!.map(({ hash }) => hash),
        )
      for (let after = ''; !followsOn;) {
        const { hashes } = await this.#line.ask({ type: 'listChunks', space: id, after })
        if ((hashes.at(-1) ?? '') <= after) break
        await this.#fetch(space, hashes)
        after = hashes.at(-1)!
      }
      await this.#marks.move(id, { stamp })
    }
    if (this.#stamps.get(id) === stamp) this.#stamps.delete(id)
  }

  async #fetch(space: Space, hashes: string[]): Promise<void> {
    const held = await this.#context.store.held(space.id, 'chunks', hashes)
    for (const hash of hashes.filter((one) => !held.has(one))) {
      const { data } = await this.#line.ask({ type: 'getChunk', space: space.id, hash })
      if (data.length <= MAX_CHUNK_BYTES && toHex(sha256(data)) === hash) await space.putChunk(null, data)
      else if (data.length > 0) throw new Error('a chunk is not what its hash says')
    }
  }
}
