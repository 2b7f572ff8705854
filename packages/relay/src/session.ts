import { setImmediate, setTimeout } from 'node:timers/promises'
import { KithError } from '@kith/auth'
import {
  isAccess,
  MAX_BATCH,
  MAX_CHUNK_BYTES,
  parentsIn,
  readClientMessage,
  readEntry,
  START,
} from '@kith/log'
import type { ClientMessage, RelayMessage, Steps } from '@kith/log'
import { toRefusal, type Context } from './context.js'
import type { Directory } from './directory.js'
import { Inbox } from './inbox.js'
import type { Peer } from './peer.js'
import type { Rate } from './rate.js'
import type { Push, Space } from './space.js'
import type { Spaces } from './spaces.js'
import { Subscription } from './subscription.js'

const MAX_SIGNAL_BYTES = 64 * 1024
/** A push that would have to wait longer than this for its rate is refused instead. */
const MAX_DELAY_MS = 1000
const MAX_PARENTS = 65_536
const OPENS_AT_ONCE = 32

type Message<T> = Extract<ClientMessage, { type: T }>

/** What the sessions of one relay share. */
export interface Shared extends Context {
  spaces: Spaces
  directory: Directory
  entryRate: Rate
  signalRate: Rate
}

type Parsed = Pick<Push, 'entries' | 'hashes' | 'bytes'>

function* parse(batch: Uint8Array[]): Steps<Parsed> {
  const parsed: Parsed = { entries: [], hashes: new Set(), bytes: 0 }
  let parents = 0
  for (const bytes of batch) {
    if ((parents += parentsIn(bytes)) > MAX_PARENTS) {
      throw new KithError('too-large', `The entries of one push may name at most ${MAX_PARENTS} parents.`)
    }
    const entry = readEntry(bytes)
    parsed.hashes.add(entry.hash)
    for (const [index, parent] of entry.parents.entries()) {
      if (index % MAX_BATCH === MAX_BATCH - 1) yield
      parsed.hashes.add(parent)
    }
    parsed.bytes += bytes.length
    // An access entry stays in memory, and must not keep its whole frame there.
    parsed.entries.push(isAccess(entry) ? { ...entry, bytes: entry.bytes.slice() } : entry)
    if (batch.length > 1) yield
  }
  return parsed
}

/** The requests of one client that has proven its DID. */
export class Session {
  readonly inbox: Inbox
  readonly #peer: Peer
  readonly #did: string
  readonly #shared: Shared
  readonly #subscriptions = new Map<string, Subscription>()

