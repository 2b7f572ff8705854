import { randomBytes } from 'node:crypto'
import pg from 'pg'
import type { Logger } from '../options.js'
import { reasonOf } from '../reason.js'
import type { Watcher } from './store.js'

const CHANNEL = 'kith'
/** A notice holds under 8,000 bytes. */
const PART_LENGTH = 7600
const MAX_UNSENT = 2048
const RECONNECT_MS = 500
const POLL_MS = 5000

/**
 * LISTEN and NOTIFY on a connection of their own. Notices go out after the commit that they tell of,
 * because a transaction that notifies holds a lock on the whole database while it commits.
 */
export class Notices {
  watcher: Watcher | null = null
  readonly #config: pg.ClientConfig
  readonly #logger: Logger
  readonly #self = randomBytes(8).toString('hex')
  readonly #poll: NodeJS.Timeout
  #client: pg.Client | null = null
  #retry: NodeJS.Timeout | undefined
  #unsent = new Set<string>()
  #sending: Promise<void> | null = null
  #signals = 0
  #parts: string[] = []
  #closed = false

  constructor(config: pg.ClientConfig, logger: Logger) {
    this.#config = config
    this.#logger = logger
    this.#poll = setInterval(() => {
      this.watcher?.missed()
      // A connection that only listens would never learn that the other end is gone.
      const client = this.#client
      client?.query('select 1').catch((error) => this.#lost(client, error))
    }, POLL_MS).unref()
  }

  async connect(): Promise<void> {
    const client = new pg.Client(this.#config)
    client.on('error', (error) => this.#lost(client, error))
    client.on('notification', ({ payload }) => this.#receive(payload ?? ''))
    try {
      await client.connect()
      await client.query(`listen ${CHANNEL}`)
      if (!this.#closed) this.#client = client
    } finally {
      if (this.#client !== client) void client.end()
    }
    this.watcher?.missed()
  }

  changed(space: string): void {
    this.#send([`${this.#self} ${space}`])
  }

  signal(space: string, data: Uint8Array): void {
    if (this.#unsent.size > MAX_UNSENT) return
    const text = Buffer.from(data).toString('base64')
    const count = Math.ceil(text.length / PART_LENGTH) || 1
    // The serial number keeps equal signals from being folded into one.
    const head = `${this.#self} ${space} ${this.#signals++} ${count}`
    const part = (index: number): string => text.slice(index * PART_LENGTH, (index + 1) * PART_LENGTH)
    this.#send(Array.from({ length: count }, (_, index) => `${head} ${index} ${part(index)}`))
  }

  async close(): Promise<void> {
    this.#closed = true
    clearInterval(this.#poll)
    clearTimeout(this.#retry)
    await this.#sending
    const client = this.#client
    this.#client = null
    await client?.end()
  }

  #send(notices: string[]): void {
    if (!this.#client) return
    for (const notice of notices) this.#unsent.add(notice)
    this.#sending ??= this.#flush(this.#client)
  }

  async #flush(client: pg.Client): Promise<void> {
    const text = `select pg_notify('${CHANNEL}', notice) from unnest($1::text[]) notice`
    while (this.#unsent.size > 0) {
      const values = [[...this.#unsent]]
      this.#unsent = new Set()
      await client.query({ name: 'notify', text, values }).catch((error) => this.#lost(client, error))
    }
    this.#sending = null
  }

  /** The notices of one transaction arrive together and in order, and so do a signal's parts. */
  #receive(payload: string): void {
    const [from, space, serial, count, index, part] = payload.split(' ')
    if (from === this.#self) return
    if (serial === undefined) return this.watcher?.changed(space)
    if (index === '0') this.#parts = []
    if (this.#parts.push(part) !== Number(count)) return
    this.watcher?.signal(space, Buffer.from(this.#parts.splice(0).join(''), 'base64'))
  }

  #lost(client: pg.Client, error: unknown): void {
    if (this.#client !== client) return
    this.#client = null
    this.#unsent.clear()
    void client.end()
    this.#logger.warn({ reason: reasonOf(error) }, 'lost the database; reconnecting')
    this.#reconnect()
  }

  #reconnect(): void {
    if (this.#closed) return
    this.#retry = setTimeout(() => this.connect().catch(() => this.#reconnect()), RECONNECT_MS)
  }
}
