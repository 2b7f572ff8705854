import { START } from '@kith/log'
import { toRefusal, type Context } from '../context.js'
import { LEVEL } from '../store/books.js'
import type { Line } from './line.js'
import type { Taking } from './taking.js'

/** How long a peer has to say that it is level, and this relay to get what it told of. */
const PATIENCE_MS = 2000

/** An answer serves all who ask while it is awaited, or within this time after. */
const REUSE_MS = 1000

/** What another process of this relay has found out counts for so long. A device asks again after 10 s. */
const SECOND_HAND_MS = 15_000

/** A signal for this space, which cannot exist, asks the other processes to find out. */
const ASKING = START.digest

interface Link {
  readonly did: string
  readonly line: Line
  readonly taking: Taking
}

const settingOf = (did: string): string => LEVEL + did

/**
 * Finds out whether this relay has all that its peers, and theirs, have stored by now. A device closes a lapsed link only
 * then, or it would put out whoever came in time through another relay. It asks only when asked, so idle relays stay silent.
 */
export class Horizon {
  readonly #context: Context
  readonly #own: string
  readonly #links: ReadonlySet<Link>
  readonly #dialled: ReadonlyMap<string, string | null>
  /** The links that have let a question go unanswered, and are not waited for again until they answer. */
  readonly #slow = new WeakSet<Link>()
  #last: { answeredAt: number | null; time: Promise<number> } | null = null
  #writes: Promise<unknown> = Promise.resolve()

  constructor(
    context: Context,
    own: string,
    links: ReadonlySet<Link>,
    dialled: ReadonlyMap<string, string | null>,
  ) {
    this.#context = context
    this.#own = own
    this.#links = links
    this.#dialled = dialled
  }

  /** The time up to which it has everything; 0 if it is behind. */
  forClient(): Promise<number> | number {
    const { now, allowedPeers } = this.#context.settings
    const began = now()
    if (this.#dialled.size + allowedPeers.size === 0) return began
    if (this.#last && Math.abs(began - (this.#last.answeredAt ?? began)) < REUSE_MS) return this.#last.time
    const time: Promise<number> = this.behind([]).then((behind) => {
      if (this.#last?.time === time) this.#last.answeredAt = now()
      return behind === null ? 0 : Math.max(0, Math.floor(began - behind))
    })
    this.#last = { answeredAt: null, time }
    return time
  }

  /** How many ms before now it has everything of, from all peers but those in `skip`; `null` if it cannot say. It never rejects. */
  async behind(skip: string[]): Promise<number | null> {
    const dialled = new Set(this.#dialled.values())
    const peers = [...new Set([...dialled, ...this.#context.settings.allowedPeers])].filter(
      (did) => !skip.includes(did!),
    )
    const links = peers.map((peer) => [...this.#links].find(({ did }) => did === peer))
    const next = [...skip, this.#own, ...links.flatMap((link) => link?.did ?? [])]
    const answers = await Promise.all(
      peers.map((did, at) => {
        const answer = links[at]
          ? this.#ask(links[at], next, skip.length === 0)
          : dialled.has(did)
            ? null
            : this.#secondHand(did!)
        return answer?.catch(() => null) ?? null
      }),
    )
    return answers.includes(null) ? null : Math.max(0, ...(answers as number[]))
  }

  /** Takes note that a peer has come or gone. From its first coming on, it is waited for. */
  forget(did: string): void {
    this.#last = null
    this.#note(did, 0)
  }

  /** Whether a signal from another process is its question, which this one then answers through the store. */
  isAsked(space: string): boolean {
    if (space === ASKING && this.#links.size > 0)
      for (const link of this.#links) this.#ask(link, [this.#own], true).catch(() => {})
    return space === ASKING
  }

  async close(): Promise<void> {
    await this.#writes
  }

  async #ask(link: Link, skip: string[], isNoted: boolean): Promise<number | null> {
    if (this.#slow.has(link)) return null
    const began = this.#context.settings.now()
    const signal = AbortSignal.timeout(PATIENCE_MS)
    const asking = link.line.ask({ type: 'settle', skip })
    const finding = asking.then(
      async ({ isLevel, behind }) => (
        await link.taking.caughtUp(),
        isLevel && link.line.isOpen ? behind : null
      ),
    )
    const late = new Promise<undefined>((resolve) =>
      signal.addEventListener('abort', () => resolve(undefined)),
    )
    const behind = await Promise.race([finding.catch(() => null), late])
    if (behind === undefined) {
      this.#slow.add(link)
      void finding.catch(() => {}).then(() => this.#slow.delete(link))
    }
    if (typeof behind === 'number' && isNoted) this.#note(link.did, began - behind)
    return behind ?? null
  }

  /** For a peer that dials in, and so may be connected to another process. One that has never come is not waited for. */
  async #secondHand(did: string): Promise<number | null> {
    const { store, settings } = this.#context
    await this.#writes
    const level = await store.books.setting(settingOf(did))
    if (level === null) return 0
    store.signal(ASKING, new Uint8Array())
    const behind = settings.now() - Number(level)
    return behind < SECOND_HAND_MS ? Math.max(0, behind) : null
  }

  #note(did: string, level: number): void {
    const { store, logger, settings } = this.#context
    if (!settings.allowedPeers.has(did)) return
    const write = (): Promise<void> => store.books.setSetting(settingOf(did), String(level), true)
    this.#writes = this.#writes.then(write).catch((error: unknown) => toRefusal(error, logger))
  }
}
