import { setImmediate } from 'node:timers/promises'
import { atLeast, KithError } from '@kith/auth'
import { AccessGraph, denialOf, MAX_BATCH, readEntry, sha256, sortArrivals, START, toHex } from '@kith/log'
import type { Admission, Cursor, Denial, Entry } from '@kith/log'
import { toRefusal, type Context } from './context.js'
import { Draft, spaceIsFull } from './draft.js'
import type { Row, Snapshot } from './store/store.js'

/** Graphs here are replaced, never changed, so all spaces that do not exist can share one. */
const NO_ACCESS = new AccessGraph()

/** Whoever follows a space. */
export interface Follower {
  /** The space has changed. `fresh` is what this process has just stored, if that is the change. */
  wake(fresh?: Row[]): void
  signal(data: Uint8Array): void
}

/** A batch on its way to the store. */
export interface Push {
  uploader: string
  entries: Entry[]
  /** What must be looked up to judge it: its hashes and their parents. */
  hashes: Set<string>
  done(verdict: Admission['refused'] | KithError): void
}

/** The little that a process keeps of a space: its head, and who has access as of that head. */
export class Space {
  readonly id: string
  readonly followers: Set<Follower> = new Set()
  head: Cursor = START
  access: AccessGraph = NO_ACCESS
  /** Counts the times that the store's order turned out to differ from the one known here. */
  epoch = 0
  /** Counts the changes of access, by entries or by the clock. */
  term = 0
  /** When the clock next ends a grant or an invite. */
  deadline = Infinity
  /** Subscriptions and requests that are using it. */
  users = 0
  readonly #context: Context
  #last: Promise<unknown> | null = null
  /** The pushes of the last task in the queue, while more can join them. */
  #group: { pushes: Push[]; hashes: number } | null = null
  #refreshing: Promise<void> | null = null

  constructor(id: string, context: Context) {
    this.id = id
    this.#context = context
  }

  denial(did: string): Denial | null {
    return denialOf({ space: this.id, access: this.access }, did, this.#context.settings.now())
  }

  /** Throws unless the space is served to a DID. */
  demand(did: string): void {
    const denial = this.denial(did)
    if (denial) throw new KithError(denial.code, `The relay does not serve you this space: ${denial.code}.`)
  }

  /** Learns what other processes have stored, after all that was asked of the space before. */
  refresh(): Promise<void> {
    return (this.#refreshing ??= this.#enqueue(async () => {
      this.#refreshing = null
      this.#learn(await this.#context.store.look(this.id, this.head))
    }))
  }

  /** Ends what the clock has ended. */
  tick(now: number): void {
    if (now < this.deadline) return
    this.#setAccess(this.access)
    this.#wake()
  }

  /** Queues a push. Those that wait together share a transaction. */
  push(push: Push): void {
    if (!this.#group || this.#group.hashes > MAX_BATCH) {
      const group = { pushes: [], hashes: 0 }
      this.#refreshing = null
      void this.#enqueue(async () => {
        await setImmediate()
        if (this.#group === group) this.#group = null
        await this.#store(group.pushes)
      })
      this.#group = group
    }
    this.#group.pushes.push(push)
    this.#group.hashes += push.hashes.size
  }

  putChunk(did: string, bytes: Uint8Array): Promise<void> {
    const { store, settings } = this.#context
    const hash = toHex(sha256(bytes))
    const decide = (snapshot: Snapshot, held: Set<string>) => {
      this.#learn(snapshot)
      this.demand(did)
      if (!atLeast(this.access.roster.grantsOf(did, settings.now())[0]?.role ?? null, 'writer')) {
        throw new KithError('forbidden', 'Only writers and admins may add files.')
      }
      if (held.has(hash)) return null
      // A row costs the store something however small it is.
      const total = snapshot.bytes + Math.max(bytes.length, 128)
      if (total > settings.maxSpaceBytes) throw spaceIsFull(settings.maxSpaceBytes)
      return { rows: [], chunk: { hash, bytes }, bytes: total }
    }
    this.#refreshing = null
    return this.#enqueue(() =>
      store.write({ space: this.id, since: this.head, table: 'chunks', hashes: [hash], decide }),
    )
  }

  /** Runs `task` once all that was asked before is done, so that it sees any removal that came first. */
  inTurn(task: () => void): void {
    if (!this.#last) return task()
    this.#last.then(task).catch((error) => toRefusal(error, this.#context.logger))
  }

  #enqueue<T>(task: () => Promise<T>): Promise<T> {
    this.#group = null
    const result = (this.#last ?? Promise.resolve()).then(task)
    const finish = (): void => {
      if (this.#last === last) this.#last = null
    }
    const last = (this.#last = result.then(finish, finish))
    return result
  }

  async #store(pushes: Push[]): Promise<void> {
    const { store, settings, meter, logger } = this.#context
    const started = performance.now()
    let draft!: Draft
    let verdicts: Parameters<Push['done']>[0][] = []
    try {
      await store.write({
        space: this.id,
        since: this.head,
        table: 'entries',
        hashes: pushes.flatMap((push) => [...push.hashes]),
        decide: (snapshot, held) => {
          this.#learn(snapshot)
          draft = new Draft(this.id, snapshot, this.access, held, settings)
          verdicts = pushes.map(({ entries, uploader }) => draft.add(entries, uploader))
          return draft.change
        },
      })
      this.head = draft.head
      if (draft.access !== this.access) this.#setAccess(draft.access)
      meter.stored(draft.rows.length, (performance.now() - started) / 1000)
      if (draft.rows.length > 0) this.#wake(draft.rows)
    } catch (error) {
      const refusal = toRefusal(error, logger)
      verdicts = pushes.map(() => refusal)
    }
    pushes.forEach((push, index) => push.done(verdicts[index]))
  }

  #learn({ head, continues, access: stored }: Snapshot): void {
    if (head.digest === this.head.digest) return
    if (!continues || stored.length > 0) {
      const access = continues ? this.access.clone() : new AccessGraph()
      const { valid } = sortArrivals(
        { space: this.id, access, has: () => false },
        stored.map(readEntry),
        true,
      )
      // To carry on without one of them could be to overlook a removal.
      if (valid.length < stored.length) throw new Error(`The access entries of space ${this.id} are damaged.`)
      this.#setAccess(access)
    }
    if (!continues) this.epoch++
    this.head = head
    this.#wake()
  }

  #setAccess(access: AccessGraph): void {
    const now = this.#context.settings.now()
    this.access = access
    this.term++
    this.deadline = Infinity
    for (const { expiresAt, invite } of access.grants.values()) {
      for (const time of [expiresAt, invite?.acceptBy]) {
        if (time && time > now) this.deadline = Math.min(this.deadline, time)
      }
    }
  }

  #wake(fresh?: Row[]): void {
    for (const follower of this.followers) follower.wake(fresh)
  }
}
