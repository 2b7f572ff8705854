import { hash } from 'node:crypto'
import { START, type Cursor } from '@kith/log'
import { LRUCache } from 'lru-cache'
import { toRefusal, type Context, type News } from '../context.js'
import type { Snapshot, Row } from '../store/store.js'
import type { Line } from './line.js'
import type { Message } from './messages.js'

/** More than this is not sent unasked. */
const FRESH_BYTES = 256 * 1024
const FRESH_ENTRIES = 4096

/** A write may be committed this long after its time. */
const SLACK_MS = 60_000
const SCAN_GAP_MS = 500

/** A peer that is told of news. */
export interface Audience {
  readonly did: string
  readonly line: Line
  /** The spaces that it has yet to be told of, as its line was full. */
  readonly untold: Set<string>
  /** How many more are being looked up, to tell it of. */
  telling: number
  /** Those that it has purged. */
  readonly declined: Set<string>
}

const recent = <V extends object | string | boolean>(maxSize: number, ttl: number): LRUCache<string, V> =>
  new LRUCache({ maxSize, ttl, sizeCalculation: () => 1 })

/** Tells the peers of whatever changes in the store, by this process or another, and passes signals on. */
export class Herald implements News {
  readonly audiences: Set<Audience> = new Set()
  readonly #context: Context
  /** What was last said of the spaces that other processes write to, so that nothing is said twice. */
  readonly #told = recent<string>(20_000, 2 * SLACK_MS)
  /** In a ring, a signal comes round again. Each has a random salt, so its hash names it. */
  readonly #signals = recent<boolean>(20_000, 30_000)
  /** The store's time at the last scan, or at the first peer's coming. */
  #scannedAt: number | null = null
  #scanning: Promise<void> | null = null
  #scanAgain = false

  constructor(context: Context) {
    this.#context = context
  }

  /** For a new peer. It lists what has been written so far by itself. */
  add(audience: Audience): void {
    this.audiences.add(audience)
    audience.line.onClear = () => void (audience.untold.size > 0 && this.#catchUp(audience))
    if (this.#scannedAt === null) this.missed()
  }

  entries(space: string, before: Cursor, rows: Row[], hasGaps: boolean): void {
    if (this.audiences.size === 0) return
    const { cursor } = rows.at(-1)!
    this.#told.set(space, `${cursor.digest} ${this.#told.get(space)?.slice(65) ?? ''}`)
    for (const audience of this.audiences) {
      const entries = rows.flatMap(({ bytes, from }) => (from === audience.did ? [] : [bytes]))
      const isSmall =
        entries.length <= FRESH_ENTRIES && entries.reduce((sum, { length }) => sum + length, 0) <= FRESH_BYTES
      this.#tell(
        audience,
        space,
        isSmall
          ? { type: 'fresh', space, before, cursor, hasGaps, entries }
          : { type: 'head', space, cursor, stamp: '' },
      )
    }
  }

  chunk(space: string, hash: string, before: string | null, stamp: string): void {
    for (const audience of this.audiences)
      this.#tell(audience, space, { type: 'added', space, hash, before: before ?? '', stamp })
  }

  /** Passes a signal to all peers but the one that it is `from`. False if it has been here before. */
  signal(space: string, data: Uint8Array, from?: string): boolean {
    if (this.audiences.size === 0) return true
    const name = space + hash('sha256', data, 'base64')
    if (this.#signals.has(name)) return false
    this.#signals.set(name, true)
    for (const { did, line, declined } of this.audiences)
      if (did !== from && !line.isCongested && !declined.has(space))
        line.send({ type: 'signal', space, data })
    return true
  }

  /** Another process has written to a space. */
  changed(space: string): void {
    if (this.audiences.size === 0) return
    const { store, logger } = this.#context
    store.look(space, START, 'none').then(
      (snapshot) => this.#announce(space, snapshot),
      (error: unknown) => toRefusal(error, logger),
    )
  }

  /** Another process may have written to any space. */
  missed(): void {
    if (this.audiences.size === 0) return void (this.#scannedAt = null)
    this.#scanAgain = true
    this.#scanning ??= this.#scan().finally(() => (this.#scanning = null))
  }

  /** Tells of what other processes have written by now, whether or not their notices have come. False if a full line holds some back. */
  async tellAll(audience: Audience): Promise<boolean> {
    await this.#scanOnce()
    return audience.untold.size + audience.telling === 0
  }

  async close(): Promise<void> {
    this.audiences.clear()
    await this.#scanning
  }

  #tell({ line, untold, declined }: Audience, space: string, message: Message): void {
    if (declined.has(space)) return
    if (line.isCongested || untold.has(space)) untold.add(space)
    else line.send(message)
  }

  #announce(space: string, { head: cursor, stamp }: Pick<Snapshot, 'head' | 'stamp'>): void {
    const said = `${cursor.digest} ${stamp ?? ''}`
    if (cursor.seq === 0 || this.#told.get(space) === said) return
    this.#told.set(space, said)
    for (const audience of this.audiences)
      this.#tell(audience, space, { type: 'head', space, cursor, stamp: stamp ?? '' })
  }

  /** Tells of one more space. Once that has been sent, the line calls for the next. */
  #catchUp(audience: Audience): void {
    const { line, untold } = audience
    const [space] = untold
    untold.delete(space)
    audience.telling++
    void this.#context.store
      .look(space, START, 'none')
      .then(
        ({ head, stamp }) => line.send({ type: 'head', space, cursor: head, stamp: stamp ?? '' }),
        () => line.close('the store failed'),
      )
      .then(() => audience.telling--)
  }

  async #scan(): Promise<void> {
    try {
      while (this.#scanAgain && this.audiences.size > 0) {
        this.#scanAgain = false
        await this.#scanOnce()
        if (this.#scanAgain) await new Promise((resolve) => setTimeout(resolve, SCAN_GAP_MS))
      }
    } catch (error) {
      toRefusal(error, this.#context.logger)
    }
  }

  async #scanOnce(): Promise<void> {
    const { books } = this.#context.store
    const [since, now] = [this.#scannedAt, await books.clock()]
    for (let after = ''; since !== null && this.audiences.size > 0;) {
      const spaces = await books.spaces(after, Math.min(since, now) - SLACK_MS)
      if (spaces.length === 0) break
      for (const summary of spaces) this.#announce(summary.space, summary)
      after = spaces.at(-1)!.space
    }
    this.#scannedAt = now
  }
}