  constructor(peer: Peer, did: string, shared: Shared) {
    this.#peer = peer
    this.#did = did
    this.#shared = shared
    this.inbox = new Inbox(
      peer,
      (frame, answered) => this.#handle(readClientMessage(frame), answered),
      (error) => peer.refuse(toRefusal(error, shared.logger)),
    )
    peer.ws.once('close', () => {
      for (const space of this.#subscriptions.keys()) this.#close(space)
    })
  }

  #handle(message: ClientMessage, answered: () => void): Promise<void> | void {
    switch (message.type) {
      case 'hello':
        throw new KithError('invalid-value', 'This connection has already said hello.')
      case 'open':
        return this.#open(message.spaces, false).finally(answered)
      case 'openLate':
        return this.#open(
          message.spaces.map((space) => ({ space, cursor: START })),
          true,
        ).finally(answered)
      case 'push':
      case 'refill':
        return this.#pace(message, answered)
      case 'signal':
        return this.#signal(message, answered)
      case 'close':
        this.#close(message.space)
        return answered()
      case 'ping':
        this.#peer.send({ type: 'pong', time: this.#shared.settings.now() })
        return answered()
      case 'discover':
        return void this.#peer.whenClear(() => this.#discover(message)).finally(answered)
      case 'putChunk':
        return void this.#serveChunk(message).finally(answered)
      default:
        return void this.#peer.whenClear(() => this.#serveChunk(message)).finally(answered)
    }
  }

  async #open(wanted: Message<'open'>['spaces'], isLate: boolean): Promise<void> {
    const { spaces, settings, meter } = this.#shared
    for (let from = 0; from < wanted.length; from += OPENS_AT_ONCE) {
      if (from > 0) await setImmediate()
      if (!this.#peer.isOpen) return
      const opening = wanted.slice(from, from + OPENS_AT_ONCE).map(({ space, cursor }) => {
        let subscription = this.#subscriptions.get(space)
        if (!subscription) {
          if (this.#subscriptions.size >= settings.maxOpenSpaces) {
            meter.refused('too-large')
            return this.#peer.send({ type: 'denied', space, code: 'too-large', reset: false, entries: [] })
          }
          subscription = new Subscription(spaces.acquire(space), this.#peer, this.#did, this.#shared)
          this.#subscriptions.set(space, subscription)
        }
        return subscription.open(cursor, isLate)
      })
      await Promise.all(opening)
    }
  }

  #close(space: string): void {
    const subscription = this.#subscriptions.get(space)
    if (!subscription) return
    this.#subscriptions.delete(space)
    subscription.close()
    this.#shared.spaces.release(subscription.space)
  }

  #pace(message: Message<'push' | 'refill'>, answered: () => void): Promise<void> | void {
    const { entryRate } = this.#shared
    const wait = entryRate.wait(this.#did)
    if (wait > MAX_DELAY_MS) return this.#push(message, answered, wait)
    entryRate.charge(this.#did, message.entries.length || 1)
    return wait > 0
      ? setTimeout(wait).then(() => this.#push(message, answered))
      : this.#push(message, answered)
  }

  #push(
    { type, request, space: id, entries: batch }: Message<'push' | 'refill'>,
    answered: () => void,
    wait = 0,
  ): Promise<void> | void {
    const { spaces, settings, logger, slices } = this.#shared
    const subscription = this.#subscriptions.get(id)
    if (!subscription) {
      const error =
        this.#subscriptions.size >= settings.maxOpenSpaces
          ? new KithError('too-large', `A connection may have ${settings.maxOpenSpaces} spaces open at once.`)
          : new KithError('invalid-value', 'A space must be open before entries are pushed to it.')
      this.#peer.fail(request, error)
      return answered()
    }
    const refuse = (error: unknown): void =>
      subscription.expect(request, [], answered)(toRefusal(error, logger), wait)
    const queue = (parsed: Parsed): void => {
      const give = subscription.expect(request, parsed.entries, answered)
      const space = spaces.acquire(id)
      space.push({
        ...parsed,
        uploader: this.#did,
        isRefill: type === 'refill',
        done(verdict) {
          give(verdict)
          spaces.release(space)
        },
      })
    }
    const most = settings.maxEntriesPerSecond
    if (wait > 0)
      return refuse(new KithError('rate-limited', `This relay takes ${most} entries a second from you.`))
    const parsing = parse(batch)
    let done: { value: Parsed } | null
    try {
      done = slices.start(parsing)
    } catch (error) {
      return refuse(error)
    }
    return done ? queue(done.value) : slices.run(parsing).then(queue, refuse)
  }

  /** A signal has no answer, so one that may not pass is dropped. */
  #signal({ space: id, data }: Message<'signal'>, answered: () => void): void {
    const { signalRate, store, meter } = this.#shared
    const sender = this.#subscriptions.get(id)
    if (!sender) return answered()
    if (data.length > MAX_SIGNAL_BYTES || signalRate.wait(this.#did) > 0) {
      meter.refused(data.length > MAX_SIGNAL_BYTES ? 'too-large' : 'rate-limited')
      return answered()
    }
    signalRate.charge(this.#did, 1 + (data.length >> 10))
    const { space } = sender
    space.inTurn(() => {
      answered()
      if (!space.access.isMember(this.#did)) return
      for (const follower of space.followers) if (follower !== sender) follower.signal(data)
      store.signal(id, data)
    })
  }

  async #discover({ request, after }: Message<'discover'>): Promise<void> {
    const { directory, logger } = this.#shared
    try {
      this.#peer.send({ type: 'found', request, entries: await directory.page(this.#did, after) })
    } catch (error) {
      this.#peer.fail(request, toRefusal(error, logger))
    }
  }

  async #serveChunk(message: Message<'putChunk' | 'getChunk' | 'findChunks'>): Promise<void> {
    const { spaces, logger } = this.#shared
    const space = spaces.acquire(message.space)
    try {
      this.#peer.send(await this.#chunkAnswer(space, message))
    } catch (error) {
      this.#peer.fail(message.request, toRefusal(error, logger))
    } finally {
      spaces.release(space)
    }
  }

  async #chunkAnswer(
    space: Space,
    message: Message<'putChunk' | 'getChunk' | 'findChunks'>,
  ): Promise<RelayMessage> {
    const { store } = this.#shared
    const { request } = message
    if (message.type === 'putChunk') {
      if (message.data.length > MAX_CHUNK_BYTES) {
        throw new KithError('too-large', `A piece of a file may have at most ${MAX_CHUNK_BYTES} bytes.`)
      }
      await space.putChunk(this.#did, message.data)
      return { type: 'missing', request, hashes: [] }
    }
    await space.load()
    space.demand(this.#did)
    if (message.type === 'findChunks') {
      const held = await store.held(space.id, 'chunks', message.hashes)
      return { type: 'missing', request, hashes: message.hashes.filter((hash) => !held.has(hash)) }
    }
    const data = await store.chunk(space.id, message.hash)
    if (!data) throw new KithError('not-found', 'The relay does not have this piece of the file.')
    return { type: 'chunk', request, data }
  }
}
