import { setTimeout } from 'node:timers/promises'
import { KithError, spaceUrl, type KeyPair } from '@kith/auth'
import { fromHex } from '@kith/log'
import type { WebSocket } from 'ws'
import type { Context } from '../context.js'
import { MAX_SIGNAL_BYTES } from '../session.js'
import type { Spaces } from '../spaces.js'
import { dial } from './dial.js'
import { give } from './giving.js'
import { Herald, type Audience } from './herald.js'
import { Horizon } from './horizon.js'
import { FRAME_BYTES, Line, type Listener } from './line.js'
import { greeting, PEERING_VERSION } from './messages.js'
import { Taking } from './taking.js'

const LONGEST_WAIT_MS = 5000

/** How far this relay is behind one peer. */
export interface Lag {
  /** Its DID or, until it has been reached, its URL. */
  peer: string
  isConnected: boolean
  seconds: number
  spaces: number
}

interface Link extends Audience {
  readonly taking: Taking
}

/** A relay's peers: those that it dials, and those that it allows. */
export class Peers {
  readonly herald: Herald
  readonly #context: Context
  readonly #spaces: Spaces
  readonly #identity: KeyPair
  readonly #links = new Set<Link>()
  /** By URL, the DID that was last found there. */
  readonly #dialled = new Map<string, string | null>()
  /** By name, since when this relay had been behind a peer when their last link ended. */
  readonly #cutOff = new Map<string, number>()
  readonly #startedAt = performance.now()
  readonly #horizon: Horizon
  readonly #running = new Set<Promise<unknown>>()
  readonly #closing = new AbortController()

  constructor(context: Context, spaces: Spaces, identity: KeyPair) {
    this.#context = context
    this.#spaces = spaces
    this.#identity = identity
    this.herald = new Herald(context)
    this.#horizon = new Horizon(context, identity.did, this.#links, this.#dialled)
  }

  get lags(): Lag[] {
    const dialled = [...this.#dialled].map(([url, did]) => did ?? url)
    const now = performance.now()
    return [...new Set([...dialled, ...this.#context.settings.allowedPeers])].map((peer) => {
      const link = [...this.#links].find(({ did }) => did === peer)
      const since = link ? this.#behindSince(link) : this.#cutOffAt(peer)
      const spaces = link ? new Set([...link.taking.entries.spaces, ...link.taking.chunks.spaces]).size : 0
      return { peer, isConnected: !!link, seconds: Math.max(0, now - since) / 1000, spaces }
    })
  }

  /** See `Shared.horizon`. */
  horizon(): Promise<number> | number {
    return this.#horizon.forClient()
  }

  /** Keeps a connection to the relay at `url` from now on. */
  dial(url: string): void {
    if (this.#closing.signal.aborted) throw new KithError('not-initialized', 'This relay has been closed.')
    if (this.#dialled.has(url)) return
    this.#dialled.set(url, null)
    this.#cutOff.set(url, performance.now())
    this.#await(this.#keepDialling(url))
  }

  /** Takes over the socket of a relay that has dialled this one, and proven an allowed key. */
  readonly accept = (ws: WebSocket, did: string, nonce: Uint8Array): void => {
    const line = new Line(ws, FRAME_BYTES, this.#context)
    const signature = this.#identity.sign(greeting(nonce, did))
    line.send({ type: 'greet', version: PEERING_VERSION, did: this.#identity.did, signature })
    this.#begin(line, did)
    void line.ended.then(
      (reason) =>
        this.#closing.signal.aborted || this.#context.logger.warn({ peer: did, reason }, 'lost a peer'),
    )
  }

  /** Another process of this relay has passed a signal on. */
  signalled(space: string, data: Uint8Array): void {
    if (!this.#horizon.isAsked(space)) this.herald.signal(space, data)
  }

  async close(): Promise<void> {
    this.#closing.abort()
    for (const { line } of this.#links) line.close('the relay is closing')
    await Promise.all([this.herald.close(), ...this.#running])
    await this.#horizon.close()
  }

  #cutOffAt(peer: string): number {
    return this.#cutOff.get(peer) ?? this.#startedAt
  }

  /** What a link's listing finds may be as old as the time before it, so a link that keeps failing does not hide the lag. */
  #behindSince({ did, taking }: Link): number {
    const oldest = Math.min(taking.entries.oldest, taking.chunks.oldest)
    return oldest <= taking.listedAt ? Math.min(oldest, this.#cutOffAt(did)) : oldest
  }

  #await(work: Promise<unknown>): void {
    this.#running.add(work)
    void work.then(() => this.#running.delete(work))
  }

  async #keepDialling(url: string): Promise<void> {
    const { signal } = this.#closing
    for (let [failures, last] = [0, '']; !signal.aborted;) {
      let connectedAt = Infinity
      const reason = await dial(url, this.#identity, this.#context, signal, (line, did) => {
        connectedAt = performance.now()
        if (did !== this.#identity.did) this.#dialled.set(url, did)
        if (!this.#cutOff.has(did)) this.#cutOff.set(did, this.#cutOffAt(url))
        this.#begin(line, did)
      })
      if (performance.now() - connectedAt > LONGEST_WAIT_MS) [failures, last] = [0, '']
      if (signal.aborted) return
      // Once for each cause, and not at each try.
      if (reason !== last)
        this.#context.logger.warn({ url, reason: (last = reason) }, 'cannot reach a peer; trying again')
      const wait = Math.min(LONGEST_WAIT_MS, 100 * 2 ** failures++) * (0.5 + Math.random() / 2)
      await setTimeout(wait, null, { signal }).catch(() => {})
    }
  }

  #begin(line: Line, did: string): void {
    if (this.#closing.signal.aborted) return line.close('the relay is closing')
    if (did === this.#identity.did)
      return line.close("it has this relay's own key: it is this relay, or runs on a copy of its store")
    const taking = new Taking(line, did, this.#context, this.#spaces)
    const link: Link = { did, line, taking, untold: new Set(), telling: 0, declined: new Set() }
    line.listener = this.#listener(link)
    this.#links.add(link)
    this.herald.add(link)
    this.#horizon.forget(did)
    this.#context.logger.info({ peer: did }, 'connected to a peer')
    const end = (): Promise<void> => {
      this.#links.delete(link)
      this.herald.audiences.delete(link)
      this.#cutOff.set(did, Math.min(performance.now(), this.#behindSince(link)))
      this.#horizon.forget(did)
      return taking.close()
    }
    this.#await(line.ended.then(end))
  }

  #listener(link: Link): Listener {
    const { did, taking, declined } = link
    const { store, logger } = this.#context
    return {
      answer: async (question) => {
        if (question.type !== 'settle') return give(store, question)
        const behind = await this.#horizon.behind(question.skip)
        return {
          type: 'settled',
          isLevel: behind !== null && (await this.herald.tellAll(link)),
          behind: Math.ceil(behind ?? 0),
        }
      },
      hear: (message) => {
        if (message.type === 'greet') throw new Error('the peer has greeted twice')
        const { space } = message
        if (message.type === 'purged') {
          declined.add(space)
          logger.warn(
            { peer: did, space: spaceUrl(fromHex(space)) },
            "a peer's operator has purged a space, and it takes nothing of it",
          )
        } else if (message.type !== 'signal') taking.hear(message)
        else if (message.data.length <= MAX_SIGNAL_BYTES && this.herald.signal(space, message.data, did)) {
          this.#spaces.signal(space, message.data)
          store.signal(space, message.data)
        }
      },
    }
  }
}
